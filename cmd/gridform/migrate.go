package main

import (
	"cmp"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/runtime/server"
)

func migrateStoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "migrate-store SOURCE TARGET",
		Short: "Copy a cache's entries from one store to another",
		Long: "Copy a cache's entries, with their metadata, from one store to another.\n" +
			"SOURCE and TARGET are configurations that each declare the cache with its store. No node may be using either store.",
		Args: cobra.ExactArgs(2),
	}
	var m server.Migration
	properties, flags := addPropertyFlags(cmd), cmd.Flags()
	flags.StringVarP(&m.From.Root, "server-root", "s", "server", "find the source's files under this `directory`")
	flags.StringVar(&m.From.Cache, "cache", "", "copy the cache of this `name`, if several have a store")
	flags.StringVar(&m.From.Store, "store", "", "read this `element`, if the cache has several stores")
	flags.StringVar(&m.To.Root, "target-root", "", "the same for the target, if it is another `directory`")
	flags.StringVar(&m.To.Cache, "target-cache", "", "the same for the target, if it has another `name`")
	flags.StringVar(&m.To.Store, "target-store", "", "write this `element`, if the target has several stores")
	flags.StringArrayVar(&m.Schemas, "schema", nil, "read a Protobuf `file` that an SQL store needs; may be repeated")
	flags.BoolVar(&m.Overwrite, "overwrite", false, "go on even if the target has entries")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, stop := untilInterrupted(cmd)
		defer stop()
		bar := &entryProgress{cmd: cmd, what: "copying"}
		m.From.Config, m.To.Config, m.Progress = args[0], args[1], bar.update
		m.To.Root, m.To.Cache = cmp.Or(m.To.Root, m.From.Root), cmp.Or(m.To.Cache, m.From.Cache)
		m.Options = server.Options{Properties: properties.values, PropertyFiles: properties.files, Logger: slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))}
		copied, expired, err := m.Run(ctx)
		if bar.end(); err != nil {
			return failed(err)
		}
		return failed(says("entries copied: %d, expired and left: %d", copied, expired)(cmd.OutOrStdout()))
	}
	return cmd
}
