// Package workspace lays an editor's unsaved buffers over the disk, works out
// which configuration each belongs to, and loads that.
package workspace

import (
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/templates"
	"github.com/gridform/gridform/templates/watch"
)

// Options are the same for a whole session. Their paths are absolute.
type Options struct {
	// Inputs has the paths of the configuration that the user named, if any.
	Inputs   templates.Inputs
	Validate func(templates.FileSystem, templates.Inputs) configparse.Diagnostics
	// Folders are those that the editor has open.
	Folders []string
}

// Workspace is the files at one moment. It never changes, and goroutines may share it.
type Workspace struct {
	opts    Options
	buffers []*Buffer // the latest edited first
	// disk refuses pipes and devices, so that no include can block, or read the editor's messages.
	disk *watch.Snapshot
	// including outlives edits. It has, by directory, the files on disk that may include others.
	including *memo[[]string]
	includes  *memo[[]string]
	verdicts  *memo[[]Problem]
	// Scope returns the values of placeholders.
	Scope func() configparse.Scope
}

// New returns a workspace with no buffer.
func New(opts Options) *Workspace { return (&Workspace{opts: opts}).Reread() }

func (w *Workspace) next(buffers []*Buffer) *Workspace {
	n := &Workspace{
		opts: w.opts, buffers: buffers, disk: watch.NewSnapshot(),
		including: w.including, includes: &memo[[]string]{}, verdicts: &memo[[]Problem]{},
	}
	n.Scope = sync.OnceValue(func() configparse.Scope {
		scope, _ := templates.ReadScope(n.files((*Buffer).unsaved), n.opts.Inputs) // validation reports its problems
		return scope
	})
	return n
}

// Reread returns the workspace after files on disk have changed.
func (w *Workspace) Reread() *Workspace {
	n := w.next(w.buffers)
	n.including = &memo[[]string]{}
	return n
}

// With returns the workspace with a buffer opened or edited.
func (w *Workspace) With(b *Buffer) *Workspace {
	return w.next(append([]*Buffer{b}, w.others(b.URI)...))
}

// Without returns the workspace with a buffer closed.
func (w *Workspace) Without(uri string) *Workspace { return w.next(w.others(uri)) }

func (w *Workspace) others(uri string) []*Buffer {
	return slices.DeleteFunc(slices.Clone(w.buffers), func(b *Buffer) bool { return b.URI == uri })
}

// Buffers returns those that are open. The caller must not change the list.
func (w *Workspace) Buffers() []*Buffer { return w.buffers }

// Buffer returns the open buffer with that URI, or nil.
func (w *Workspace) Buffer(uri string) *Buffer {
	return w.find(func(b *Buffer) bool { return b.URI == uri })
}

func (w *Workspace) bufferAt(path string) *Buffer {
	identity := identify(path)
	return w.find(func(b *Buffer) bool { return b.identity == identity })
}

func (w *Workspace) find(match func(*Buffer) bool) *Buffer {
	if i := slices.IndexFunc(w.buffers, match); i >= 0 {
		return w.buffers[i]
	}
	return nil
}

// URI returns that of a file, as the editor spells it if it is open, and whether there is such a file.
func (w *Workspace) URI(path string) (string, bool) {
	if b := w.bufferAt(path); b != nil {
		return b.URI, true
	}
	_, err := w.disk.ReadFile(path, configparse.MaxFileSize)
	return uriOf(path), err == nil
}

// ReadDir implements [templates.FileSystem]. It lists the files that are not saved yet too.
func (w *Workspace) ReadDir(path string) ([]string, error) {
	names, err := w.disk.ReadDir(path)
	dir := identify(path)
	for _, b := range w.buffers {
		if name := filepath.Base(b.identity); filepath.Dir(b.identity) == dir && !strings.HasPrefix(name, ".") {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names), err
}

// overlay is a file system in which each buffer stands for its file.
type overlay struct {
	*Workspace
	content func(*Buffer) string
}

func (w *Workspace) files(content func(*Buffer) string) overlay { return overlay{w, content} }

func (o overlay) ReadFile(path string, limit int64) ([]byte, error) {
	b := o.bufferAt(path)
	if b == nil {
		return o.disk.ReadFile(path, limit)
	}
	content := b.Content
	if !o.isProperties(b) {
		content = o.content(b)
	}
	return []byte(content[:min(int64(len(content)), limit+1)]), nil
}

func (w *Workspace) isProperties(b *Buffer) bool {
	return slices.ContainsFunc(w.opts.Inputs.PropertyFiles, func(path string) bool { return identify(path) == b.identity })
}

func (w *Workspace) inputs(paths []string) templates.Inputs {
	in := w.opts.Inputs
	in.Paths = paths
	return in
}

// memo computes each of its values once.
type memo[V any] struct{ values sync.Map }

func (m *memo[V]) get(key string, compute func() V) V {
	once, _ := m.values.LoadOrStore(key, sync.OnceValue(compute))
	return once.(func() V)()
}
