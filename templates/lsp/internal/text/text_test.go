package text

import (
	"testing"

	protocol "github.com/tliron/glsp/protocol_3_16"
)

func TestThePlacesOfOneCharacterAgree(t *testing.T) {
	text := New(BOM + "a\r\né😀b\rc")
	for _, tc := range []struct {
		character    string
		line, column int
		position     protocol.Position
	}{
		{"a", 1, 1, protocol.Position{Line: 0, Character: 1}},
		{"😀", 2, 2, protocol.Position{Line: 1, Character: 1}},
		{"b", 2, 3, protocol.Position{Line: 1, Character: 3}},
		{"c", 3, 1, protocol.Position{Line: 2, Character: 0}},
	} {
		offset := text.At(tc.line, tc.column)
		if got := text.Of(Span{offset, offset + len(tc.character)}); got != tc.character || text.Position(offset) != tc.position || text.Offset(tc.position) != offset {
			t.Errorf("%s: found %q at %v", tc.character, got, text.Position(offset))
		}
	}
}

func TestAPositionOutOfPlaceIsHeldToTheText(t *testing.T) {
	text := New("😀\nb")
	for position, want := range map[protocol.Position]int{
		{Line: 0, Character: 1}:         0, // between the halves of a pair
		{Line: 0, Character: 1<<32 - 1}: 4,
		{Line: 1<<32 - 1}:               6,
	} {
		if got := text.Offset(position); got != want {
			t.Errorf("%v: got %d, want %d", position, got, want)
		}
	}
}

func TestEditsApplyInAnyOrder(t *testing.T) {
	got := New("abcd").Apply(Edit{Span{3, 4}, "\r\n"}, Edit{Span{1, 2}, ""}, Edit{Span{1, 1}, "x"}).Content
	if got != "axc\n" {
		t.Errorf("got %q", got)
	}
}
