package outline

import (
	"encoding/json"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/gridform/gridform/templates/lsp/internal/text"
)

// This file reads JSON, and what YAML has in common with it: braces, brackets and quotes.

func (s *scanner) jsonDocument() *Node {
	doc := &Node{}
	if s.skipFlowSpace(spaces); s.sees("{[") {
		s.outermostFlow(doc, -1, 0)
	}
	return doc
}

// outermostFlow goes by the brackets if they pair up, and otherwise reads again by the indentation.
func (s *scanner) outermostFlow(n *Node, indent, depth int) {
	start, nodes := s.at, s.nodes
	if s.flow(n, indent, depth); s.unbalanced && !s.byIndent {
		s.at, s.nodes, s.byIndent, n.Children = start, nodes, true, nil
		s.flow(n, indent, depth)
	}
}

// flow reads a map or list. indent is that of the line on which it opens, or -1 if that tells nothing.
func (s *scanner) flow(n *Node, indent, depth int) {
	closer := "}"
	if n.Shape, n.Flow = Map, true; s.has("[") {
		n.Shape, closer = List, "]"
	}
	s.at++
	if n.End = s.at; depth > maxDepth {
		s.at = len(s.src)
	}
	for {
		before := s.at
		if s.skipFlowSpace(spaces + ","); !s.more() {
			s.unbalanced = true
			return
		}
		own, first := indentation(s.src, s.at)
		if s.byIndent && first && (own < indent || own == indent && !s.sees("}]")) {
			s.at = before
			return
		}
		if !first || own == 0 {
			own = indent
		}
		switch {
		case s.has(closer):
			s.at++
			n.End = s.at
			return
		case s.has("}"):
			s.unbalanced = true
			return
		case s.sees("]:"):
			s.at++
		case n.Shape == List:
			s.flowValue(s.add(n, Item), own, depth)
		case s.sees("{["): // its key is missing
			s.flow(&Node{}, own, depth+1)
		default:
			s.flowField(s.add(n, Field), own, depth)
		}
	}
}

func (s *scanner) flowField(f *Node, indent, depth int) {
	f.Name, f.Key = s.scalar(indent, true)
	if !s.colonFollows() {
		f.Partial = true
		return
	}
	afterColon := s.at
	f.End = afterColon
	s.skipFlowSpace(spaces)
	start := s.at
	if own, first := indentation(s.src, start); s.endsAt(start, ",:}]") || s.byIndent && first && own <= indent && !s.sees("{[") {
		s.at = afterColon
		return
	}
	if s.flowValue(f, indent, depth); f.Shape == Scalar && s.colonFollows() { // that was the next key
		f.Shape, f.Value, f.Literal, s.at = Empty, "", text.Span{}, afterColon
	}
}

// colonFollows moves over the colon, if there is one.
func (s *scanner) colonFollows() bool {
	before := s.at
	if s.skipFlowSpace(spaces); s.has(":") {
		s.at++
		return true
	}
	s.at = before
	return false
}

func (s *scanner) flowValue(n *Node, indent, depth int) {
	if !s.json && s.properties(n) {
		return
	}
	if s.sees("{[") {
		s.flow(n, indent, depth+1)
	} else {
		s.scalarValue(n, indent, true)
	}
}

func (s *scanner) skipFlowSpace(set string) {
	for {
		switch s.skip(set); {
		case s.json && s.has("//"), !s.json && s.has("#"):
			s.until("\n")
		case s.json && s.has("/*"):
			s.at += len("/*")
			s.past("*/")
		default:
			return
		}
	}
}

func (s *scanner) scalarValue(n *Node, indent int, inFlow bool) {
	n.Shape = Scalar
	n.Value, n.Literal = s.scalar(indent, inFlow)
	switch s.src[n.Literal.Start:n.Literal.End] {
	case "", "~", "null", "Null", "NULL":
		n.null = true
	}
}

// scalar reads text with or without quotes. In YAML, quotes may go on in lines that are indented by more than indent.
func (s *scanner) scalar(indent int, inFlow bool) (string, text.Span) {
	start := s.at
	var value string
	switch {
	case s.sees(`"'`):
		value = s.quoted(indent)
	case s.json:
		value = s.until(spaces + `,:[]{}"`)
	default:
		value = s.plain(inFlow)
	}
	return value, text.Span{Start: start, End: s.at}
}

// plain stops before a comment, or the colon of a key.
func (s *scanner) plain(inFlow bool) string {
	start, ends := s.at, "\n"
	if inFlow {
		ends += ",[]{}"
	}
	for !s.endsAt(s.at, ends) && !s.has(" #") && !s.has("\t#") && (!s.has(":") || !s.endsAt(s.at+1, blanks+ends)) {
		s.at++
	}
	value := strings.TrimRight(s.src[start:s.at], blanks)
	s.at = start + len(value)
	return value
}

// quoted takes one word if the quotes are not closed.
func (s *scanner) quoted(indent int) string {
	start, quote := s.at, s.src[s.at]
	for s.at++; s.at < len(s.src); s.at++ {
		c := s.src[s.at]
		if c == '\\' && quote == '"' || quote == '\'' && s.has("''") {
			s.at++
			continue
		}
		if c == quote && s.endsAt(s.at+1, spaces+",:]}/#") {
			s.at++
			return unquote(s.src[start:s.at])
		}
		if c == quote || c == '\n' && (s.json || !s.continues(s.at+1, indent)) {
			break
		}
	}
	s.at = start + 1
	return s.until(spaces + ",]}")
}

// continues reports whether the line at an offset is blank, or indented by more than indent.
func (s *scanner) continues(offset, indent int) bool {
	width := len(s.src[offset:]) - len(strings.TrimLeft(s.src[offset:], blanks))
	return width > indent || s.endsAt(offset+width, "\n")
}

func unquote(literal string) string {
	value := literal[1 : len(literal)-1]
	if strings.ContainsAny(value, "\\'\n") && json.Unmarshal([]byte(literal), &value) != nil {
		return decodeYAML(literal, value)
	}
	return value
}

func decodeYAML(literal, fallback string) string {
	var decoded struct{ Value string }
	if yaml.Unmarshal([]byte("value: "+literal+"\n"), &decoded) != nil {
		return fallback
	}
	return decoded.Value
}
