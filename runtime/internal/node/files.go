package node

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
	"github.com/gridform/gridform/templates/watch"
)

// Files is a configuration that was read and is fit to run.
type Files struct {
	// Settings is the evaluated <infinispan> element without its caches.
	Settings *schema.Node
	// Diagnostics are its warnings and notices.
	Diagnostics configparse.Diagnostics

	inputs   templates.Inputs
	snapshot *watch.Snapshot
	scope    configparse.Scope
	resolver *templates.Resolver // in scope
	// written is Settings before it was evaluated.
	written *schema.Node
	// container and caches are what is replicated: as written, with pinned settings resolved.
	container *schema.Node
	caches    []*schema.Node
	// digest identifies those, and unpinned the same before any placeholder was resolved.
	digest, unpinned string
	// remote files came over an API.
	remote bool
}

// ReadFiles reads a configuration and checks it as `gridform validate` does.
// Besides, it refuses settings of the whole node that are not supported.
func ReadFiles(in templates.Inputs) (*Files, error) { return readFiles(watch.NewSnapshot(), in) }

// Config resolves the files by themselves, for work that needs no node.
func (f *Files) Config() *templates.Config {
	loaded, _ := templates.Load(f.snapshot, f.inputs) // as it was when they were found valid
	return loaded.Config
}

func readFiles(snapshot *watch.Snapshot, in templates.Inputs) (*Files, error) {
	loaded, diags := templates.Load(snapshot, in)
	if loaded != nil {
		// What validate warns of is an error here, or the failure of one cache.
		// Whether a multicast stack matters depends on the seeds, and is told with them.
		diags = slices.DeleteFunc(diags, func(d configparse.Diagnostic) bool { return d.Code == "unsupported" || d.Code == "multicast-stack" })
		diags = append(diags, templates.Refusals(loaded.Config.Settings)...)
	}
	diags = diags.Sorted()
	if diags.Err() != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, diags)
	}
	f := replicated(loaded)
	f.Settings, f.Diagnostics, f.inputs, f.snapshot = loaded.Config.Settings, diags, in, snapshot
	return f, nil
}

// replicated returns the part of a configuration that all nodes share.
func replicated(loaded *templates.Files) *Files {
	container := loaded.Settings.Find("cache-container").Clone()
	container.Children = slices.DeleteFunc(container.Children, func(c *schema.Node) bool { return c.Decl.NodeLocal })
	container.Unset("zero-capacity-node")
	f := &Files{scope: loaded.Scope, written: loaded.Settings, container: configparse.Pin(container, loaded.Scope)}
	for _, c := range loaded.Caches {
		f.caches = append(f.caches, configparse.Pin(c, f.scope))
	}
	digest := func(container *schema.Node, caches []*schema.Node) string {
		byName := slices.SortedFunc(slices.Values(caches), func(a, b *schema.Node) int { return strings.Compare(a.Text("name"), b.Text("name")) })
		return raftmeta.Digest(append(byName, container)...)
	}
	f.digest, f.unpinned = digest(f.container, f.caches), digest(container, loaded.Caches)
	return f
}

// Scope returns what the files' placeholders were resolved with.
func (f *Files) Scope() configparse.Scope { return f.scope }

// absent reports whether the node was given no configuration, and so has no opinion of the cluster's.
func (f *Files) absent() bool { return len(f.inputs.Paths)+len(f.inputs.Built) == 0 }

// changeFor returns what turns state into what the files say. Caches that an API
// made are left alone. So is an API's edit of a declaration that the files still have, unless force is set.
func changeFor(files *Files, state *raftmeta.State, author string, force bool) raftmeta.Change {
	change := raftmeta.Change{Source: raftmeta.FromFiles, Author: author}
	if files.digest != state.FilesDigest {
		change.FilesDigest = files.digest
	}
	if old := state.Container; old == nil || (force || change.FilesDigest != "") && raftmeta.Digest(old.Node) != raftmeta.Digest(files.container) {
		change.Container = files.container
	}
	declared := make(map[string]bool, len(files.caches))
	for _, decl := range files.caches {
		e := &raftmeta.Entry{Name: decl.Text("name"), Node: decl, Source: raftmeta.FromFiles, FileDigest: raftmeta.Digest(decl), Remote: files.remote}
		declared[e.Name] = true
		if old := state.Entry(e.Name); old == nil || old.FileDigest != e.FileDigest || force && old.Source != raftmeta.FromFiles {
			change.Put = append(change.Put, e)
		}
	}
	for e := range state.Entries() {
		if !declared[e.Name] && !e.Orphaned && e.FileDigest != "" {
			change.Put = append(change.Put, orphaned(e))
		}
	}
	return change
}

// orphaned returns e as an orphan, which consider drops unless it holds entries or has an heir.
func orphaned(e *raftmeta.Entry) *raftmeta.Entry {
	orphan := *e
	orphan.Orphaned, orphan.FileDigest = true, ""
	return &orphan
}
