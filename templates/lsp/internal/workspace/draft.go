package workspace

import (
	"slices"
	"sync"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
	"github.com/gridform/gridform/templates/lsp/internal/outline"
	"github.com/gridform/gridform/templates/lsp/internal/text"
)

// Draft is the configuration of one buffer, read with the syntax of all buffers
// mended. It is not safe for concurrent use.
type Draft struct {
	// Written is the file that holds the buffer, with its includes and its old forms. It may be nil.
	Written *schema.Node
	// Config resolves the whole configuration. It may return nil.
	Config func() *templates.Config
	// Target is the version that must be able to read it, or zero.
	Target schema.Version

	buffer  *Buffer
	tree    *outline.Tree
	mended  outline.Mended
	sources sources
}

// Draft reads the configuration of b, with tree in the place of b's own.
func (w *Workspace) Draft(b *Buffer, tree *outline.Tree) *Draft {
	d := &Draft{buffer: b, tree: tree, mended: tree.Mend(), sources: w.sources(), Target: w.opts.Inputs.Target}
	files := w.files(func(other *Buffer) string { return d.mendedOf(other).Text })
	root := w.roots(b)[:1]
	if doc := files.parse(root[0]); doc != nil {
		d.Written = doc.Root
	}
	d.Config = sync.OnceValue(func() *templates.Config {
		// If another of its files is broken on disk, the buffer's own still has much to tell.
		for _, paths := range slices.CompactFunc(append(w.configurations(b), root), slices.Equal) {
			if loaded, _ := templates.Load(files, w.inputs(paths)); loaded != nil {
				return loaded.Config
			}
		}
		return nil
	})
	return d
}

func (d *Draft) mendedOf(b *Buffer) outline.Mended {
	if b == d.buffer {
		return d.mended
	}
	return b.mended()
}

// Node returns the part of the buffer that is at a position of the draft, or nil.
func (d *Draft) Node(pos schema.Position) *outline.Node {
	if pos.Source == nil || d.sources.buffer(pos.Source) != d.buffer {
		return nil
	}
	return d.mended.Node(pos.Line)
}

// Locate returns where a position of the draft is in the editor, if it is anywhere.
func (d *Draft) Locate(pos schema.Position) (protocol.Location, bool) {
	if pos.Line == 0 {
		return protocol.Location{}, false
	}
	b := d.sources.buffer(pos.Source)
	if d.sources.w.Buffer(b.URI) != b {
		return d.sources.locate(pos), true
	}
	n, content := d.mendedOf(b).Node(pos.Line), b.Text
	if n == nil {
		return protocol.Location{}, false
	}
	if b == d.buffer {
		content = d.tree.Text
	}
	return protocol.Location{URI: b.URI, Range: content.Range(text.Span{Start: n.Start, End: max(n.Start, n.Key.End)})}, true
}

// Included returns the URI of the file that an href in the buffer names, if there is that file.
func (d *Draft) Included(href string) (string, bool) {
	w := d.sources.w
	// The parser knows the rules for a path, so it is asked with a file that has only this include.
	include := &schema.Node{Name: "include", Namespace: IncludeNamespace, Decl: &schema.Element{}, Attrs: []schema.Attr{
		{Name: "href", Value: href, Decl: &schema.Attribute{}},
	}}
	probe := configparse.Write(&schema.Node{Name: schema.Language().Name, Decl: schema.Language(), Children: []*schema.Node{include}}, configparse.XML)
	doc, _ := configparse.Parse(d.buffer.Path, probe, configparse.Options{Files: w.files((*Buffer).unsaved), Scope: w.Scope()})
	if doc == nil || len(doc.Includes) == 0 {
		return "", false
	}
	return w.URI(doc.Includes[0])
}
