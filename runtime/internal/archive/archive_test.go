package archive

import (
	"bytes"
	"errors"
	"io"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/container"
)

type content struct {
	Manifest
	caches  []string
	entries map[string][]container.Entry
}

func sample() content {
	return content{
		Manifest{
			Created: time.Unix(1_800_000_000, 0).UTC(), Release: "v1", Cluster: "blue", Revision: 3,
			Definitions: []Definition{
				{Name: "books", XML: `<local-cache name="books" configuration="t"/>`, Parent: "t", KeyType: "text/plain", ValueType: "application/json"},
				{Name: "empty", XML: `<local-cache name="empty"/>`, Volatile: true, Masked: true},
				{Name: "t", XML: `<local-cache-configuration name="t"/>`, Template: true},
			},
			Schemas: []Schema{{"a.proto", "message A {}"}},
		},
		[]string{"books", "empty"},
		map[string][]container.Entry{"books": {
			{Key: []byte{}, Value: []byte{}, Meta: container.Meta{Version: 1, Lifespan: -1, MaxIdle: -1, Created: -1, LastUsed: -1}},
			{Key: []byte("k"), Value: []byte{0, 255}, Meta: container.Meta{Version: 1<<63 + 1, Flags: 1 << 31, Lifespan: 9000, MaxIdle: 500, Created: 1e12, LastUsed: 1e12 + 1}},
		}},
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (c content) encode(t testing.TB) []byte {
	var out bytes.Buffer
	w, err := NewWriter(&out, c.Manifest)
	check(t, err)
	for _, name := range c.caches {
		check(t, w.Cache(name))
		for _, e := range c.entries[name] {
			check(t, w.Add(e))
		}
	}
	check(t, w.End())
	return out.Bytes()
}

func decode(data []byte) (content, error) {
	r, err := NewReader(bytes.NewReader(data))
	if err != nil {
		return content{}, err
	}
	c := content{Manifest: r.Manifest, entries: map[string][]container.Entry{}}
	err = r.Entries(func(name string) error {
		c.caches = append(c.caches, name)
		return nil
	}, func(e container.Entry) error {
		name := c.caches[len(c.caches)-1]
		c.entries[name] = append(c.entries[name], e)
		return nil
	})
	c.Counters = r.Manifest.Counters
	return c, err
}

func TestFormat1(t *testing.T) {
	const path = "testdata/format-1.gfbackup"
	fixture, err := os.ReadFile(path)
	check(t, err)
	if got, err := decode(fixture); err != nil || !reflect.DeepEqual(got, sample()) {
		t.Errorf("got %+v, %v", got, err)
	}
	if !bytes.Equal(sample().encode(t), fixture) {
		t.Error("the format has changed")
	}
}

func TestEntriesOverManyFrames(t *testing.T) {
	want := sample()
	for n := range 100 {
		want.entries["books"] = append(want.entries["books"], container.Entry{Key: []byte{byte(n)}, Value: bytes.Repeat([]byte{byte(n)}, n*n*30)})
	}
	if got, err := decode(want.encode(t)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("it came back changed, or with the error %v", err)
	}
}

func TestEveryCutAndEveryChangedByteIsNoticed(t *testing.T) {
	whole := sample().encode(t)
	for i := range whole {
		changed := bytes.Clone(whole)
		changed[i] ^= 1 << (i % 8)
		for what, data := range map[string][]byte{"cut": whole[:i], "changed": changed, "dropped": slices.Delete(bytes.Clone(whole), i, i+1)} {
			if _, err := decode(data); !errors.Is(err, ErrInvalid) {
				t.Fatalf("%s at byte %d: %v", what, i, err)
			}
		}
	}
}

// framed returns an archive with sound checksums around any frame.
func framed(t testing.TB, cache string, kind byte, content []byte) []byte {
	var out bytes.Buffer
	w, err := NewWriter(&out, sample().Manifest)
	check(t, errors.Join(err, w.Cache(cache), w.frame(kind, content), w.End()))
	return out.Bytes()
}

func TestRefusalsSayWhy(t *testing.T) {
	for want, data := range map[string][]byte{
		"format 2, and this release reads up to 1": []byte("gridform backup 2\nanything"),
		"as Infinispan's backups are":              []byte("PK\x03\x04"),
		"does not begin":                           bytes.Repeat([]byte("x"), 10000),
		"more follows":                             append(sample().encode(t), 0),
		"'Q', from a newer release":                framed(t, "books", 'Q', nil),
		"out of place":                             framed(t, "t", entriesFrame, nil),
		"malformed":                                framed(t, "books", entriesFrame, []byte{2, 2, 0, 0, 0, 0, 0, 0, 'k'}),
	} {
		if _, err := decode(data); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := NewReader(io.MultiReader()); !errors.Is(err, ErrInvalid) {
		t.Errorf("an empty file gave %v", err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sample().encode(f))
	f.Add([]byte{2, 2, 0, 0, 1, 1, 1, 1, 'k', 'v'})
	f.Fuzz(func(t *testing.T, data []byte) {
		// The second gets past the checksums, which the fuzzer cannot forge.
		for _, data := range [][]byte{data, framed(t, "books", entriesFrame, data)} {
			c, err := decode(data)
			if err != nil {
				if !errors.Is(err, ErrInvalid) {
					t.Errorf("got %v", err)
				}
			} else if again, err := decode(c.encode(t)); err != nil || !reflect.DeepEqual(again.entries, c.entries) {
				t.Errorf("it came back changed, or with the error %v", err)
			}
		}
	})
}
