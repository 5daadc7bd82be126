package schema

import "fmt"

// Source is a file, or the body of a request, that configuration was read from.
type Source struct {
	Name string
	// Text is the content as UTF-8.
	Text string
	// IncludedAt is the include element that brought the file in, if one did.
	IncludedAt Position
}

// Position is a place in a source. Lines and columns count from 1, columns in
// characters. The zero value is no place.
type Position struct {
	Source       *Source
	Line, Column int
}

// File returns the name of the source, or "".
func (p Position) File() string {
	if p.Source == nil {
		return ""
	}
	return p.Source.Name
}

func (p Position) String() string {
	if p.Line == 0 {
		return p.File()
	}
	return fmt.Sprintf("%s:%d:%d", p.File(), p.Line, p.Column)
}
