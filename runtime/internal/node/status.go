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

// Reload is the outcome of the last reading of the files.
type Reload struct {
	// Time is zero until the files are read a second time.
	Time time.Time
	// Err is nil if the files are in force.
	Err error
	// Held is set if they are valid, and wait for a clash with the running caches to end.
	Held bool
	// NeedsRestart are the node's own settings that differ from those it started with.
	NeedsRestart []templates.Difference
	// Diagnostics are those of the files as they were last read.
	Diagnostics configparse.Diagnostics
}

// LastReload returns how the files on disk stand to the running configuration.
func (n *Node) LastReload() Reload {
	r := *n.reload.Load()
	if r.Time.IsZero() {
		r.Diagnostics = n.boot.Diagnostics
	}
	return r
}

// recordReload needs mu.
func (n *Node) recordReload(err error) {
	previous := n.reload.Load()
	r := &Reload{Time: n.opts.Now(), Err: err, Held: n.held != nil, Diagnostics: n.applied.Diagnostics}
	r.NeedsRestart = slices.DeleteFunc(templates.Diff(n.boot.Settings, n.applied.Settings),
		func(d templates.Difference) bool { return d.Change != schema.Restart })
	revision := n.View().State.Revision().Number
	if err != nil {
		r.Diagnostics, _ = errors.AsType[configparse.Diagnostics](err)
		n.opts.Log.Error("files not applied; the running revision stays", "revision", revision, "error", err)
	} else if previous.Err != nil {
		n.opts.Log.Info("files are in force again", "revision", revision)
	}
	for _, d := range r.NeedsRestart {
		if !slices.ContainsFunc(previous.NeedsRestart, func(p templates.Difference) bool { return p.Path == d.Path && p.New == d.New }) {
			n.opts.Log.Warn("setting applies at the next restart", "change", d.String())
		}
	}
	n.reload.Store(r)
}

func (n *Node) logRevision(c *candidate) {
	const mostLogged = 50
	r := n.View().State.Revision()
	n.opts.Log.Info("revision applied", "revision", r.Number, "source", r.Source, "author", r.Author, "summary", r.Summary)
	for _, step := range c.steps[:min(len(c.steps), mostLogged)] {
		for _, d := range step.Settings {
			n.opts.Log.Info("setting changed", "revision", r.Number, "cache", step.Cache, "change", d.String())
		}
	}
	for _, e := range c.change.Put {
		if c.orphans(e) {
			n.opts.Log.Warn("no longer in the files, and kept as an orphan", "name", e.Name)
		}
	}
}

// summarise names what a change touches, in a line.
func summarise(c *candidate) string {
	const mostNamed = 5
	names := map[string][]string{"removed": slices.Sorted(slices.Values(c.change.Delete))}
	for _, e := range c.change.Put {
		switch {
		case c.orphans(e):
			names["orphaned"] = append(names["orphaned"], e.Name)
		case c.state.Entry(e.Name).Created > c.change.Base:
			names["created"] = append(names["created"], e.Name)
		default:
			names["changed"] = append(names["changed"], e.Name)
		}
	}
	var parts []string
	for _, verb := range []string{"created", "changed", "orphaned", "removed"} {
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
