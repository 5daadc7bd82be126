package configparse

import "github.com/gridform/gridform/schema"

// locator turns byte offsets into positions. It is linear in the size of the
// source as long as the offsets that it is asked for do not decrease.
type locator struct {
	offset int
	pos    schema.Position
}

func newLocator(src *schema.Source) *locator {
	return &locator{pos: schema.Position{Source: src, Line: 1, Column: 1}}
}

func (l *locator) at(offset int) schema.Position {
	text := l.pos.Source.Text
	offset = max(min(offset, len(text)), 0)
	if offset < l.offset {
		*l = *newLocator(l.pos.Source)
	}
	for ; l.offset < offset; l.offset++ {
		switch c := text[l.offset]; {
		case c == '\n':
			l.pos.Line, l.pos.Column = l.pos.Line+1, 1
		case c&0xC0 != 0x80: // not the continuation of a character
			l.pos.Column++
		}
	}
	return l.pos
}
