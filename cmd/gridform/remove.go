package main

import (
	"io"
	"net/http"

	"github.com/spf13/cobra"
)

func removeCommand() *cobra.Command {
	cmd := entryCommand("remove CACHE KEY", "Remove an entry", func(cmd *cobra.Command, server *remote, e entry) (any, func(io.Writer) error, error) {
		_, err := server.send(cmd.Context(), http.MethodDelete, e.path(), nil, nil)
		return object{"removed": e.key}, says("removed %s from %s", e.key, e.cache), e.explain(err)
	})
	cmd.Long, cmd.Aliases = cmd.Short+", or fail if there is none.", []string{"rm"}
	return cmd
}

// clearCommand never takes the shell's selected cache, since a bare clear is typed to clear the screen.
func clearCommand() *cobra.Command {
	cmd := remoteCommand("clear CACHE", "Remove all the entries of a cache", named(cobra.ExactArgs(1)),
		func(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
			_, err := server.send(cmd.Context(), http.MethodPost, cachePath(args[0]), withAction("clear"), nil)
			return object{"cleared": args[0]}, says("cleared %s", args[0]), err
		})
	cmd.Long, cmd.Aliases = cmd.Short+", from its stores too.", []string{"clearcache"}
	cmd.ValidArgsFunction = first(offer(cacheNames))
	return cmd
}
