package legacy

import "github.com/gridform/gridform/schema"

// merged returns a new tree of checked elements laid over each other, as
// Infinispan read them one after another into the same settings. It is nil for no elements.
func merged(rule *element, layers ...*schema.Node) *schema.Node {
	if len(layers) == 0 {
		return nil
	}
	n := &schema.Node{}
	for _, layer := range layers {
		mergeInto(n, layer, rule)
	}
	return n
}

func mergeInto(n, over *schema.Node, rule *element) {
	n.Name, n.Pos = over.Name, over.Pos
	n.Comments, n.EndComments = append(n.Comments, over.Comments...), append(n.EndComments, over.EndComments...)
	for _, a := range over.Attrs {
		n.Put(a.Name, a)
	}
	for _, c := range over.Children {
		switch inner := rule.child(c.Name); {
		case inner == nil:
			n.Children = append(n.Children, c.Clone())
		case inner.repeats:
			n.Children = append(n.Children, merged(inner, c))
		default:
			earlier := n.Ensure(c.Name, c.Pos)
			if inner.replaces {
				earlier.Attrs, earlier.Children = nil, nil
			}
			mergeInto(earlier, c, inner)
		}
	}
}
