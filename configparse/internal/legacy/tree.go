package legacy

import (
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

// imply sets a value that nobody wrote, unless the path has one. pos is its cause.
func imply(n *schema.Node, path, value string, pos schema.Position) {
	if attrAt(n, path) == nil {
		n.Put(path, schema.Attr{Value: value, Pos: pos})
	}
}

// attrAt returns the attribute at a dotted path, or nil.
func attrAt(n *schema.Node, path string) *schema.Attr {
	parent, name := splitPath(path)
	if parent != "" {
		n = n.Find(parent)
	}
	return n.Attr(name)
}

func splitPath(path string) (parent, name string) {
	if i := strings.LastIndexByte(path, '.'); i >= 0 {
		return path[:i], path[i+1:]
	}
	return "", path
}

// ensure is [schema.Node.Ensure] for a path that may be empty.
func ensure(n *schema.Node, path string, pos schema.Position) *schema.Node {
	if path == "" {
		return n
	}
	return n.Ensure(path, pos)
}

// take removes the first child with that name and returns it, or nil.
func take(parent *schema.Node, name string) *schema.Node {
	c := parent.Find(name)
	parent.Children = slices.DeleteFunc(parent.Children, func(other *schema.Node) bool { return other == c })
	return c
}

func walk(n *schema.Node, visit func(*schema.Node)) {
	visit(n)
	for _, c := range n.Children {
		walk(c, visit)
	}
}

func setNamespace(n *schema.Node, namespace string) {
	walk(n, func(c *schema.Node) { c.Namespace = namespace })
}

// keepComments gives the comments of a tree that is left out to the element that held it.
func keepComments(gone, holder *schema.Node) {
	walk(gone, func(n *schema.Node) {
		holder.EndComments = append(append(holder.EndComments, n.Comments...), n.EndComments...)
	})
}

func renameTo(name string) func(*translator, *schema.Node) {
	return func(_ *translator, n *schema.Node) { n.Name = name }
}

// liftProperties moves the properties that paths names to their places in n, so that rules see them.
func liftProperties(n *schema.Node, paths map[string]string) {
	for list := range n.All(properties.name) {
		list.Children = slices.DeleteFunc(list.Children, func(p *schema.Node) bool {
			path, value := paths[p.Text("name")], p.Attr("value")
			// One that is malformed stays, for the check to report.
			if p.Name != "property" || path == "" || value == nil || len(p.Attrs) > 2 || len(p.Children) > 0 {
				return false
			}
			n.Put(path, *value)
			keepComments(p, n)
			return true
		})
	}
	n.Children = slices.DeleteFunc(n.Children, func(c *schema.Node) bool {
		emptied := c.Name == properties.name && isEmpty(c)
		if emptied {
			keepComments(c, n)
		}
		return emptied
	})
}

func isEmpty(n *schema.Node) bool { return len(n.Attrs) == 0 && len(n.Children) == 0 }
