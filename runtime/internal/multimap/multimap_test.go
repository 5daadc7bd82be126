package multimap

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/encoding"
)

func fixture(tb testing.TB) []byte {
	entry, err := os.ReadFile("testdata/format1.json")
	if err != nil {
		tb.Fatal(err)
	}
	return entry
}

func TestFormat1(t *testing.T) {
	want := []string{"tea", "", `a "quote", and \ é`, "\x00\xff", "tea", "a\nb"}
	for base, prefix := range map[string]string{"": "", encoding.JSON: "", encoding.ProtoStream: "\x4a\x65"} {
		view, stored := View{Storage: encoding.MediaType{Base: base}, Duplicates: true}, append([]byte(prefix), fixture(t)...)
		var entry []byte
		for i, value := range want {
			entry, _, _ = view.With(entry, i > 0, []byte(value))
		}
		if !bytes.Equal(entry, stored) {
			t.Errorf("%s: wrote %q, want %q", base, entry, stored)
		}
		if got, err := view.Values(stored); fmt.Sprintf("%q", got) != fmt.Sprintf("%q", want) {
			t.Errorf("%s: read %q: %v", base, got, err)
		}
	}
}

func TestOtherEntriesAreRefused(t *testing.T) {
	const foreign, damaged = "is not that of a multimap", "is damaged"
	for entry, want := range map[string]string{
		"": foreign, "text": foreign, "J\x01x": foreign, "J": foreign, `{"multimap":true}`: foreign,
		`{"multimap":2,"sets":{}}`:                       "it has format 2, and the newest known is 1",
		`{"multimap":0,"values":["a"]}`:                  damaged,
		`{"multimap":1,"values":[]}`:                     damaged,
		`{"multimap":1,"values":["a",]}`:                 damaged,
		`{"multimap":1,"values":["a"]}x`:                 damaged,
		`{"multimap":1,"values":["\n"]}`:                 damaged,
		`{"multimap":1,"values":["a\`:                    damaged,
		`{"multimap":1,"values":[{"base64":"A"}]}`:       damaged,
		`{"multimap":1,"values":[{"base64":"AP8=","a"]}`: damaged,
	} {
		_, reading := View{}.Values([]byte(entry))
		_, finding := Has([]byte(entry), nil)
		_, _, adding := View{}.With([]byte(entry), true, nil)
		_, _, removing := View{}.Without([]byte(entry), nil)
		for _, err := range []error{Check([]byte(entry)), reading, finding, adding, removing} {
			if !errors.Is(err, ErrNotMultimap) || !strings.HasSuffix(err.Error(), want) {
				t.Errorf("%q gives %v, want %s", entry, err, want)
			}
		}
	}
}

func TestLimits(t *testing.T) {
	view, frame := View{Duplicates: true}, len(`{"multimap":1,"values":[""]}`)
	for limit, values := range map[string][][]byte{"100000 values": make([][]byte, maxValues), "16 MiB": {bytes.Repeat([]byte("x"), maxBytes-frame)}} {
		full, err := view.encode(values)
		if err := errors.Join(err, Check(full)); err != nil {
			t.Fatalf("at %s: %v", limit, err)
		}
		if _, added, err := view.With(full, true, nil); added || !errors.Is(err, cache.ErrTooLarge) || !strings.Contains(err.Error(), limit) {
			t.Errorf("beyond %s: %v", limit, err)
		}
		if err := Check(append(full[:len(full)-len(end)], `,""]}`...)); !errors.Is(err, ErrNotMultimap) {
			t.Errorf("reading beyond %s: %v", limit, err)
		}
	}
}

// Whatever is read is written as JSON that is read the same, and any bytes can be a value.
func FuzzEntry(f *testing.F) {
	f.Add(fixture(f), []byte("tea"), false)
	f.Add(append([]byte("\x4a\x65"), fixture(f)...), []byte("\"}\xff"), true)
	f.Fuzz(func(t *testing.T, entry, value []byte, wrapped bool) {
		values, _ := decode(entry)
		values = append(values, value)
		next, err := encode(values, wrapped)
		if errors.Is(err, cache.ErrTooLarge) {
			return
		}
		again, err := decode(next)
		if err != nil || !slices.EqualFunc(again, values, bytes.Equal) || !json.Valid(unwrap(next)) {
			t.Fatalf("%q was written as %q, and read as %q: %v", values, next, again, err)
		}
	})
}

func BenchmarkWith(b *testing.B) {
	for _, count := range []int{10, 1000, maxValues - 1} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			entry, _ := encode(slices.Repeat([][]byte{[]byte("a value of 20 bytes.")}, count), false)
			for b.Loop() {
				if _, added, err := (View{}).With(entry, true, []byte("new")); !added {
					b.Fatal(err)
				}
			}
		})
	}
}
