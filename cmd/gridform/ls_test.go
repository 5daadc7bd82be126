package main

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestALongListIsWholeOrFails(t *testing.T) {
	const count = 2*rowsAligned + 1
	open := "[" + strings.Repeat(`"k",`, count-1) + `"k"`
	for _, l := range []listing{{}, {asJSON: true}} {
		var out strings.Builder
		if err := l.write(&out, strings.NewReader(open+"]")); err != nil || strings.Count(out.String(), "k") != count || json.Valid([]byte(out.String())) != l.asJSON {
			t.Errorf("%+v: got %v, and %d keys", l, err, strings.Count(out.String(), "k"))
		}
		for _, cut := range []string{open, open + ",", open + `,"k`} {
			out.Reset()
			if err := l.write(&out, strings.NewReader(cut)); err == nil || json.Valid([]byte(out.String())) {
				t.Errorf("%+v: a list that ends in %s passes for whole", l, cut[len(open)-3:])
			}
		}
	}
}

func TestJSONHasNoControlCharacter(t *testing.T) {
	const key, want = "é\u009b2J\x7f", `"é\u009b2J\u007f"`
	var listed, written strings.Builder
	if err := (listing{asJSON: true}).write(&listed, strings.NewReader(`["`+key+`"]`)); err != nil || !strings.Contains(listed.String(), want) {
		t.Errorf("a list is %q: %v", &listed, err)
	}
	if err := writeJSON(&written, key); err != nil || written.String() != want+"\n" {
		t.Errorf("a result is %q: %v", &written, err)
	}
}
