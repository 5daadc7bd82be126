package main

import (
	"io"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/runtime/server"
	"github.com/gridform/gridform/schema"
)

func versionCommand() *cobra.Command {
	return remoteCommand("version", "Show this program's version and, with --server, a node's", cobra.NoArgs,
		func(cmd *cobra.Command, node *remote, _ []string) (any, func(io.Writer) error, error) {
			var err error
			facts := object{"version": server.Version(), "schema": schema.Newest.String(), "go": runtime.Version(), "platform": runtime.GOOS + "/" + runtime.GOARCH}
			if cmd.Flags().Changed("server") || shellOf(cmd.Context()) != nil {
				var reply struct{ Version string }
				err = node.getJSON(cmd.Context(), "/rest/v2/server", &reply)
				facts["server"] = strings.TrimPrefix(reply.Version, "gridform ")
			}
			return facts, func(w io.Writer) error {
				t := newTable(w)
				for _, name := range []string{"version", "schema", "go", "platform", "server"} {
					if fact, known := facts[name]; known {
						t.row(name, fact)
					}
				}
				return t.Flush()
			}, err
		})
}
