package node

import (
	"fmt"
	"maps"
	"slices"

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
	// container and caches are what is replicated: as written, with pinned settings resolved.
	container *schema.Node
	caches    []*schema.Node
}

// ReadFiles reads a configuration and checks it as `gridform validate` does.
// Besides, it refuses settings of the whole node that are not supported.
func ReadFiles(in templates.Inputs) (*Files, error) { return readFiles(watch.NewSnapshot(), in) }

func readFiles(snapshot *watch.Snapshot, in templates.Inputs) (*Files, error) {
	loaded, diags := templates.Load(snapshot, in)
	if loaded != nil {
		// What validate warns of is an error here, or the failure of one cache.
		diags = slices.DeleteFunc(diags, func(d configparse.Diagnostic) bool { return d.Code == "unsupported" })
		diags = append(diags, templates.Refusals(loaded.Config.Settings)...)
	}
	diags = diags.Sorted()
	if diags.Err() != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, diags)
	}
	f := &Files{Settings: loaded.Config.Settings, Diagnostics: diags, inputs: in, snapshot: snapshot, scope: loaded.Scope}
	f.container = configparse.Pin(loaded.Settings.Find("cache-container"), f.scope)
	f.container.Children = slices.DeleteFunc(f.container.Children, func(c *schema.Node) bool { return c.Decl.NodeLocal })
	for _, c := range loaded.Caches {
		f.caches = append(f.caches, configparse.Pin(c, f.scope))
	}
	return f, nil
}

// Property returns the value of a property that the files were read with.
func (f *Files) Property(name string) string { return f.scope.Properties[name] }

func (n *Node) reloadFrom(snapshot *watch.Snapshot) error {
	// Reading under the lock keeps two reloads from being applied in the wrong order.
	n.mu.Lock()
	defer n.mu.Unlock()
	files, err := readFiles(snapshot, n.boot.inputs)
	if n.closed {
		return ErrClosed
	}
	if n.held = nil; err == nil {
		err = n.applyFiles(files, raftmeta.Change{})
	}
	n.recordReload(err)
	return err
}

// applyFiles makes one revision of the files and of a removal that comes first,
// which may be empty. It needs mu, unless the node is starting.
func (n *Node) applyFiles(files *Files, removal raftmeta.Change) error {
	resolver := n.resolver
	if n.applied == nil || !maps.Equal(files.scope.Properties, n.applied.scope.Properties) {
		resolver = templates.NewResolver(files.scope)
	}
	state := n.meta.State()
	change := n.changeFor(files, state.With(removal))
	if len(removal.Delete) > 0 {
		change.Source, change.Author, change.Delete = removal.Source, removal.Author, removal.Delete
	}
	c, err := n.consider(change, resolver)
	switch {
	case err != nil:
	case len(c.change.Put)+len(c.change.Delete)+len(c.steps) > 0 || c.change.FilesDigest != state.FilesDigest:
		err = n.commit(c)
	default:
		n.resolver = resolver
		n.reconcile()
	}
	if err != nil {
		n.held = files
		return err
	}
	if n.applied != nil {
		logDiagnostics(n.opts.Log, newDiagnostics(n.applied.Diagnostics, files.Diagnostics))
	}
	n.applied, n.held = files, nil
	return nil
}

// changeFor returns what turns state into what the files say. Caches that an API
// made are left alone, as is an API's edit of a declaration that the files still have.
func (n *Node) changeFor(files *Files, state *raftmeta.State) raftmeta.Change {
	change := raftmeta.Change{
		Source: raftmeta.FromFiles, Author: n.opts.Name,
		FilesDigest: raftmeta.Digest(append([]*schema.Node{files.container}, files.caches...)...),
	}
	if change.FilesDigest != state.FilesDigest {
		change.Container = files.container
	}
	declared := make(map[string]bool, len(files.caches))
	for _, decl := range files.caches {
		e := &raftmeta.Entry{Name: decl.Text("name"), Node: decl, Source: raftmeta.FromFiles, FileDigest: raftmeta.Digest(decl)}
		declared[e.Name] = true
		if old := state.Entry(e.Name); old == nil || old.FileDigest != e.FileDigest {
			change.Put = append(change.Put, e)
		}
	}
	starting := n.applied == nil
	for e := range state.Entries() {
		if !declared[e.Name] && !e.Orphaned && (e.FileDigest != "" || e.Volatile && starting) {
			orphan := *e // consider drops it, unless it holds entries or has an heir
			orphan.Orphaned, orphan.FileDigest = true, ""
			change.Put = append(change.Put, &orphan)
		}
	}
	return change
}

// retryHeld applies the files that were held back, if a change has cleared their way. It needs mu.
func (n *Node) retryHeld() {
	if n.held != nil && n.applyFiles(n.held, raftmeta.Change{}) == nil {
		n.recordReload(nil)
	}
}
