// Package outline finds the structure of XML, JSON and YAML that is being typed.
// Unlike configparse it never fails, and knows where everything ends. It knows
// nothing of settings: [Tree.Mend] gives the real parser a text that it can read.
package outline

import (
	"slices"
	"sort"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/templates/lsp/internal/text"
)

// Kind is what a node is in its syntax.
type Kind uint8

// The kinds of node.
const (
	Document  Kind = iota
	Element        // in XML; its attributes are its first children
	Attribute      // in XML
	Content        // text in XML
	Field          // a key in JSON or YAML, with its value
	Item           // a value in a list
)

// Shape is what a node has for a value.
type Shape uint8

// The shapes. An element's is always Empty.
const (
	Empty Shape = iota
	Scalar
	Map
	List
)

// Node is one part of a text.
type Node struct {
	text.Span
	Kind     Kind
	Shape    Shape
	Parent   *Node
	Children []*Node
	// Name and Value are decoded. Key and Literal are where they are written, with their quotes.
	Name, Value  string
	Key, Literal text.Span
	// Partial marks a key with no colon, an attribute with no =, and a tag with no >.
	Partial bool
	// Bare marks a YAML scalar that a colon after it would turn into a key.
	Bare bool
	// Flow marks a node whose children are in braces or brackets.
	Flow bool
	// Omitted nodes are left out of the mended text.
	Omitted bool

	closing       text.Span // the name in an element's end tag
	anchor, alias string
	null, block   bool
}

// Local returns the name without its prefix or namespace.
func (n *Node) Local() string { return n.Name[strings.LastIndexByte(n.Name, ':')+1:] }

// Child returns the first child with that name, or nil. n may be nil.
func (n *Node) Child(name string) *Node {
	if n != nil {
		if i := slices.IndexFunc(n.Children, func(c *Node) bool { return c.Name == name }); i >= 0 {
			return n.Children[i]
		}
	}
	return nil
}

// Within reports whether n, which may be nil, is outer or a part of it.
func (n *Node) Within(outer *Node) bool {
	for n != nil && n != outer {
		n = n.Parent
	}
	return n != nil
}

// AsKey returns the key that a [Node.Bare] scalar may be the start of.
func (n *Node) AsKey() *Node {
	return &Node{Span: n.Literal, Kind: Field, Parent: n, Name: n.Value, Key: n.Literal, Partial: true}
}

// Prefix returns the XML prefix that stands for a namespace that match accepts.
func (n *Node) Prefix(match func(namespace string) bool) (string, bool) {
	for ; n != nil; n = n.Parent {
		for _, a := range n.Children {
			if prefix, ok := strings.CutPrefix(a.Name, "xmlns:"); ok && match(a.Value) {
				return prefix, true
			}
		}
	}
	return "", false
}

// Tree is the outline of a text.
type Tree struct {
	*text.Text
	Format configparse.Format
	// Documents has at least one, and only in YAML more.
	Documents []*Node
}

// Scan outlines a text.
func Scan(t *text.Text, format configparse.Format) *Tree {
	s := &scanner{src: t.Content, json: format == configparse.JSON}
	if strings.HasPrefix(s.src, text.BOM) {
		s.at = len(text.BOM)
	}
	tree := &Tree{Text: t, Format: format}
	switch {
	case len(s.src) > configparse.MaxFileSize:
		tree.Documents = []*Node{{}}
	case format == configparse.XML:
		tree.Documents = []*Node{s.xmlDocument()}
	case format == configparse.JSON:
		tree.Documents = []*Node{s.jsonDocument()}
	default:
		tree.Documents = s.yamlDocuments()
	}
	for _, doc := range tree.Documents {
		enclose(doc)
	}
	return tree
}

// enclose stretches each node over its parts.
func enclose(n *Node) {
	n.End = max(n.End, n.Start, n.Key.End, n.Literal.End)
	for _, c := range n.Children {
		enclose(c)
		n.End = max(n.End, c.End)
	}
}

// At returns the node whose name or scalar has the byte at an offset, or nil.
// An element's name counts from its <.
func (t *Tree) At(offset int) (n *Node, inName bool) {
	for nodes := t.Documents; ; nodes = n.Children {
		i := sort.Search(len(nodes), func(i int) bool { return nodes[i].Start > offset })
		if i == 0 {
			return nil, false
		}
		if n = nodes[i-1]; offset < n.Key.End || n.Literal.Holds(offset) {
			return n, offset < n.Key.End
		}
	}
}

// Focus returns the outline of the configuration at an offset. That is t itself, but
// for Kubernetes resources: there it is the Cache's template, and nil outside one.
func (t *Tree) Focus(offset int) *Tree {
	if !slices.ContainsFunc(t.Documents, func(doc *Node) bool { return doc.Child("apiVersion") != nil && doc.Child("kind") != nil }) {
		return t
	}
	n, inName := t.At(offset)
	if n == nil || inName || !n.block || n.Name != "template" || n.Parent.Name != "spec" {
		return nil
	}
	// Blanking what comes before keeps every offset.
	_, body, _ := strings.Cut(t.Of(n.Literal), "\n")
	before := []byte(t.Content[:n.Literal.End-len(body)])
	for i, c := range before {
		if c != '\n' {
			before[i] = ' '
		}
	}
	inner := Scan(text.New(string(before)+body), configparse.Detect(body, ""))
	inner.Text = t.Text
	return inner
}
