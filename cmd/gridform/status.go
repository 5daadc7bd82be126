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
	Rebalancing              bool `json:"rebalancing_enabled"`
	Revision                 uint64
	Orphaned, Overridden     []string
	Members                  []struct {
		Name, Address, State, Files, Error string
		Voter, Leader                      bool
		Revision                           *uint64
		Failed                             map[string]string
		Caches                             map[string]cacheStatus
		Restart                            []string `json:"restart_required"`
		MemoryFull                         string   `json:"memory_full"`
	}
}

type cacheStatus struct {
	Degraded bool
	Copies   int
	ToSend   int `json:"to_send"`
	Offers   int `json:"keys_to_merge"`
}

// progress adds up what the members say of each cache that is degraded or rebalancing.
func (s *status) progress() map[string]string {
	sums, lines := map[string]cacheStatus{}, map[string]string{}
	for _, m := range s.Members {
		for name, c := range m.Caches {
			sum := sums[name]
			sums[name] = cacheStatus{sum.Degraded || c.Degraded, max(sum.Copies, c.Copies), sum.ToSend + c.ToSend, sum.Offers + c.Offers}
		}
	}
	for name, c := range sums {
		total := max(c.Copies, c.ToSend)
		switch lines[name] = fmt.Sprintf("rebalancing, %d of %d segments copied", total-c.ToSend, total); {
		case c.Degraded:
			lines[name] = "degraded"
		case c.Offers > 0:
			lines[name] += fmt.Sprintf(", %d keys to merge", c.Offers)
		}
	}
	return lines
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
		note(m.Name+" refuses writes that need more memory", m.MemoryFull)
		note(m.Name+" needs a restart for", strings.Join(m.Restart, ", "))
		for _, cache := range slices.Sorted(maps.Keys(m.Failed)) {
			note(cache+" failed on "+m.Name, m.Failed[cache])
		}
	}
	progress := s.progress()
	for _, cache := range slices.Sorted(maps.Keys(progress)) {
		note(cache, progress[cache])
	}
	if !s.Rebalancing {
		note("rebalancing", "switched off")
	}
	note("orphaned", strings.Join(s.Orphaned, ", "))
	note("changed through an API", strings.Join(s.Overridden, ", "))
	if notes != nil {
		fmt.Fprintf(table, "\n%s\n", strings.Join(notes, "\n"))
	}
	return table.Flush()
}
