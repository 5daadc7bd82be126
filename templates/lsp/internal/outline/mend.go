package outline

import (
	"encoding/xml"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/gridform/gridform/configparse"
)

// Mended is a tree written out with no error of syntax.
type Mended struct {
	Text string
	// Each node has a line of its own, so a position's line is enough to find it.
	lines []*Node
}

// Node returns the node that was written on a line, which counts from 1, or nil.
func (m Mended) Node(line int) *Node {
	if line < 1 || line > len(m.lines) {
		return nil
	}
	return m.lines[line-1]
}

// Mend writes what the text would be if all that is open were closed, and all that is only begun left out.
func (t *Tree) Mend() Mended {
	m := &mender{lines: []*Node{t.Documents[0]}, anchors: map[string]bool{}}
	if t.Format == configparse.XML {
		for _, root := range t.Documents[0].Children {
			if root.Kind == Element && m.element(root) {
				break
			}
		}
		return Mended{m.String(), m.lines}
	}
	for _, doc := range t.Documents {
		if doc.Shape != Map {
			continue
		}
		if m.Len() > 0 {
			m.startLine(doc)
			m.WriteString("--- ")
			m.needsYAML = true
		}
		m.value(doc)
	}
	if m.needsYAML {
		return Mended{"--- " + m.String(), m.lines}
	}
	return Mended{m.String(), m.lines}
}

type mender struct {
	strings.Builder
	lines   []*Node
	anchors map[string]bool // those whose values are complete
	// needsYAML is set by what JSON cannot say.
	needsYAML bool
}

func (m *mender) startLine(n *Node) {
	m.WriteByte('\n')
	m.lines = append(m.lines, n)
}

var (
	xmlName    = regexp.MustCompile(`^([A-Za-z_][\w.-]*:)?[A-Za-z_][\w.-]*$`)
	anchorName = regexp.MustCompile(`^&[\w-]+$`)
)

// element reports whether it wrote n.
func (m *mender) element(n *Node) bool {
	if n.Omitted || !xmlName.MatchString(n.Name) {
		return false
	}
	m.startLine(n)
	m.WriteString("<" + n.Name)
	for _, a := range n.Children {
		if a.Kind == Attribute && !a.Partial && !a.Omitted && xmlName.MatchString(a.Name) {
			m.startLine(a)
			m.WriteString(a.Name + `="` + escapeXML(a.Value) + `"`)
		}
	}
	m.WriteByte('>')
	for _, c := range n.Children {
		if c.Kind == Element {
			m.element(c)
		} else if c.Kind == Content && !c.Omitted {
			m.WriteString(escapeXML(c.Value))
		}
	}
	m.WriteString("</" + n.Name + ">")
	return true
}

func (m *mender) value(n *Node) {
	if n.alias != "" && m.anchors[n.alias[1:]] {
		m.WriteString(n.alias + " ")
		return
	}
	if anchorName.MatchString(n.anchor) {
		m.WriteString(n.anchor + " ")
		m.needsYAML, m.anchors[n.anchor[1:]] = true, false
		defer func() { m.anchors[n.anchor[1:]] = true }()
	}
	switch {
	case n.Shape == Map:
		m.collection(n, '{', '}')
	case n.Shape == List:
		m.collection(n, '[', ']')
	case n.Shape == Scalar && !n.null:
		m.WriteString(quote(n.Value))
	default:
		m.WriteString("null")
	}
}

// maxKeyLength is how far YAML looks for the colon of a key.
const maxKeyLength = 1024

func (m *mender) collection(n *Node, opener, closer byte) {
	m.WriteByte(opener)
	separator := ""
	for _, c := range n.Children {
		key := quote(c.Name) + ": "
		if c.Omitted || c.Partial && len(c.Children) == 0 || len(key) > maxKeyLength {
			continue
		}
		m.WriteString(separator)
		m.startLine(c)
		if c.Name == MergeKey {
			key, m.needsYAML = MergeKey+": ", true
		}
		if c.Kind == Field {
			m.WriteString(key)
		}
		m.value(c)
		separator = ","
	}
	m.WriteByte(closer)
}

func escapeXML(s string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(s)) // a Builder takes every write
	return b.String()
}

// quote writes s on one line, so that JSON and YAML both read it. Neither library's own escapes do for the other.
func quote(s string) string {
	var b strings.Builder
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			b.WriteString(`\` + string(r))
		case r <= 0xFFFF && !unicode.IsPrint(r):
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			b.WriteRune(r)
		}
	}
	return `"` + b.String() + `"`
}
