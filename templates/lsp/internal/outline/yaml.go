package outline

import (
	"math"
	"strings"

	"github.com/gridform/gridform/templates/lsp/internal/text"
)

// MergeKey is the key with which YAML adds the keys of another map to its own.
const MergeKey = "<<"

// yamlScanner reads line by line, so that a broken line spoils no other.
type yamlScanner struct {
	*scanner
	documents []*Node
	open      []level
	lineStart int
}

// level is a node that the next lines may belong to.
type level struct {
	*Node
	column int
	// bareColumn is that of its value, if that is [Node.Bare].
	bareColumn int
}

func (s *scanner) yamlDocuments() []*Node {
	y := &yamlScanner{scanner: s}
	for y.begin(); y.more(); y.past("\n") {
		y.lineStart = y.at
		if (y.has("---") || y.has("...")) && y.endsAt(y.at+3, spaces) {
			y.begin()
			y.at += 3
		} else if y.has("%") {
			continue
		}
		y.line()
	}
	return y.documents
}

func (y *yamlScanner) begin() {
	if len(y.open) == 0 || y.open[0].Shape != Empty {
		doc := &Node{Span: text.Span{Start: y.at}}
		y.documents, y.open = append(y.documents, doc), []level{{Node: doc, column: -1}}
		y.nodes++
	}
}

func (y *yamlScanner) top() *level { return &y.open[len(y.open)-1] }

func (y *yamlScanner) push(n *Node, column int) {
	if len(y.open) < maxDepth {
		y.open = append(y.open, level{Node: n, column: column})
	}
}

func (y *yamlScanner) popWhile(closed func(*level) bool) {
	for len(y.open) > 1 && closed(y.top()) {
		y.open = y.open[:len(y.open)-1]
	}
}

func (s *scanner) atLineEnd() bool {
	s.skip(blanks)
	return s.endsAt(s.at, "\n#")
}

func (y *yamlScanner) line() {
	for !y.atLineEnd() && y.more() {
		start, column := y.at, y.at-y.lineStart
		if y.has("-") && y.endsAt(y.at+1, spaces) {
			item := y.add(y.holder(column, List), Item)
			y.at++
			item.End = y.at
			y.push(item, column)
			continue
		}
		name, key, isKey := y.key()
		afterColon := y.at
		if y.at = start; !isKey {
			y.loneValue(column)
			return
		}
		f := y.add(y.holder(column, Map), Field)
		f.Name, f.Key, f.End, y.at = name, key, afterColon, afterColon
		y.push(f, column)
		y.value(f, column)
		return
	}
}

func (y *yamlScanner) key() (string, text.Span, bool) {
	if y.sees("&!") {
		y.properties(&Node{})
	}
	if y.atLineEnd() || y.sees("{[|>") {
		return "", text.Span{}, false
	}
	name, span := y.scalar(math.MaxInt, false)
	if y.skip(blanks); !y.has(":") {
		return "", text.Span{}, false
	}
	y.at++
	return name, span, true
}

// holder returns the map that a key at a column belongs to, or the list that a dash does.
func (y *yamlScanner) holder(column int, shape Shape) *Node {
	fits := func(l *level) bool { return (l.Shape == Empty || l.Shape == shape) && !l.Flow && l.alias == "" }
	// A list need not be indented under its key.
	y.popWhile(func(l *level) bool {
		return l.column > column || l.column == column && (shape == Map || l.Kind == Item || !fits(l))
	})
	if top := y.top(); top.Bare { // it was a key that lacks its colon
		key, keyColumn := top.AsKey(), top.bareColumn
		top.Shape, top.Bare, top.Value, top.Literal, top.Children = Map, false, "", text.Span{}, []*Node{key}
		if column > keyColumn {
			y.push(key, keyColumn)
		}
	}
	if y.popWhile(func(l *level) bool { return !fits(l) }); !fits(y.top()) {
		return &Node{}
	}
	y.top().Shape = shape
	return y.top().Node
}

// loneValue reads what has no key on its line: a value, more of one, or the start of a key.
func (y *yamlScanner) loneValue(column int) {
	y.popWhile(func(l *level) bool { return l.column >= column })
	switch top := y.top(); {
	case top.Flow || top.alias != "" || top.Shape == List:
	case top.Shape == Scalar:
		if more := y.plain(false); !top.block && len(top.Value) < maxFolded {
			top.Value, top.Literal.End, top.Bare = top.Value+" "+more, y.at, false
		}
	case top.Shape == Map || top.Partial:
		f := y.add(top.Node, Field)
		f.Name, f.Key = y.scalar(math.MaxInt, false)
		f.Partial, top.Shape = true, Map
		y.push(f, column)
	default:
		y.value(top.Node, top.column)
		top.Bare, top.bareColumn = top.Shape == Scalar && !top.block, column
	}
}

// maxFolded is the length from which a plain scalar takes no further lines.
const maxFolded = 64 << 10

// value reads the rest of the line, and the lines of a value that starts there.
func (y *yamlScanner) value(n *Node, indent int) {
	switch {
	case y.atLineEnd() || y.properties(n) || y.atLineEnd():
	case y.sees("{["):
		y.outermostFlow(n, indent, len(y.open))
	case y.sees("|>"):
		y.blockScalar(n, indent)
	default:
		y.scalarValue(n, indent, false)
	}
}

// properties reads an anchor and a tag. It reports whether an alias follows them, and reads that too.
func (s *scanner) properties(n *Node) bool {
	for s.sees("&!*") {
		word := s.until(spaces + ",[]{}")
		switch n.End = s.at; word[0] {
		case '&':
			n.anchor = word
		case '*':
			n.alias = word
			return true
		}
		s.skip(blanks)
	}
	return false
}

func (y *yamlScanner) blockScalar(n *Node, indent int) {
	n.Shape, n.block, n.Literal.Start = Scalar, true, y.at
	y.until("\n")
	for n.Literal.End = y.at; y.at < len(y.src) && y.continues(y.at+1, max(indent, 0)); {
		if y.at++; strings.TrimLeft(y.until("\n"), blanks) != "" {
			n.Literal.End = y.at
		}
	}
	y.at = n.Literal.End
	n.Value = decodeYAML(y.src[n.Literal.Start:n.Literal.End], "")
}
