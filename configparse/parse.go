package configparse

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

// FileReader reads included files. It returns at most limit+1 bytes.
type FileReader interface {
	ReadFile(path string, limit int64) ([]byte, error)
}

// Options adjust [Parse]. The zero value suits text that came over a network.
type Options struct {
	// Files reads included files. If it is nil, an include is an error.
	Files FileReader
	// Scope resolves the placeholders in the paths of included files, and in old settings that decide what they are rewritten to.
	Scope Scope
	// Format is what the text is said to be, by default by its name. The content overrules it.
	Format Format
	// CacheName names a lone cache that has no name. The default is the stem of the text's name.
	CacheName string
	// Target, if set, is the Infinispan version that must be able to read the
	// text. A setting that it lacks is then an error, whatever the text declares.
	Target schema.Version
	// KeepOldForms leaves old forms as they are. Such a document can be written, and not resolved.
	KeepOldForms bool
}

// Document is one parsed file, with what it includes.
type Document struct {
	// Root is an <infinispan> element, also if the file holds only a part of one.
	Root *schema.Node
	// unnamed is set if the file is a lone cache that got [Options.CacheName].
	unnamed bool
	// Includes are the paths of the files that it included.
	Includes []string
}

// Fragment returns the least of the document that holds it all, such as its one
// cache. That is what to [Write] to convert it.
func (d *Document) Fragment() *schema.Node {
	n := d.fragment()
	if d.unnamed {
		n = n.Clone()
		n.Unset("name")
	}
	return n
}

// fragment skips the elements that were put around the file's own root, and so have its position.
func (d *Document) fragment() *schema.Node {
	n := d.Root
	for isWrapper := true; isWrapper && len(n.Attrs) == 0 && len(n.Children) == 1 && n.Children[0].Pos == n.Pos; {
		n.Children[0].EndComments, n.EndComments = append(n.Children[0].EndComments, n.EndComments...), nil
		n = n.Children[0]
		isWrapper = n.Name == containerPath || n.Name == serverPath
	}
	return n
}

// Caches returns the caches and templates that an <infinispan> element declares.
func Caches(root *schema.Node) []*schema.Node {
	var caches []*schema.Node
	if container := root.Find("cache-container"); container != nil {
		for _, c := range container.Children {
			if c.IsCache() {
				caches = append(caches, c)
			}
		}
	}
	return caches
}

// Parse reads a configuration. The document is nil if a syntax error left nothing to go on with.
func Parse(name string, data []byte, opts Options) (*Document, Diagnostics) {
	p := &parser{opts: opts, bytes: len(data)}
	src := newSource(name, data, schema.Position{}, &p.diags)
	if src == nil {
		return nil, p.diags
	}
	root := p.read(src)
	if root == nil {
		return nil, p.diags
	}
	doc := &Document{Root: root, Includes: p.includes}
	if p.lone != nil && p.lone.Attr("name") == nil {
		stem := strings.TrimSuffix(filepath.Base(name), filepath.Ext(name))
		p.lone.Put("name", schema.Attr{Value: cmp.Or(opts.CacheName, stem), Pos: p.lone.Pos, Literal: true})
		doc.unnamed = true
	}
	(&binder{diags: &p.diags, target: opts.Target}).element(root, schema.Language(), 0)
	if !opts.KeepOldForms {
		upgrade(root, opts.Scope, &p.diags)
	}
	for i, d := range p.diags {
		if d.Code == "old-language" && opts.Target.Major() >= 7 {
			p.diags[i].Severity = Error
		}
	}
	return doc, p.diags
}

// Check returns a copy of n that is checked as a file is. n is a cache, a
// template or another element that can be a file's root, as builders or the
// Raft log give it. The copy is nil if n is none of those.
func Check(n *schema.Node) (*schema.Node, Diagnostics) {
	var diags Diagnostics
	decl, _ := findRoot(n.Name, n)
	if decl == nil {
		reportRoot(n.Name, n.Pos, &diags)
		return nil, diags
	}
	n = n.Clone()
	(&binder{diags: &diags}).element(n, decl, 0)
	upgrade(n, Scope{}, &diags)
	return n, diags
}

// parser is the state of one call of Parse.
type parser struct {
	opts     Options
	diags    Diagnostics
	includes []string
	// lone is the cache that is the file's root, if one is.
	lone         *schema.Node
	bytes, items int
	exhausted    bool
	// embedded is set for the template of a Kubernetes resource.
	embedded bool
}

// read returns the unchecked <infinispan> element of a source, or nil.
func (p *parser) read(src *schema.Source) *schema.Node {
	var docs []*value
	switch Detect(src.Text, cmp.Or(p.opts.Format, FormatOf(src.Name))) {
	case XML:
		return p.rootOfXML(p.readXML(src, 0))
	case JSON:
		if v := p.readJSON(src); v != nil {
			docs = append(docs, v)
		}
	case YAML:
		docs = p.readYAML(src)
	}
	switch {
	case len(docs) == 0:
		return nil
	case !p.embedded && slices.ContainsFunc(docs, isResource):
		return p.rootOfResources(docs)
	case len(docs) > 1:
		p.errorf("several-documents", docs[1].pos, "a second YAML document starts here").
			WithHint("list the caches under caches, or give each document a file of its own")
		return nil
	}
	return p.rootOfValue(docs[0])
}

func (p *parser) errorf(code string, pos schema.Position, format string, args ...any) *Diagnostic {
	return p.diags.Add(Error, code, pos, format, args...)
}

func (p *parser) reportEmpty(src *schema.Source) {
	p.errorf("empty", schema.Position{Source: src, Line: 1, Column: 1}, "there is no configuration in it").
		WithHint("a configuration starts with infinispan, cache-container or a cache")
}

// spend counts one item at some depth, and reports whether the limits allow it.
func (p *parser) spend(pos schema.Position, depth int) bool {
	switch p.items++; {
	case p.exhausted:
	case depth > maxDepth:
		p.exceed(pos, "the nesting is deeper than the limit of %d levels", maxDepth)
	case p.items > maxItems:
		p.exceed(pos, "there are more than the limit of %d elements and values, with includes and aliases expanded", maxItems)
	}
	return !p.exhausted
}

// exceed reports a limit, which ends the reading.
func (p *parser) exceed(pos schema.Position, format string, limit int) {
	p.errorf("limit", pos, format, limit)
	p.exhausted = true
}
