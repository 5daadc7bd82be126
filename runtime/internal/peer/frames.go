package peer

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
)

// After the handshake, a channel of ours is a sequence of frames: a length of
// four bytes, big-endian, and that many bytes.

// MaxFrame is the largest frame: the largest entry twice over, for a write that returns the one before.
const MaxFrame = 1<<31 - 1

// FrameReader reads frames.
type FrameReader struct {
	r   *bufio.Reader
	big []byte
}

// NewFrameReader buffers r.
func NewFrameReader(r io.Reader) *FrameReader { return &FrameReader{r: bufio.NewReaderSize(r, 64<<10)} }

// Next returns a frame, which is valid until the next call.
func (f *FrameReader) Next() ([]byte, error) {
	header, err := f.r.Peek(4)
	if err != nil {
		return nil, err
	}
	length := int64(binary.BigEndian.Uint32(header))
	if length > MaxFrame {
		return nil, fmt.Errorf("a frame of %d bytes is over the limit", length)
	}
	if f.big = nil; int(length) <= f.r.Size()-4 {
		frame, err := f.r.Peek(4 + int(length))
		if err != nil {
			return nil, err
		}
		_, err = f.r.Discard(len(frame))
		return frame[4:], err
	}
	// Memory grows with what arrives, and not with what is promised.
	for _, err = f.r.Discard(4); err == nil && len(f.big) < int(length); {
		have := len(f.big)
		more := min(int(length)-have, max(have, 1<<20))
		f.big = slices.Grow(f.big, more)[:have+more]
		_, err = io.ReadFull(f.r, f.big[have:])
	}
	return f.big, err
}

// Drained reports whether the next call of Next may have to wait for the network.
func (f *FrameReader) Drained() bool {
	if f.r.Buffered() < 4 {
		return true
	}
	header, _ := f.r.Peek(4) // it is buffered
	return int64(f.r.Buffered()-4) < int64(binary.BigEndian.Uint32(header))
}

// AppendFrame appends a frame whose content is what fill appends.
func AppendFrame(dst []byte, fill func([]byte) []byte) []byte {
	start := len(dst)
	dst = fill(append(dst, 0, 0, 0, 0))
	binary.BigEndian.PutUint32(dst[start:], uint32(len(dst)-start-4))
	return dst
}
