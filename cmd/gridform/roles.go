package main

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
)

const accessPath = "/rest/v2/security/"

func rolesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "roles", Short: "Manage a running cluster's roles, and who has them", Args: cobra.NoArgs,
		RunE: needsSubcommand,
	}
	cmd.AddCommand(
		remoteCommand("ls [PRINCIPAL]", "List the roles, or those of a user or group", named(cobra.MaximumNArgs(1)), listRoles),
		accessCommand("grant PRINCIPAL", "Give a group or a user roles", "roles", http.MethodPut, "roles/", "grant", "granted"),
		accessCommand("deny PRINCIPAL", "Take back roles that were granted", "roles", http.MethodPut, "roles/", "deny", "denied"),
		accessCommand("create ROLE", "Add a role", "permissions", http.MethodPost, "permissions/", "", "created"),
		accessCommand("update ROLE", "Replace a role's permissions", "permissions", http.MethodPut, "permissions/", "", "updated"),
		accessCommand("remove ROLE", "Drop a role, and its grants", "", http.MethodDelete, "permissions/", "", "removed"),
	)
	return cmd
}

// accessCommand makes one request about its argument. list, unless it is "", is a required flag that gives the query's values.
func accessCommand(use, short, list, method, path, action, done string) *cobra.Command {
	var values []string
	cmd := remoteCommand(use, short, named(cobra.ExactArgs(1)), func(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
		query := url.Values{strings.TrimSuffix(list, "s"): values}
		if action != "" {
			query.Set("action", action)
		}
		_, err := server.send(cmd.Context(), method, accessPath+path+url.PathEscape(args[0]), query, nil)
		return object{done: args[0]}, says("%s", strings.TrimSpace(done+" "+args[0]+" "+strings.Join(values, ","))), err
	})
	if list != "" {
		cmd.Flags().StringSliceVar(&values, list, nil, "the `"+list+"`, separated by commas")
		_ = cmd.MarkFlagRequired(list) // it exists
	}
	return cmd
}

func listRoles(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
	get := func(path string, query url.Values, into any) error {
		reply, err := server.send(cmd.Context(), http.MethodGet, accessPath+path, query, nil)
		if err != nil {
			return err
		}
		return failed(json.Unmarshal(reply, into))
	}
	if len(args) > 0 {
		var names []string
		err := get("roles/"+url.PathEscape(args[0]), nil, &names)
		return names, says("%s", strings.Join(names, ",")), err
	}
	var roles map[string]struct {
		Permissions []string `json:"permissions"`
		Description string   `json:"description"`
	}
	err := get("roles", url.Values{"action": {"detailed"}}, &roles)
	return roles, func(w io.Writer) error {
		table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "ROLE\tPERMISSIONS\tDESCRIPTION")
		for _, name := range slices.Sorted(maps.Keys(roles)) {
			fmt.Fprintf(table, "%s\t%s\t%s\n", plain(name), plain(strings.Join(roles[name].Permissions, ",")), plain(roles[name].Description))
		}
		return table.Flush()
	}, err
}
