package schema

import (
	"iter"
	"slices"
	"strings"
)

// Node is one element of a configuration, whatever syntax it came in. Trees
// share nodes, so once a tree is handed on, change only a [Node.Clone].
type Node struct {
	Name string
	// Decl is nil until the node has been checked against the language.
	Decl     *Element
	Attrs    []Attr
	Children []*Node
	Pos      Position
	// Namespace is the XML namespace that the element was written in, if any.
	Namespace string
	// From names the cache or template that wrote the element.
	From string
	// Comments stand before the element, and EndComments after its last child.
	Comments, EndComments []string
}

// Attr is one setting of a node.
type Attr struct {
	Name, Value string
	Decl        *Attribute
	// Spelling is how a canonical size or duration was written, such as 5s, or "".
	Spelling string
	Pos      Position
	// From names the cache or template that wrote the value. It is [FromDefault]
	// for a value that others imply.
	From string
	// Literal values are not searched for placeholders.
	Literal bool
	// Unknown values are invalid or have an unresolved placeholder. That has
	// been reported, so no rule should draw conclusions from them.
	Unknown  bool
	Comments []string
}

// FromDefault is the origin of a value that nobody wrote.
const FromDefault = "default"

// Attr returns the attribute with that name, or nil. n may be nil.
func (n *Node) Attr(name string) *Attr {
	if n != nil {
		for i := range n.Attrs {
			if n.Attrs[i].Name == name {
				return &n.Attrs[i]
			}
		}
	}
	return nil
}

// Text returns the value written for an attribute, or "". n may be nil.
func (n *Node) Text(name string) string {
	if a := n.Attr(name); a != nil {
		return a.Value
	}
	return ""
}

// Find returns the first element at a dotted path below n, or nil. n may be nil.
func (n *Node) Find(path string) *Node {
	for name := range strings.SplitSeq(path, ".") {
		n = n.child(name)
	}
	return n
}

func (n *Node) child(name string) *Node {
	if n != nil {
		for _, c := range n.Children {
			if c.Name == name {
				return c
			}
		}
	}
	return nil
}

// All yields the children with that name. n may be nil.
func (n *Node) All(name string) iter.Seq[*Node] {
	return func(yield func(*Node) bool) {
		if n == nil {
			return
		}
		for _, c := range n.Children {
			if c.Name == name && !yield(c) {
				return
			}
		}
	}
}

// IsCache reports whether a checked node declares a cache or a template.
func (n *Node) IsCache() bool { return n.Decl != nil && n.Decl.Cache != "" }

// Clone returns a deep copy.
func (n *Node) Clone() *Node {
	c := *n
	c.Attrs = slices.Clone(n.Attrs)
	c.Children = make([]*Node, len(n.Children))
	for i, child := range n.Children {
		c.Children[i] = child.Clone()
	}
	return &c
}

// Put sets the attribute at a dotted path to a, adding elements on the way.
func (n *Node) Put(path string, a Attr) {
	if i := strings.LastIndexByte(path, '.'); i >= 0 {
		n, path = n.Ensure(path[:i], a.Pos), path[i+1:]
	}
	a.Name, a.Decl = path, nil
	if n.Decl != nil {
		a.Decl = n.Decl.Attribute(path)
	}
	if old := n.Attr(path); old != nil {
		*old = a
		return
	}
	n.Attrs = append(n.Attrs, a)
}

// Ensure returns the element at a dotted path, adding at pos those that are missing.
func (n *Node) Ensure(path string, pos Position) *Node {
	for name := range strings.SplitSeq(path, ".") {
		child := n.child(name)
		if child == nil {
			child = &Node{Name: name, Pos: pos, From: n.From}
			if n.Decl != nil {
				child.Decl = n.Decl.Child(name)
			}
			n.Children = append(n.Children, child)
		}
		n = child
	}
	return n
}

// Unset removes an attribute.
func (n *Node) Unset(name string) {
	n.Attrs = slices.DeleteFunc(n.Attrs, func(a Attr) bool { return a.Name == name })
}
