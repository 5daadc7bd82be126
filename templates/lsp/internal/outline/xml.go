package outline

import (
	"html"
	"slices"
	"strings"

	"github.com/gridform/gridform/templates/lsp/internal/text"
)

const afterXMLName = spaces + `<>/="'`

func (s *scanner) xmlDocument() *Node {
	doc := &Node{}
	open := []*Node{doc}
	for s.more() {
		switch top := open[len(open)-1]; {
		case s.has("<!--"):
			s.past("-->")
		case s.has("<![CDATA["):
			n := s.add(top, Content)
			s.past("[CDATA[")
			n.Value = s.past("]]>")
			n.End = s.at
		case s.has("<?"):
			s.past("?>")
		case s.has("<!"):
			s.past(">")
		case s.has("</"):
			open = s.endTag(open)
		case s.has("<"):
			if n := s.add(top, Element); s.startTag(n) && len(open) < maxDepth {
				open = append(open, n)
			}
		default:
			s.content(top)
		}
	}
	s.abandon(open[1:])
	return doc
}

func (s *scanner) content(parent *Node) {
	start := s.at
	if s.skip(spaces); s.endsAt(s.at, "<") {
		return
	}
	n := s.add(parent, Content)
	n.Literal = text.Span{Start: n.Start, End: n.Start + len(strings.TrimRight(s.until("<"), spaces))}
	n.Shape, n.Value = Scalar, html.UnescapeString(s.src[start:s.at])
}

func (s *scanner) xmlName() (string, text.Span) {
	name := s.until(afterXMLName)
	return name, text.Span{Start: s.at - len(name), End: s.at}
}

// startTag reports whether the element is left open.
func (s *scanner) startTag(n *Node) bool {
	s.at++
	n.Name, n.Key = s.xmlName()
	for {
		switch s.skip(spaces); {
		case !s.more() || s.has("<"):
			n.Partial = true
			return true
		case s.has("/>"), s.has(">"):
			isOpen := s.past(">") == ""
			n.End = s.at
			return isOpen
		case s.sees(afterXMLName):
			s.at++
		default:
			s.attribute(s.add(n, Attribute))
		}
	}
}

var attributeSpace = strings.NewReplacer("\n", " ", "\t", " ")

func (s *scanner) attribute(a *Node) {
	a.Name, a.Key = s.xmlName()
	if s.skip(spaces); !s.has("=") {
		a.Partial = true
		return
	}
	s.at++
	afterSign := s.at
	if s.skip(spaces); !s.sees(`"'`) {
		s.at = afterSign
	}
	start := s.at
	raw := s.attributeValue()
	a.Shape, a.Value, a.Literal = Scalar, html.UnescapeString(attributeSpace.Replace(raw)), text.Span{Start: start, End: s.at}
}

// attributeValue takes one word for a value whose quotes are missing or not closed.
func (s *scanner) attributeValue() string {
	if s.sees(`"'`) {
		quote := s.src[s.at : s.at+1]
		s.at++
		start := s.at
		raw := s.until(quote + "<")
		// After a=" the next quote opens the next attribute's value.
		if s.has(quote) && (!strings.HasSuffix(raw, "=") || s.endsAt(s.at+1, spaces+"/><")) {
			s.at++
			return raw
		}
		s.at = start
	}
	word := s.until(spaces + "<>")
	if s.has(">") && strings.HasSuffix(word, "/") {
		s.at--
		return word[:len(word)-1]
	}
	return word
}

// endTag closes the innermost element with its name, and is ignored if there is none.
func (s *scanner) endTag(open []*Node) []*Node {
	s.at += len("</")
	name, span := s.xmlName()
	if s.skip(spaces); s.has(">") {
		s.at++
	}
	for i := len(open) - 1; i > 0; i-- {
		if open[i].Name == name {
			s.abandon(open[i+1:])
			open[i].closing, open[i].End = span, s.at
			return open[:i]
		}
	}
	return open
}

// abandon ends elements that have no end tag. Each gives its parent the children that, by their indentation, are not its own.
func (s *scanner) abandon(open []*Node) {
	for _, n := range slices.Backward(open) {
		if n.Parent.Kind == Document {
			return
		}
		own, first := indentation(s.src, n.Start)
		outer, _ := indentation(s.src, n.Parent.Start)
		i := slices.IndexFunc(n.Children, func(c *Node) bool {
			inner, startsLine := indentation(s.src, c.Start)
			switch {
			case c.Kind == Attribute:
				return false
			case n.Partial:
				return !startsLine || inner <= own
			}
			return first && own > outer && startsLine && inner <= own
		})
		if i >= 0 {
			for _, c := range n.Children[i:] {
				c.Parent = n.Parent
			}
			n.Parent.Children, n.Children = append(n.Parent.Children, n.Children[i:]...), n.Children[:i:i]
		}
	}
}
