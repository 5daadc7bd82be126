package assist

import (
	"strings"
	"testing"

	protocol "github.com/tliron/glsp/protocol_3_16"
)

// askEverything checks that no request panics, and that each completion replaces text at the cursor, as editors demand.
func askEverything(t *testing.T, content string, place uint) {
	w, b, _ := open("", strings.ToValidUTF8(content, "?"))
	offset := b.Offset(b.Position(int(place % uint(len(b.Content)+1))))
	Hover(w, b, offset)
	Definition(w, b, offset)
	Fixes(w, b, protocol.Range{End: b.Position(len(b.Content))})
	for _, item := range Complete(w, b, offset, true).Items {
		r := item.TextEdit.(protocol.TextEdit).Range
		if span := b.Span(r); r.Start.Line != r.End.Line || offset < span.Start || offset > span.End {
			t.Fatalf("in %q, %s replaces %v, and the cursor is at %d", content, item.Label, span, offset)
		}
	}
}

func FuzzRequests(f *testing.F) {
	for _, tc := range fixCases() {
		f.Add(tc[0], uint(len(tc[0])/2))
	}
	f.Fuzz(func(t *testing.T, content string, place uint) {
		if strings.Contains(content, "include") {
			t.Skip("it could name any file")
		}
		askEverything(t, content, place)
	})
}

func TestEveryStateOfTypingIsAnswered(t *testing.T) {
	for _, tc := range fixCases() {
		for i := range tc[0] {
			askEverything(t, tc[0][:i], uint(i))
			askEverything(t, tc[0][:i]+tc[0][i+1:], uint(i))
		}
	}
}
