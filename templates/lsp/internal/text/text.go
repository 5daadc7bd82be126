// Package text converts between the three ways to name a place in a file: byte
// offsets, the parser's lines and characters, and the protocol's UTF-16 units.
package text

import (
	"cmp"
	"slices"
	"sort"
	"strings"
	"unicode/utf16"

	protocol "github.com/tliron/glsp/protocol_3_16"
)

// BOM is the byte order mark, which an editor may count and the parser does not.
const BOM = "\uFEFF"

// Span is the bytes from Start up to End.
type Span struct{ Start, End int }

// Holds reports whether the byte at an offset is in the span.
func (s Span) Holds(offset int) bool { return s.Start <= offset && offset < s.End }

// Edit replaces a span.
type Edit struct {
	Span
	New string
}

// Text is a file's content, and never changes.
type Text struct {
	// Content has only \n for line ends, which moves no line or column.
	Content string
	lines   []int // where each starts
}

var newlines = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// New indexes content.
func New(content string) *Text {
	t := &Text{Content: newlines.Replace(content), lines: []int{0}}
	for i := range len(t.Content) {
		if t.Content[i] == '\n' {
			t.lines = append(t.lines, i+1)
		}
	}
	return t
}

// Of returns the text of a span.
func (t *Text) Of(s Span) string { return t.Content[s.Start:s.End] }

// Offset returns the byte at a position. One past the end of its line, or of the text, is at that end.
func (t *Text) Offset(p protocol.Position) int {
	if uint64(p.Line) >= uint64(len(t.lines)) {
		return len(t.Content)
	}
	return t.advance(t.lines[p.Line], int64(p.Character), utf16.RuneLen)
}

// At returns the byte at a line and column of the parser's, which count from 1.
func (t *Text) At(line, column int) int {
	if line > len(t.lines) {
		return len(t.Content)
	}
	start := t.lines[max(line, 1)-1]
	if start == 0 && strings.HasPrefix(t.Content, BOM) {
		start = len(BOM)
	}
	return t.advance(start, int64(column-1), func(rune) int { return 1 })
}

// advance moves along a line, and stops at the start of a character.
func (t *Text) advance(from int, units int64, width func(rune) int) int {
	for i, r := range t.Content[from:] {
		if units -= int64(width(r)); units < 0 || r == '\n' {
			return from + i
		}
	}
	return len(t.Content)
}

// Position returns the protocol's name for an offset.
func (t *Text) Position(offset int) protocol.Position {
	line := sort.SearchInts(t.lines, offset+1) - 1
	units := 0
	for _, r := range t.Content[t.lines[line]:offset] {
		units += utf16.RuneLen(r)
	}
	return protocol.Position{Line: protocol.UInteger(line), Character: protocol.UInteger(units)}
}

// Range returns the protocol's name for a span.
func (t *Text) Range(s Span) protocol.Range {
	return protocol.Range{Start: t.Position(s.Start), End: t.Position(s.End)}
}

// Span returns the bytes of a range.
func (t *Text) Span(r protocol.Range) Span {
	start := t.Offset(r.Start)
	return Span{start, max(start, t.Offset(r.End))}
}

// TextEdit returns the protocol's form of an edit.
func (t *Text) TextEdit(e Edit) protocol.TextEdit {
	return protocol.TextEdit{Range: t.Range(e.Span), NewText: e.New}
}

// Apply returns the text after edits that do not overlap.
func (t *Text) Apply(edits ...Edit) *Text {
	var b strings.Builder
	done := 0
	for _, e := range slices.SortedStableFunc(slices.Values(edits), func(a, b Edit) int { return cmp.Or(a.Start-b.Start, a.End-b.End) }) {
		b.WriteString(t.Content[done:max(e.Start, done)])
		b.WriteString(newlines.Replace(e.New))
		done = max(e.End, done)
	}
	return New(b.String() + t.Content[done:])
}
