package encoding

import (
	"encoding/hex"
	"os"
	"strings"
	"testing"

	"github.com/gridform/gridform/raftmeta"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("the error is %v, want one with %q", err, part)
	}
}

func mediaType(t testing.TB, text string) MediaType {
	t.Helper()
	m, err := Parse(text)
	check(t, err)
	return m
}

func convert(t testing.TB, s *Schemas, from, to, data string) (string, error) {
	t.Helper()
	c, err := s.Converter(mediaType(t, from), mediaType(t, to))
	if err != nil {
		return "", err
	}
	out, err := c.Apply([]byte(data))
	return string(out), err
}

// sources takes names and texts in turn.
func sources(pairs ...string) (list []raftmeta.Schema) {
	for i := 0; i < len(pairs); i += 2 {
		list = append(list, raftmeta.Schema{Name: pairs[i], Text: pairs[i+1]})
	}
	return list
}

func compiled(t testing.TB, pairs ...string) *Schemas {
	t.Helper()
	s := (*Schemas)(nil).With(sources(pairs...))
	for _, schema := range s.List() {
		if schema.Errors != "" {
			t.Fatal(schema.Errors)
		}
	}
	return s
}

// vector is what ProtoStream makes of a Java value.
type vector struct{ class, data, json string }

// javaVectors reads what conformance/protostream has Java print.
func javaVectors(t testing.TB) (*Schemas, []vector) {
	text, err := os.ReadFile("testdata/protostream.txt")
	check(t, err)
	schema, lines, _ := strings.Cut(string(text), "----\n")
	var vectors []vector
	for line := range strings.Lines(lines) {
		parts := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		data, err := hex.DecodeString(parts[1])
		check(t, err)
		vectors = append(vectors, vector{parts[0], string(data), parts[2]})
	}
	return compiled(t, "shop.proto", schema), vectors
}
