package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/templates"
)

// outcome is the server's answer to plan, apply and rollback.
type outcome struct {
	Revision uint64
	Changes  []templates.Step
	Orphaned []string

	raw json.RawMessage
}

func (o outcome) write(w io.Writer) error {
	if err := writePlan(w, o.Changes); err != nil {
		return err
	}
	if len(o.Orphaned) > 0 {
		fmt.Fprintf(w, "kept as orphans, until --allow-data-loss removes them: %s\n", plain(strings.Join(o.Orphaned, ", ")))
	}
	return says("the cluster is at revision %d", o.Revision)(w)
}

// addSafetyFlags adds the flags of a command that changes the cluster, and returns their query.
func addSafetyFlags(cmd *cobra.Command) func() url.Values {
	cmd.Flags().Bool("allow-data-loss", false, "remove the caches that are dropped, and empty those that cannot change otherwise")
	cmd.Flags().Uint64("if-revision", 0, "do nothing unless the cluster is at this `revision`")
	return func() url.Values {
		query := url.Values{}
		for _, name := range []string{"allow-data-loss", "if-revision"} {
			if flag := cmd.Flags().Lookup(name); flag.Changed {
				query.Set(name, flag.Value.String())
			}
		}
		return query
	}
}

func applyCommand() *cobra.Command {
	var query func() url.Values
	cmd := remoteCommand("apply FILE", "Make a configuration the cluster's", cobra.ExactArgs(1),
		func(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
			o, err := server.submit(cmd, newInput(cmd), "apply", query(), args[0])
			return o.raw, o.write, err
		})
	query = addSafetyFlags(cmd)
	return cmd
}

// submit sends a file or directory as one text, with its includes in place. It is
// checked here first, where its errors have their places.
func (r *remote) submit(cmd *cobra.Command, in *input, action string, query url.Values, argument string) (o outcome, err error) {
	if len(in.properties.values)+len(in.properties.files) > 0 {
		return o, errors.New("-D and -P do not go with --server: each node has properties of its own")
	}
	files, diags := templates.Load(in, in.inputs(argument))
	if diags.Err() != nil {
		return o, failed(only(diags, isError))
	}
	container := files.Settings.Find("cache-container").Clone()
	container.Children = append(container.Children, files.Caches...)
	o.raw, err = r.call(cmd.Context(), http.MethodPost, "config/"+action, query, configparse.Write(container, configparse.XML), &o)
	return o, err
}
