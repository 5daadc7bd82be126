package configparse

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gridform/gridform/schema"
)

// embedding maps places in the text of a YAML or JSON scalar to the file that
// holds it. Every style of scalar changes only white space and escapes, so the
// other characters can be paired off in order.
type embedding struct {
	inner  *schema.Source
	start  schema.Position
	places [][]place // by line and column of the inner text
}

type place struct{ line, column int32 }

func newEmbedding(inner *schema.Source, start schema.Position) *embedding {
	c := &cursor{rest: start.Source.Text, place: place{1, 1}}
	for c.line < int32(start.Line) && c.rest != "" {
		c.skipLine()
	}
	c.skip(start.Column - 1)
	quote := c.openScalar()
	e := &embedding{inner: inner, start: start}
	for line := range strings.Lines(inner.Text) {
		var places []place
		for _, r := range line {
			if !unicode.IsSpace(r) {
				c.skipSpace(quote)
			}
			if places = append(places, c.place); !unicode.IsSpace(r) {
				c.skip(c.length(quote))
			}
		}
		e.places = append(e.places, places)
	}
	return e
}

func (e *embedding) position(p *schema.Position) {
	if p.Source != e.inner {
		return
	}
	outer := e.start
	if line := min(p.Line, len(e.places)); line > 0 {
		at := e.places[line-1][max(min(p.Column, len(e.places[line-1])), 1)-1]
		outer.Line, outer.Column = int(at.line), int(at.column)
	}
	*p = outer
}

func (e *embedding) node(n *schema.Node) {
	e.position(&n.Pos)
	for i := range n.Attrs {
		e.position(&n.Attrs[i].Pos)
	}
	for _, c := range n.Children {
		e.node(c)
	}
}

func (e *embedding) diagnostics(ds Diagnostics) Diagnostics {
	for i := range ds {
		e.position(&ds[i].Pos)
		for j := range ds[i].Related {
			e.position(&ds[i].Related[j].Pos)
		}
	}
	return ds
}

// cursor walks the outer text.
type cursor struct {
	rest string
	place
}

func (c *cursor) skip(characters int) {
	for ; characters > 0 && c.rest != ""; characters-- {
		r, size := utf8.DecodeRuneInString(c.rest)
		if c.rest, c.column = c.rest[size:], c.column+1; r == '\n' {
			c.line, c.column = c.line+1, 1
		}
	}
}

func (c *cursor) skipLine() {
	_, c.rest, _ = strings.Cut(c.rest, "\n")
	c.line, c.column = c.line+1, 1
}

func (c *cursor) at(prefixes ...string) bool {
	for _, prefix := range prefixes {
		if strings.HasPrefix(c.rest, prefix) {
			return true
		}
	}
	return false
}

// openScalar moves to the scalar's first character, and returns its quote, or 0.
func (c *cursor) openScalar() byte {
	for c.at("&", "!") { // an anchor or a tag
		c.skip(strings.IndexAny(c.rest+" ", " \n"))
		c.skipSpace(0)
	}
	switch {
	case c.at("|", ">"):
		c.skipLine()
	case c.at(`"`, "'"):
		defer c.skip(1)
		return c.rest[0]
	}
	return 0
}

func (c *cursor) skipSpace(quote byte) {
	for {
		switch r, _ := utf8.DecodeRuneInString(c.rest); {
		case unicode.IsSpace(r):
			c.skip(1)
		case quote == '"' && c.at(`\n`, `\r`, `\t`, `\ `, "\\\n"):
			c.skip(2)
		default:
			return
		}
	}
}

// length returns how many characters spell the next one.
func (c *cursor) length(quote byte) int {
	switch {
	case quote == '\'' && c.at("''"):
		return 2
	case quote != '"' || !c.at(`\`):
		return 1
	case c.at(`\x`):
		return len(`\x00`)
	case c.at(`\ud8`, `\uD8`):
		return len(`\ud800\udc00`)
	case c.at(`\u`):
		return len(`\u0000`)
	case c.at(`\U`):
		return len(`\U00000000`)
	}
	return 2
}
