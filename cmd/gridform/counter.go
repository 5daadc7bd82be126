package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
)

const countersPath = "/rest/v2/counters"

func counterPath(name string) string { return countersPath + "/" + url.PathEscape(name) }

func counterCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "counter", Short: "Manage a running cluster's counters", Args: cobra.NoArgs,
		RunE: needsSubcommand,
	}
	cmd.AddCommand(
		remoteCommand("ls", "List the counters, with their values and settings", cobra.NoArgs, listCounters),
		createCounterCommand("create"),
		counterAction("get NAME", "Print a counter's value", http.MethodGet, ""),
		counterAction("add NAME DELTA", "Add to a counter, and print a strong one's new value; write -- before a negative number", http.MethodPost, "add", "delta"),
		counterAction("set NAME VALUE", "Set a strong counter, and print the value that it had", http.MethodPost, "getAndSet", "value"),
		remoteCommand("cas NAME EXPECT UPDATE", "Set a strong counter if it has the expected value, and otherwise fail", named(cobra.ExactArgs(3)), compareAndSet),
		counterAction("reset NAME", "Return a counter to its initial value", http.MethodPost, "reset"),
		dropCounterCommand("drop"),
	)
	for _, sub := range cmd.Commands() {
		if name := sub.Name(); name != "ls" && name != "create" {
			sub.ValidArgsFunction = first(offer(counterNames))
		}
	}
	return cmd
}

// counterAction makes one request, whose parameters are the arguments after the name, and prints any value in the reply.
func counterAction(use, short, method, action string, parameters ...string) *cobra.Command {
	return remoteCommand(use, short, named(cobra.ExactArgs(1+len(parameters))), func(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
		query := withAction(action)
		for i, name := range parameters {
			query.Set(name, args[1+i])
		}
		reply, err := server.send(cmd.Context(), method, counterPath(args[0]), query, nil)
		if len(reply) == 0 {
			return object{}, func(io.Writer) error { return nil }, err
		}
		return object{"value": json.Number(reply)}, says("%s", reply), err
	})
}

func compareAndSet(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
	query := url.Values{"action": {"compareAndSet"}, "expect": {args[1]}, "update": {args[2]}}
	reply, err := server.send(cmd.Context(), http.MethodPost, counterPath(args[0]), query, nil)
	if err == nil && string(reply) != "true" {
		err = failed(errors.New(plain(fmt.Sprintf("%s is not %s, and stays as it is", args[0], args[1]))))
	}
	return object{"set": args[0]}, says("set %s to %s", args[0], args[2]), err
}

func createCounterCommand(name string) *cobra.Command {
	settings := map[string]*string{}
	var kind *choice
	cmd := remoteCommand(name+" NAME", "Add a counter", named(cobra.ExactArgs(1)), func(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
		given := object{}
		for name, value := range settings {
			if cmd.Flags().Changed(name) {
				given[name] = *value
			}
		}
		body, _ := json.Marshal(object{kind.value + "-counter": given}) // text cannot fail
		_, err := server.send(cmd.Context(), http.MethodPost, counterPath(args[0]), nil, body)
		if statusOf(err) == http.StatusNotModified { // such a reply has no body
			err = failed(errors.New(plain("the counter " + args[0] + " already exists")))
		}
		return object{"created": args[0]}, says("created %s", args[0]), err
	})
	kind = addChoice(cmd, "type", "make a counter of this kind", "strong", "weak")
	for name, usage := range map[string]string{
		"initial-value": "start at this `number`, and not at 0",
		"lower-bound":   "never go below this `number`",
		"upper-bound":   "never go above this `number`",
		"lifespan":      "reset this `duration` after the first update",
		"storage":       "VOLATILE, the default, or PERSISTENT to survive a restart of the cluster (`kind`)",
	} {
		settings[name] = cmd.Flags().String(name, "", usage)
	}
	return cmd
}

func dropCounterCommand(name string) *cobra.Command {
	cmd := remoteCommand(name+" NAME", "Remove a counter with its value", named(cobra.ExactArgs(1)), dropCounter)
	cmd.ValidArgsFunction = first(offer(counterNames))
	return cmd
}

func dropCounter(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
	var names []string
	if _, err := server.send(cmd.Context(), http.MethodDelete, counterPath(args[0]), nil, nil); err != nil {
		return nil, nil, err
	}
	// Only the list tells a drop from a reset, and a role may be allowed the one and not the other.
	switch listed := server.getJSON(cmd.Context(), countersPath, &names) == nil; {
	case !listed:
		return object{"dropped_or_reset": args[0]}, says("dropped %s, or reset it if the files declare it", args[0]), nil
	case slices.Contains(names, args[0]):
		return object{"reset": args[0]}, says("reset %s, which stays since the files declare it", args[0]), nil
	}
	return object{"dropped": args[0]}, says("dropped %s", args[0]), nil
}

func (r *remote) getJSON(ctx context.Context, path string, into any) error {
	_, err := r.read(ctx, path, "", into)
	return err
}

// listedCounter has an Error in place of its Value if that cannot be read.
type listedCounter struct {
	Name     string            `json:"name"`
	Type     string            `json:"type"`
	Value    json.Number       `json:"value,omitempty"`
	Error    string            `json:"error,omitempty"`
	Settings map[string]string `json:"settings"`
}

func listCounters(cmd *cobra.Command, server *remote, _ []string) (any, func(io.Writer) error, error) {
	var names []string
	if err := server.getJSON(cmd.Context(), countersPath, &names); err != nil {
		return nil, nil, err
	}
	counters := make([]listedCounter, len(names))
	for i, name := range names {
		var config map[string]map[string]string
		c := &counters[i]
		err := server.getJSON(cmd.Context(), counterPath(name)+"/config", &config)
		for element, settings := range config {
			c.Type, c.Settings = strings.TrimSuffix(element, "-counter"), settings
		}
		if c.Name = name; err == nil {
			err = server.getJSON(cmd.Context(), counterPath(name), &c.Value)
		}
		if err != nil {
			c.Error = err.Error()
		}
	}
	return counters, func(w io.Writer) error {
		table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "COUNTER\tTYPE\tSTORAGE\tBOUNDS\tVALUE")
		for _, c := range counters {
			bounds := c.Settings["lower-bound"] + ".." + c.Settings["upper-bound"]
			if bounds == ".." {
				bounds = "-"
			}
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", plain(c.Name), plain(c.Type), plain(c.Settings["storage"]), plain(bounds), plain(string(c.Value)+c.Error))
		}
		return table.Flush()
	}, nil
}
