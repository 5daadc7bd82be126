package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
)

// status is what the text form shows of the server's reply.
type status struct {
	Cluster, Leader, Waiting string
	Quorum                   bool
	Revision                 uint64
	Orphaned, Overridden     []string
	Members                  []struct {
		Name, Address, State, Files, Error string
		Voter, Leader                      bool
		Revision                           *uint64
		Failed                             map[string]string
		Restart                            []string `json:"restart_required"`
	}
}

func statusCommand() *cobra.Command {
	return remoteCommand("status", "Show the cluster's members, and what needs attention", cobra.NoArgs,
		func(cmd *cobra.Command, server *remote, _ []string) (any, func(io.Writer) error, error) {
			s := &status{}
			raw, err := server.call(cmd.Context(), http.MethodGet, "cluster/status", nil, nil, s)
			return raw, s.write, err
		})
}

func (s *status) write(w io.Writer) error {
	table, leadership := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0), "NO QUORUM"
	if s.Quorum {
		leadership = "led by " + plain(s.Leader)
	}
	fmt.Fprintf(table, "cluster %s, at revision %d, %s\n\nNODE\tADDRESS\tSTATE\tROLE\tREVISION\tFILES\n", plain(s.Cluster), s.Revision, leadership)
	var notes []string
	note := func(subject, text string) {
		for line := range strings.Lines(text) {
			notes = append(notes, plain(subject+": "+strings.TrimSuffix(line, "\n")))
		}
	}
	note("waiting", s.Waiting)
	for _, m := range s.Members {
		role, revision := "-", "-"
		if m.Leader {
			role = "leader"
		} else if m.Voter {
			role = "voter"
		}
		if m.Revision != nil {
			revision = strconv.FormatUint(*m.Revision, 10)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", plain(m.Name), plain(cmp.Or(m.Address, "-")), plain(m.State), role, revision, plain(cmp.Or(m.Files, "-")))
		note(m.Name, m.Error)
		note(m.Name+" needs a restart for", strings.Join(m.Restart, ", "))
		for _, cache := range slices.Sorted(maps.Keys(m.Failed)) {
			note(cache+" failed on "+m.Name, m.Failed[cache])
		}
	}
	note("orphaned", strings.Join(s.Orphaned, ", "))
	note("changed through an API", strings.Join(s.Overridden, ", "))
	if notes != nil {
		fmt.Fprintf(table, "\n%s\n", strings.Join(notes, "\n"))
	}
	return table.Flush()
}
