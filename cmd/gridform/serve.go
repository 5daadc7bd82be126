package main

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/runtime/server"
)

func serveCommand() *cobra.Command {
	opts := server.Options{OwnsProcess: true}
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the caches that the files declare, and apply each saved change",
		Long: "Run the caches that the files declare, and apply each saved change.\n" +
			"SIGHUP reads the files again. SIGTERM and SIGINT stop the server.",
		Args: cobra.NoArgs,
	}
	flags, properties := cmd.Flags(), addPropertyFlags(cmd)
	flags.StringArrayVarP(&opts.Config, "server-config", "c", nil, "read a configuration file or directory at `path`; later ones overlay earlier ones")
	flags.StringVarP(&opts.Root, "server-root", "s", "server", "keep all state under data/ in this `directory`")
	flags.BoolVar(&opts.Insecure, "insecure", false, "let an endpoint with no security realm, or a cluster port with no key, listen off loopback")
	flags.StringSliceVar(&opts.Join, "join", nil, "find the cluster through these `seeds`, each host:port; the list may have this node too")
	flags.StringVar(&opts.ClusterKeyFile, "cluster-key-file", "", "authenticate and encrypt the cluster port with the secret in this `file`")
	flags.StringVar(&opts.AuditLog, "audit-log", "", "append the audit log to this `file`, as JSON lines, instead of the main log")
	flags.StringVar(&opts.AccessLog, "access-log", "", "append a line of JSON for each request to this `file`")
	flags.StringSliceVar(&opts.LogLevels, "log-level", nil, "log from this `level` on: trace, debug, info, warn, error or off; logger=level sets one logger's")
	flags.DurationVar(&opts.HandoverTimeout, "handover-timeout", 20*time.Second, "at shutdown, take at most this `long` to give this node's entries to the others")
	flags.IntVar(&opts.MaxConnections, "max-connections", 20_000, "take at most this `number` of clients at once")
	flags.DurationVar(&opts.RequestTimeout, "request-timeout", 5*time.Minute, "give a client this `long` to finish sending a request")
	flags.StringP("cluster-address", "k", "127.0.0.1", "listen for other nodes on this `address`, at port 7800 plus the offset unless it has one")
	flags.StringP("cluster-stack", "j", "tcp", "take the seeds from the JGroups stack with this `name`")
	flags.StringP("bind-address", "b", "127.0.0.1", "listen on this `address`")
	flags.Uint16P("bind-port", "p", 11222, "listen on this `port`; 0 picks a free one")
	flags.Int32P("port-offset", "o", 0, "add this `number` to every port")
	flags.StringP("node-name", "n", "", "give the node this `name` (default: the host's)")
	flags.StringP("cluster-name", "g", "cluster", "give the cluster this `name`")
	format := addChoice(cmd, "log-format", "write the log as text or as JSON", "text", "json")

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		for flag, property := range map[string]string{
			"bind-address": server.PropertyBindAddress, "bind-port": server.PropertyBindPort, "port-offset": server.PropertyPortOffset,
			"node-name": server.PropertyNodeName, "cluster-name": server.PropertyClusterName,
			"cluster-address": server.PropertyClusterAddress, "cluster-stack": server.PropertyClusterStack,
		} {
			if flags.Changed(flag) {
				properties.values[property] = flags.Lookup(flag).Value.String()
			}
		}
		opts.Properties, opts.PropertyFiles = properties.values, properties.files
		if opts.Logger = slog.New(slog.NewTextHandler(os.Stderr, nil)); format.value == "json" {
			opts.Logger = slog.New(slog.NewJSONHandler(os.Stderr, nil))
		}
		return failed(serve(cmd.Context(), opts))
	}
	return cmd
}

func serve(ctx context.Context, opts server.Options) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	ctx, stopSignals := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stopSignals()

	s, err := server.Start(ctx, opts)
	if err != nil && ctx.Err() != nil {
		return nil // stopped while starting
	} else if err != nil {
		return err
	}
	for running := true; running; {
		select {
		case <-hangups:
			s.Reload()
		case err = <-s.Done():
			running = false
		case <-ctx.Done():
			running = false
		}
	}
	stopSignals() // a second signal kills
	err = errors.Join(err, s.Shutdown(context.WithoutCancel(ctx)))
	opts.Logger.Info("stopped")
	return err
}
