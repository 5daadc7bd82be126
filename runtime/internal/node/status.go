package node

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// Reload is how the files on disk stand to the running configuration.
type Reload struct {
	State FilesState
	// Time is when they were last read, and zero if that was at the start.
	Time time.Time
	// Err says why they are not in force.
	Err error
	// NeedsRestart are the node's own settings that differ from those it started with.
	NeedsRestart []templates.Difference
	// Diagnostics are those of the files as they were last read.
	Diagnostics configparse.Diagnostics
	// Reads counts the times that they were read again, and Failures those that they were found invalid or were held.
	Reads, Failures uint64

	revision uint64 // at which this was found
}

// LastReload returns how the files stand.
func (n *Node) LastReload() Reload { return *n.reload.Load() }

// recordReload takes the outcome of reading or applying the files. It needs turn.
func (n *Node) recordReload(err error, read bool) {
	previous := n.reload.Load()
	r := &Reload{State: Applied, Time: previous.Time, Err: err, NeedsRestart: previous.NeedsRestart, Diagnostics: n.files.Diagnostics}
	r.revision = n.View().State.Revision().Number
	if diags, ok := errors.AsType[configparse.Diagnostics](err); ok {
		r.Diagnostics = diags
	}
	switch step, isOutOfStep := errors.AsType[outOfStepError](err); {
	case n.sync.invalid != nil:
		r.State = Invalid
	case isOutOfStep:
		r.State = FilesState(step)
	case errors.Is(err, ErrInvalid), errors.Is(err, ErrDataLoss):
		r.State = Held
	case err != nil:
		r.State = Pending
	case n.files.absent():
		r.State = Absent
	}
	if r.Reads, r.Failures = previous.Reads, previous.Failures; (r.State == Invalid || r.State == Held) && (read || r.State != previous.State) {
		r.Failures++
	}
	if read {
		r.Reads++
		r.Time = n.opts.Now()
		r.NeedsRestart = slices.DeleteFunc(templates.Diff(n.boot.Settings, n.files.Settings),
			func(d templates.Difference) bool { return d.Change != schema.Restart })
	}
	n.reload.Store(r)
	n.logReload(previous, r, read)
}

func (n *Node) logReload(previous, r *Reload, read bool) {
	switch {
	case !read && r.State == previous.State && (r.Err == nil || previous.Err != nil), n.ctx.Err() != nil:
	case r.State == Behind:
		n.log.Info("files are behind the cluster's, which stay in force", "revision", r.revision)
	case r.State == Drift:
		n.log.Warn("files have drifted from the cluster's, which stay in force; see gridform plan --server", "revision", r.revision)
	case r.Err != nil:
		n.log.Error("files not applied; the running revision stays", "revision", r.revision, "error", r.Err)
	case previous.Err != nil:
		n.log.Info("files are in force again", "revision", r.revision)
	}
	for _, d := range r.NeedsRestart {
		if !slices.ContainsFunc(previous.NeedsRestart, func(p templates.Difference) bool { return p.Path == d.Path && p.New == d.New }) {
			n.log.Warn("setting applies at the next restart", "change", d.String())
		}
	}
}

func (n *Node) logRevisions(old, next *View) {
	for _, r := range next.State.History {
		if old.State == nil && r == next.State.Revision() || old.State != nil && r.Number > old.State.Revision().Number {
			n.log.Info("revision applied", "revision", r.Number, "source", r.Source, "author", r.Author, "summary", r.Summary)
		}
	}
}

// logSteps adds the detail that only the proposer has.
func (n *Node) logSteps(c *candidate) {
	const mostLogged = 50
	for _, step := range c.steps[:min(len(c.steps), mostLogged)] {
		for _, d := range step.Settings {
			n.log.Info("setting changed", "revision", n.View().State.Revision().Number, "cache", step.Cache, "change", d.String())
		}
	}
	for _, e := range c.change.Put {
		if c.orphans(e) {
			n.log.Warn("no longer in the files, and kept as an orphan", "name", e.Name)
		}
	}
	for _, label := range OrphanedCounters(c.change.Primitives) {
		n.log.Warn("no longer in the files, and kept as an orphan", "name", label)
	}
}

// summarise names what a change touches, in a line.
func summarise(c *candidate) string {
	const mostNamed = 5
	gone := slices.DeleteFunc(slices.Clone(c.change.Delete), func(name string) bool { return c.state.Entry(name) != nil })
	names := map[string][]string{"removed": slices.Sorted(slices.Values(gone))}
	for _, e := range c.change.Put {
		switch {
		case c.orphans(e):
			names["orphaned"] = append(names["orphaned"], e.Name)
		case c.state.Entry(e.Name).Created > c.change.Base && c.before.Entry(e.Name) != nil:
			names["recreated"] = append(names["recreated"], e.Name)
		case c.state.Entry(e.Name).Created > c.change.Base:
			names["created"] = append(names["created"], e.Name)
		default:
			names["changed"] = append(names["changed"], e.Name)
		}
	}
	for _, s := range c.change.Schemas {
		verb := "registered"
		if s.Text == "" {
			verb = "unregistered"
		}
		names[verb] = append(names[verb], s.Name)
	}
	c.namePrimitives(names)
	var parts []string
	for _, verb := range []string{"created", "recreated", "changed", "orphaned", "removed", "registered", "unregistered"} {
		if all := names[verb]; len(all) > mostNamed {
			parts = append(parts, fmt.Sprintf("%s %s and %d more", verb, strings.Join(all[:mostNamed], ", "), len(all)-mostNamed))
		} else if len(all) > 0 {
			parts = append(parts, verb+" "+strings.Join(all, ", "))
		}
	}
	if len(parts) == 0 {
		return "container settings or properties"
	}
	return strings.Join(parts, "; ")
}
