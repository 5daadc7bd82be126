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

// drainTime is how long open requests get to finish at shutdown.
const drainTime = 5 * time.Second

func serveCommand() *cobra.Command {
	var opts server.Options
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
	flags.BoolVar(&opts.Insecure, "insecure", false, "let an endpoint with no security realm listen off loopback")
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
	for err == nil && ctx.Err() == nil {
		select {
		case <-hangups:
			s.Reload()
		case err = <-s.Failed():
		case <-ctx.Done():
		}
	}
	stopSignals() // a second signal kills
	drain, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTime)
	defer cancel()
	err = errors.Join(err, s.Shutdown(drain))
	opts.Logger.Info("stopped")
	return err
}
