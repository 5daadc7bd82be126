package main

import (
	"fmt"
	"io"
	"net/http"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/raftmeta"
)

func historyCommand() *cobra.Command {
	return remoteCommand("history", "List the cluster's recent revisions", cobra.NoArgs,
		func(cmd *cobra.Command, server *remote, _ []string) (any, func(io.Writer) error, error) {
			var history struct{ Revisions []raftmeta.Revision }
			raw, err := server.call(cmd.Context(), http.MethodGet, "config/history", nil, nil, &history)
			return raw, func(w io.Writer) error {
				table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
				fmt.Fprintln(table, "REVISION\tTIME\tSOURCE\tAUTHOR\tCHANGE")
				for _, r := range history.Revisions {
					fmt.Fprintf(table, "%d\t%s\t%s\t%s\t%s\n", r.Number, r.Time.Format(time.RFC3339), plain(string(r.Source)), plain(r.Author), plain(r.Summary))
				}
				return table.Flush()
			}, err
		})
}
