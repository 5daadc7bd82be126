package archive

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"math"

	"github.com/gridform/gridform/runtime/internal/container"
)

// Reader reads an archive once. It gives out nothing before its checksum has been checked.
type Reader struct {
	Manifest Manifest

	in     *bufio.Reader
	sum    hash.Hash32
	offset int64 // of the frame that is being read
}

// NewReader reads as far as the manifest.
func NewReader(in io.Reader) (*Reader, error) {
	r := &Reader{in: bufio.NewReader(in), sum: newChecksum()}
	line, err := r.in.ReadSlice('\n')
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		return nil, err
	}
	var found int
	switch _, err := fmt.Sscanf(string(line), headerLine, &found); {
	case bytes.HasPrefix(line, []byte("PK\x03\x04")):
		return nil, fmt.Errorf("%w: it is a zip file, as Infinispan's backups are, and gridform reads only its own", ErrInvalid)
	case err != nil || found < 1:
		return nil, fmt.Errorf("%w: it does not begin as one of gridform's does", ErrInvalid)
	case found > version:
		return nil, fmt.Errorf("%w: it has format %d, and this release reads up to %d", ErrInvalid, found, version)
	}
	r.sum.Write(line)
	r.offset = int64(len(line))
	kind, content, err := r.frame(maxManifest)
	if err != nil {
		return nil, err
	}
	if kind != manifestFrame || json.Unmarshal(content, &r.Manifest) != nil {
		return nil, r.damaged("it has no manifest")
	}
	return r, nil
}

// Entries reads the rest. It calls begin for each cache, and then add for each
// of its entries, which may be kept. It returns nil only if the archive is whole.
func (r *Reader) Entries(begin func(cache string) error, add func(container.Entry) error) error {
	unread, begun := map[string]bool{}, false
	for _, d := range r.Manifest.Definitions {
		unread[d.Name] = !d.Template
	}
	for {
		kind, content, err := r.frame(maxFrame)
		switch {
		case err != nil:
		case kind == cacheFrame && unread[string(content)]:
			unread[string(content)], begun = false, true
			err = begin(string(content))
		case kind == entriesFrame && begun:
			err = r.entries(content, add)
		case kind == countersFrame && r.Manifest.Counters == nil:
			if json.Unmarshal(content, &r.Manifest.Counters) != nil || len(r.Manifest.Counters) == 0 {
				err = r.damaged("the counters are malformed")
			}
		case kind == endFrame:
			return r.end()
		case kind == cacheFrame || kind == entriesFrame || kind == manifestFrame || kind == countersFrame:
			err = r.damaged("a part is out of place")
		default:
			err = fmt.Errorf("%w: it has a part of the kind %q, from a newer release", ErrInvalid, kind)
		}
		if err != nil {
			return err
		}
	}
}

func (r *Reader) end() error {
	if _, err := r.in.ReadByte(); err == nil {
		return r.damaged("more follows its end")
	} else if !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

func (r *Reader) entries(content []byte, add func(container.Entry) error) error {
	for len(content) > 0 {
		var n [8]int64
		for i := range n {
			var size int
			if n[i], size = binary.Varint(content); size <= 0 {
				return r.damaged("an entry is malformed")
			}
			content = content[size:]
		}
		key, value, flags := uint64(n[0]), uint64(n[1]), uint64(n[3])
		if key > container.MaxKeySize || value > container.MaxValueSize || key+value > uint64(len(content)) || flags > math.MaxUint32 {
			return r.damaged("an entry is malformed")
		}
		meta := container.Meta{Version: uint64(n[2]), Flags: uint32(flags), Lifespan: n[4], MaxIdle: n[5], Created: n[6], LastUsed: n[7]}
		if err := add(container.Entry{Key: content[:key:key], Value: content[key : key+value : key+value], Meta: meta}); err != nil {
			return err
		}
		content = content[key+value:]
	}
	return nil
}

func (r *Reader) frame(limit uint32) (kind byte, content []byte, err error) {
	var head [5]byte
	var sum [4]byte
	if _, err := io.ReadFull(r.in, head[:]); err != nil {
		return 0, nil, r.cutShort(err)
	}
	size := binary.BigEndian.Uint32(head[1:])
	if size > limit {
		return 0, nil, r.damaged("a part is too long")
	}
	// It grows with what comes, so that a damaged length takes no memory.
	buffer := bytes.NewBuffer(make([]byte, 0, min(size, 2*frameTarget)+bytes.MinRead))
	if _, err := io.CopyN(buffer, r.in, int64(size)); err != nil {
		return 0, nil, r.cutShort(err)
	}
	if _, err := io.ReadFull(r.in, sum[:]); err != nil {
		return 0, nil, r.cutShort(err)
	}
	r.sum.Write(head[:])
	if r.sum.Write(buffer.Bytes()); r.sum.Sum32() != binary.BigEndian.Uint32(sum[:]) {
		return 0, nil, r.damaged("a checksum does not match")
	}
	r.offset += int64(len(head) + buffer.Len() + len(sum))
	return head[0], buffer.Bytes(), nil
}

func (r *Reader) cutShort(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return r.damaged("it is cut short")
	}
	return err
}

func (r *Reader) damaged(problem string) error {
	return fmt.Errorf("%w: %s, near byte %d", ErrInvalid, problem, r.offset)
}
