package main

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"
)

const transactionsPath = "/gridform/v1/transactions"

func transactionsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "tx", Short: "Settle XA transactions whose manager is lost", Args: cobra.NoArgs,
		RunE: needsSubcommand,
	}
	cmd.AddCommand(
		remoteCommand("ls", "List the transactions that are prepared, and in doubt", cobra.NoArgs, listTransactions),
		completeCommand("commit", "Commit a prepared transaction", "committed"),
		completeCommand("rollback", "Roll a prepared transaction back", "rolled_back"),
	)
	return cmd
}

func completeCommand(action, short, done string) *cobra.Command {
	return remoteCommand(action+" ID", short, cobra.ExactArgs(1), func(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
		_, err := server.send(cmd.Context(), http.MethodPost, transactionsPath+"/"+url.PathEscape(args[0]), url.Values{"action": {action}}, nil)
		return object{done: args[0]}, says("%s %s", strings.ReplaceAll(done, "_", " "), args[0]), err
	})
}

func listTransactions(cmd *cobra.Command, server *remote, _ []string) (any, func(io.Writer) error, error) {
	var doubts []struct {
		ID          string    `json:"id"`
		Caches      []string  `json:"caches"`
		Began       time.Time `json:"began"`
		Recoverable bool      `json:"recoverable"`
	}
	reply, err := server.call(cmd.Context(), http.MethodGet, "transactions", nil, nil, &doubts)
	if len(doubts) == 0 {
		return reply, says("no transaction is in doubt"), err
	}
	return reply, func(w io.Writer) error {
		table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "ID\tBEGAN\tWAITS\tCACHES")
		for _, d := range doubts {
			waits := "until it times out"
			if d.Recoverable {
				waits = "for ever"
			}
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", plain(d.ID), d.Began.Format(time.RFC3339), waits, plain(strings.Join(d.Caches, ",")))
		}
		return table.Flush()
	}, err
}
