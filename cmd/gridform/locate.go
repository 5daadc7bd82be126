package main

import (
	"io"
	"strings"

	"github.com/spf13/cobra"
)

func locateCommand() *cobra.Command {
	return entryCommand("locate CACHE KEY", "Show the nodes that own a key", func(cmd *cobra.Command, server *remote, e entry) (any, func(io.Writer) error, error) {
		var place struct {
			Found  bool `json:"contains_key"`
			Owners []struct {
				Name      string   `json:"node_name"`
				Addresses []string `json:"node_addresses"`
				Primary   bool
			}
		}
		raw, err := server.read(cmd.Context(), e.path(), "distribution", &place)
		return raw, func(w io.Writer) error {
			t := newTable(w)
			t.row("OWNER", "ROLE", "ADDRESS")
			for _, owner := range place.Owners {
				role := "backup"
				if owner.Primary {
					role = "primary"
				}
				t.row(owner.Name, role, strings.Join(owner.Addresses, ","))
			}
			if !place.Found {
				t.row()
				t.row("the key has no entry")
			}
			return t.Flush()
		}, err
	})
}
