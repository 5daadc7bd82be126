package jdbc

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"os"
)

// spoolMemory is how much of a spool is kept in memory, in bytes.
const spoolMemory = 1 << 20

// spool keeps keys and values in order. What does not fit in memory goes to a temporary file.
type spool struct {
	dir   string // or "" for the system's
	file  *os.File
	tail  []byte
	count int
}

func (s *spool) add(key, value []byte) error {
	s.tail = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(s.tail, uint32(len(key))), uint32(len(value)))
	s.tail, s.count = append(append(s.tail, key...), value...), s.count+1
	if len(s.tail) < spoolMemory {
		return nil
	}
	if err := s.spill(); err != nil {
		return fmt.Errorf("keep the rows of a scan: %w", err)
	}
	return nil
}

func (s *spool) spill() (err error) {
	if s.file == nil {
		if s.dir != "" {
			_ = os.MkdirAll(s.dir, 0o700) // CreateTemp says what is wrong
		}
		if s.file, err = os.CreateTemp(s.dir, "scan-*.tmp"); err != nil {
			return err
		}
		_ = os.Remove(s.file.Name()) // where an open file can be removed, not even a crash leaves it behind
	}
	_, err = s.file.Write(s.tail)
	s.tail = s.tail[:0]
	return err
}

func (s *spool) replay(ctx context.Context, yield func(key, value []byte) bool) error {
	var r io.Reader = bytes.NewReader(s.tail)
	if s.file != nil {
		r = bufio.NewReader(io.MultiReader(io.NewSectionReader(s.file, 0, 1<<62), r))
	}
	for range s.count {
		var sizes [8]byte
		_, err := io.ReadFull(r, sizes[:])
		key := binary.BigEndian.Uint32(sizes[:])
		var data []byte
		if err == nil {
			data = make([]byte, key+binary.BigEndian.Uint32(sizes[4:]))
			_, err = io.ReadFull(r, data)
		}
		if err != nil {
			return fmt.Errorf("read back the rows of a scan: %w", err)
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if !yield(data[:key:key], data[key:]) {
			break
		}
	}
	return nil
}

func (s *spool) discard() {
	if s.file != nil {
		_, _ = s.file.Close(), os.Remove(s.file.Name()) // nothing in it is wanted
	}
}
