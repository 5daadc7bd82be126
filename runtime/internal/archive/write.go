package archive

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"hash"
	"hash/crc32"
	"io"

	"github.com/gridform/gridform/runtime/internal/container"
)

func newChecksum() hash.Hash32 { return crc32.New(crc32.MakeTable(crc32.Castagnoli)) }

// Writer makes an archive. It is of no use after an error.
type Writer struct {
	out     io.Writer
	sum     hash.Hash32
	pending []byte // entries
}

// NewWriter begins an archive.
func NewWriter(out io.Writer, m Manifest) (*Writer, error) {
	manifest, err := json.Marshal(m)
	if err != nil {
		return nil, err
	} else if len(manifest) > maxManifest {
		return nil, fmt.Errorf("the definitions and schemas have %d bytes, and a backup takes %d", len(manifest), maxManifest)
	}
	w := &Writer{out: out, sum: newChecksum()}
	if _, err := fmt.Fprintf(io.MultiWriter(w.sum, out), headerLine, version); err != nil {
		return nil, err
	}
	if err := w.frame(manifestFrame, manifest); err != nil {
		return nil, err
	}
	if len(m.Counters) > 0 {
		counters, _ := json.Marshal(m.Counters) // text and numbers cannot fail
		if err := w.frame(countersFrame, counters); err != nil {
			return nil, err
		}
	}
	return w, nil
}

// Cache begins the entries of one of the manifest's caches.
func (w *Writer) Cache(name string) error {
	if err := w.flush(); err != nil {
		return err
	}
	return w.frame(cacheFrame, []byte(name))
}

// Add writes an entry of the current cache.
func (w *Writer) Add(e container.Entry) error {
	for _, n := range [...]int64{int64(len(e.Key)), int64(len(e.Value)), int64(e.Version), int64(e.Flags), e.Lifespan, e.MaxIdle, e.Created, e.LastUsed} {
		w.pending = binary.AppendVarint(w.pending, n)
	}
	if w.pending = append(append(w.pending, e.Key...), e.Value...); len(w.pending) < frameTarget {
		return nil
	}
	return w.flush()
}

// End marks the archive as whole. Without that it is never restored.
func (w *Writer) End() error {
	if err := w.flush(); err != nil {
		return err
	}
	return w.frame(endFrame, nil)
}

func (w *Writer) flush() error {
	if len(w.pending) == 0 {
		return nil
	}
	entries := w.pending
	w.pending = w.pending[:0]
	return w.frame(entriesFrame, entries)
}

func (w *Writer) frame(kind byte, content []byte) error {
	for _, part := range [][]byte{binary.BigEndian.AppendUint32([]byte{kind}, uint32(len(content))), content} {
		if _, err := io.MultiWriter(w.sum, w.out).Write(part); err != nil {
			return err
		}
	}
	_, err := w.out.Write(w.sum.Sum(nil))
	return err
}
