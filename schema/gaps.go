package schema

// Gap is a setting that gridform does not honour.
type Gap struct {
	// Path is the setting's, or that of the element which holds it.
	Path    string
	Support Support
	Why     string
	Pos     Position
}

// Gaps lists what an evaluated node asks for and does not get. Settings that
// are at their default ask for nothing, nor do elements with enabled="false".
// A gap is named once, at the outermost element that has it.
func (n *Node) Gaps() []Gap {
	var gaps []Gap
	n.gaps(n.Decl.within(Traits{Support: Honoured}), Honoured, "", &gaps)
	return gaps
}

// gaps adds those that are more serious than reported, the worst so far on the way down.
func (n *Node) gaps(traits Traits, reported Support, prefix string, gaps *[]Gap) {
	if n.Text("enabled") == "false" {
		return
	}
	if n.Decl.Optional && traits.Support > reported {
		path := n.Name
		if prefix != "" {
			path = prefix[:len(prefix)-1]
		}
		*gaps = append(*gaps, Gap{path, traits.Support, traits.Why, n.Pos})
		reported = traits.Support
	}
	named := "" // neighbours that share a reason are named once
	for _, a := range n.Attrs {
		if a.Value == a.Decl.Default || a.From == FromDefault {
			continue
		}
		t := a.Decl.within(traits)
		if a.Decl.gap != nil && !a.Unknown {
			if level, why := a.Decl.gap(a.Value); level != 0 {
				t.Support, t.Why = level, why
			}
		}
		if t.Support > reported && t.Why != named && (!a.Unknown || t.Support > NoEffect) {
			*gaps = append(*gaps, Gap{prefix + a.Name, t.Support, t.Why, a.Pos})
			named = t.Why
		}
	}
	if named != "" && named == traits.Why {
		reported = traits.Support
	}
	for _, c := range n.Children {
		c.gaps(c.Decl.within(traits), reported, prefix+c.Name+".", gaps)
	}
}
