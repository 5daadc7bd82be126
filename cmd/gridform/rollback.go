package main

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"

	"github.com/spf13/cobra"
)

func rollbackCommand() *cobra.Command {
	var safety func() url.Values
	cmd := remoteCommand("rollback REVISION", "Bring back the definitions of an earlier revision, as a new one", cobra.ExactArgs(1),
		func(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
			if _, err := strconv.ParseUint(args[0], 10, 63); err != nil {
				return nil, nil, fmt.Errorf("%q is not the number of a revision; gridform history lists them", args[0])
			}
			query, o := safety(), &outcome{}
			query.Set("revision", args[0])
			raw, err := server.call(cmd.Context(), http.MethodPost, "config/rollback", query, nil, o)
			return raw, o.write, err
		})
	safety = addSafetyFlags(cmd)
	return cmd
}
