package rest

import (
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/templates"
)

// configStatus is the reply of GET /gridform/v1/config/status.
type configStatus struct {
	Revision uint64          `json:"revision"`
	Source   raftmeta.Source `json:"source"`
	Author   string          `json:"author"`
	Time     time.Time       `json:"time"`
	Summary  string          `json:"summary"`

	// State tells how the files stand: applied, invalid or held.
	State       string                  `json:"state"`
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
		State: "applied", ReadAt: reload.Time, Diagnostics: reload.Diagnostics, NeedsRestart: reload.NeedsRestart, Failed: map[string]string{},
	}
	if reload.Err != nil {
		if s.State, s.Error = "invalid", reload.Err.Error(); reload.Held {
			s.State = "held"
		}
	}
	for e := range view.State.Entries() {
		if e.Orphaned {
			s.Orphaned = append(s.Orphaned, e.Name)
		} else if e.FileDigest != "" && e.Source != raftmeta.FromFiles {
			s.Overridden = append(s.Overridden, e.Name)
		}
	}
	for _, c := range view.Caches() {
		if c.Failure != nil {
			s.Failed[c.Entry.Name] = c.Failure.Error()
		}
	}
	return r.json(s)
}
