package rest

import (
	"slices"
	"strings"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/templates"
)

// configStatus is the reply of GET /gridform/v1/config/status.
type configStatus struct {
	Revision uint64          `json:"revision"`
	Source   raftmeta.Source `json:"source"`
	Author   string          `json:"author"`
	Time     time.Time       `json:"time"`
	Summary  string          `json:"summary"`

	// State tells how this node's files stand.
	State       node.FilesState         `json:"state"`
	Error       string                  `json:"error,omitempty"`
	ReadAt      time.Time               `json:"read_at,omitzero"`
	Diagnostics configparse.Diagnostics `json:"diagnostics,omitempty"`

	NeedsRestart []templates.Difference `json:"restart_required,omitempty"`
	Orphaned     []string               `json:"orphaned,omitempty"`
	Overridden   []string               `json:"overridden,omitempty"`
	Failed       map[string]string      `json:"failed,omitempty"`
}

func (h *Handler) configStatus(r *request) error {
	// The view is taken second, so that it is never older than the outcome shown with it.
	reload, view := h.node.LastReload(), h.node.View()
	revision := view.State.Revision()
	s := configStatus{
		Revision: revision.Number, Source: revision.Source, Author: revision.Author, Time: revision.Time, Summary: revision.Summary,
		State: reload.State, ReadAt: reload.Time, Diagnostics: reload.Diagnostics, NeedsRestart: reload.NeedsRestart, Failed: h.node.Report().Failed,
	}
	if reload.Err != nil {
		s.Error = reload.Err.Error()
	}
	s.Orphaned, s.Overridden = exceptions(view.State)
	return r.json(s)
}

// exceptions returns the definitions that are not as the files have them, and once were.
func exceptions(state *raftmeta.State) (orphaned, overridden []string) {
	for e := range state.Entries() {
		if e.Orphaned {
			orphaned = append(orphaned, e.Name)
		} else if isOverridden(e) {
			overridden = append(overridden, e.Name)
		}
	}
	return append(orphaned, node.OrphanedCounters(state.Primitives)...), overridden
}

func isOverridden(e *raftmeta.Entry) bool {
	return !e.Orphaned && e.FileDigest != "" && e.Source != raftmeta.FromFiles
}

// clusterStatus is the reply of GET /gridform/v1/cluster/status.
type clusterStatus struct {
	Cluster  string         `json:"cluster"`
	ID       string         `json:"id"`
	Node     string         `json:"node"`
	Leader   string         `json:"leader"`
	Quorum   bool           `json:"quorum"`
	Revision uint64         `json:"revision"`
	Waiting  string         `json:"waiting,omitempty"`
	Members  []memberStatus `json:"members"`

	// Rebalancing is false if it is switched off.
	Rebalancing bool     `json:"rebalancing_enabled"`
	Orphaned    []string `json:"orphaned,omitempty"`
	Overridden  []string `json:"overridden,omitempty"`
}

type memberStatus struct {
	Name    string `json:"name"`
	ID      string `json:"id"`
	Address string `json:"address"`
	// State is the member's phase, or "down".
	State  string `json:"state"`
	Voter  bool   `json:"voter"`
	Leader bool   `json:"leader"`
	Drift  bool   `json:"drift"`
	// Report is missing for a member that did not answer.
	*node.Report
}

func (h *Handler) clusterStatus(r *request) error {
	c := h.node.Cluster()
	roster := c.Roster()
	s := clusterStatus{
		Cluster: c.Name(), ID: c.ID(), Node: h.node.Name(), Leader: roster.NameOf(roster.Raft.Leader), Revision: roster.Revision().Number,
		Quorum: roster.Raft.Leader != "" && roster.HasQuorum(), Waiting: c.Waiting(), Rebalancing: !roster.Frozen, Members: []memberStatus{},
	}
	s.Orphaned, s.Overridden = exceptions(roster.State)
	reports := map[string]*node.Report{}
	for _, o := range h.node.Reports(r.Context(), roster.Live()) {
		if o.Err == nil {
			reports[o.Member.ID] = &o.Reply
		}
	}
	for _, m := range byName(roster.Members) {
		status := memberStatus{
			Name: m.Name, ID: m.ID, Address: m.Address, State: roster.StateOf(m), Report: reports[m.ID],
			Voter: slices.Contains(roster.Raft.Voters, m.ID), Leader: m.ID == roster.Raft.Leader,
		}
		status.Drift = status.Report != nil && status.Files == node.Drift
		s.Members = append(s.Members, status)
	}
	return r.json(s)
}

func byName(members []raftmeta.Member) []raftmeta.Member {
	return slices.SortedStableFunc(slices.Values(members), func(a, b raftmeta.Member) int { return strings.Compare(a.Name, b.Name) })
}
