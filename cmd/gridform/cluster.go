package main

import (
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/spf13/cobra"
)

func clusterCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "cluster", Short: "Manage the cluster's members", Args: cobra.NoArgs,
		RunE: needsSubcommand,
	}
	recoverCommand := remoteCommand("recover", "Make a cluster of the nodes that are left, after the quorum is lost for good", cobra.NoArgs,
		func(cmd *cobra.Command, server *remote, _ []string) (any, func(io.Writer) error, error) {
			var recovered struct{ Members []string }
			raw, err := server.call(cmd.Context(), http.MethodPost, "cluster/recover", nil, nil, &recovered)
			return raw, says("recovered; the members are %s", strings.Join(recovered.Members, ", ")), err
		})
	recoverCommand.Long = recoverCommand.Short + ".\n" +
		"Start every node that still has its data directory first. Changes that only the lost nodes had are gone, and\n" +
		"those nodes are refused from then on, until their data directories are removed."
	cmd.AddCommand(recoverCommand,
		remoteCommand("remove NODE", "Forget a member that is down, given by its name, id or address", cobra.ExactArgs(1),
			func(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
				_, err := server.send(cmd.Context(), http.MethodDelete, "/gridform/v1/cluster/members/"+url.PathEscape(args[0]), nil, nil)
				return object{"removed": args[0]}, says("removed %s", args[0]), err
			}),
		remoteCommand("stop", "Stop every node, without rebalancing", cobra.NoArgs,
			func(cmd *cobra.Command, server *remote, _ []string) (any, func(io.Writer) error, error) {
				_, err := server.send(cmd.Context(), http.MethodPost, "/gridform/v1/cluster/stop", nil, nil)
				return object{"stopping": true}, says("the cluster is stopping"), err
			}),
	)
	return cmd
}
