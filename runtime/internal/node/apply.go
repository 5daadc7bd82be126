package node

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// Command says how an operator wants a whole configuration applied.
type Command struct {
	Request
	// AllowDataLoss removes the caches that are dropped, and makes anew those that cannot change otherwise.
	AllowDataLoss bool
	// IfRevision, if not nil, is the revision that the cluster must be at.
	IfRevision *uint64
	// DryRun only plans.
	DryRun bool
}

// Outcome is what a command did, or would do.
type Outcome struct {
	// Revision is the cluster's afterwards.
	Revision uint64           `json:"revision"`
	Changes  []templates.Step `json:"changes"`
	// Orphaned are the caches that were dropped, and run on with their entries.
	Orphaned []string `json:"orphaned,omitempty"`
}

// upload is a configuration that came over an API, as a file system with that one file.
type upload struct {
	templates.Disk
	text []byte
}

const uploadName = "<body>"

func (u upload) ReadFile(path string, _ int64) ([]byte, error) {
	if path != uploadName {
		return nil, errors.New("a configuration that is sent over an API cannot include files")
	}
	return u.text, nil
}

// uploaded reads a configuration with this node's properties, and without its
// environment. If it says just what the node's own files do, it is those. The result is nil if it has errors. It needs turn.
func (n *Node) uploaded(text []byte) (*Files, configparse.Diagnostics) {
	scope := configparse.Scope{Properties: n.files.scope.Properties}
	loaded, diags := templates.Load(upload{text: text}, templates.Inputs{Paths: []string{uploadName}, Scope: scope})
	if loaded == nil {
		return nil, diags
	}
	files := replicated(loaded)
	asOwn := slices.DeleteFunc(slices.Clone(diags), func(d configparse.Diagnostic) bool { return d.Code == "environment-forbidden" })
	if files.unpinned == n.files.unpinned && asOwn.Err() == nil {
		return n.files, asOwn
	}
	diags = append(diags, templates.Refusals(loaded.Config.Settings.Find("cache-container"))...)
	if files.remote = true; diags.Err() != nil {
		return nil, diags
	}
	return files, diags
}

// Apply makes a configuration the content of the cluster's files.
func (n *Node) Apply(ctx context.Context, cmd Command, text []byte) (Outcome, error) {
	if err := n.takeTurn(ctx); err != nil {
		return Outcome{}, err
	}
	defer n.turn.Release()
	files, diags := n.uploaded(text)
	if files == nil {
		return Outcome{}, fmt.Errorf("%w: %w", ErrInvalid, diags)
	}
	return n.command(ctx, cmd, files == n.files, func(state *raftmeta.State) (raftmeta.Change, error) {
		return changeFor(files, state, cmd.Author, true), nil
	})
}

// Rollback makes a new revision with the definitions of an earlier one. It counts
// as an API's edit, so it lasts until the files change what it brought back.
func (n *Node) Rollback(ctx context.Context, cmd Command, revision uint64) (Outcome, error) {
	if err := n.takeTurn(ctx); err != nil {
		return Outcome{}, err
	}
	defer n.turn.Release()
	return n.command(ctx, cmd, false, func(state *raftmeta.State) (raftmeta.Change, error) {
		change := raftmeta.Change{Summary: fmt.Sprintf("rolled back to revision %d", revision)}
		container, entries, ok := state.Since(revision)
		if !ok {
			return change, fmt.Errorf("%w: there is no revision %d; the history has %d to %d", ErrInvalid, revision, state.History[0].Number, state.Revision().Number)
		}
		if container != nil && raftmeta.Digest(container.Node) != raftmeta.Digest(state.Container.Node) {
			change.Container = container.Node
		}
		for _, name := range slices.Sorted(maps.Keys(entries)) {
			if e := rolledBack(entries[name], state.Entry(name), cmd.Source); e != nil {
				change.Put = append(change.Put, e)
			}
		}
		return change, nil
	})
}

// rolledBack returns the entry that makes now as it was then, or nil if it is. Either may be nil.
func rolledBack(then, now *raftmeta.Entry, source raftmeta.Source) *raftmeta.Entry {
	switch {
	case then == nil && (now == nil || now.Orphaned):
		return nil
	case then == nil:
		return orphaned(now)
	case now != nil && now.Orphaned == then.Orphaned && raftmeta.Digest(now.Node) == raftmeta.Digest(then.Node):
		return nil
	}
	e := *then
	if e.FileDigest = ""; now != nil {
		e.FileDigest = now.FileDigest
	}
	if e.FileDigest == "" || e.FileDigest != then.FileDigest {
		e.Source = source
	}
	return &e
}

// command needs turn. With ownFiles, the change is resolved with the properties that were last read.
func (n *Node) command(ctx context.Context, cmd Command, ownFiles bool, edit func(*raftmeta.State) (raftmeta.Change, error)) (Outcome, error) {
	outcome := Outcome{Changes: []templates.Step{}}
	_, err := n.commit(ctx, func(_ *View, r *cluster.Roster) (*candidate, error) {
		if at := r.Revision().Number; cmd.IfRevision != nil && *cmd.IfRevision != at {
			return nil, fmt.Errorf("%w: it is at %d, and not %d", ErrRevision, at, *cmd.IfRevision)
		}
		change, err := edit(r.State)
		if err != nil {
			return nil, err
		}
		files := n.applied
		if change.Source, change.Author = cmd.Source, cmd.Author; ownFiles {
			files = n.files
		}
		c, err := n.consider(change, files, r, cmd.AllowDataLoss || cmd.DryRun)
		if err != nil {
			return nil, err
		}
		outcome.Changes, outcome.Orphaned = append([]templates.Step{}, c.steps...), nil
		for e := range c.state.Entries() {
			if e.Orphaned && !e.Node.Decl.Template {
				outcome.Orphaned = append(outcome.Orphaned, e.Name)
			}
		}
		outcome.Orphaned = append(outcome.Orphaned, OrphanedCounters(c.state.Primitives)...)
		if cmd.DryRun {
			return nil, nil
		}
		return c, nil
	})
	if err == nil && !cmd.DryRun {
		n.resync(ctx)
	}
	outcome.Revision = n.View().State.Revision().Number
	return outcome, err
}

// Export returns the definitions as one configuration, as they were written and with their secrets masked.
func (v *View) Export() *schema.Node {
	root := settingsOf(v.State).Clone()
	for e := range v.State.Entries() {
		root.Children[0].Children = append(root.Children[0].Children, e.Node)
	}
	return root.MaskedLiterals()
}
