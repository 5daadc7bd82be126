package hotrod

import (
	"bytes"
	"fmt"
	"sync/atomic"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

// maxStreamBytes bounds the values of a connection's open streams. One always fits.
const maxStreamBytes = 256 << 20

// stream is a value on its way in or out, a chunk to a request. Once it is open, only the connection's goroutine uses it.
type stream struct {
	value []byte // what has come, or what is left to send
	chunk int    // zero for a put

	key     []byte
	expiry  wire.Expiry
	version uint64
	cache   string

	held  atomic.Int64 // its part of total
	total *atomic.Int64
}

func (s *stream) close() { s.total.Add(-s.held.Swap(0)) }

// hold counts n more bytes against the connection's limit.
func (c *call) hold(s *stream, n int) error {
	fits := func() bool {
		total := c.streamed.Load()
		return total == s.held.Load() || total+int64(n) <= maxStreamBytes
	}
	if !fits() {
		if c.streams.dropAbandoned(); !fits() {
			return fmt.Errorf("the connection's open streams may hold %d MiB", maxStreamBytes>>20)
		}
	}
	s.held.Add(int64(n))
	c.streamed.Add(int64(n))
	return nil
}

func (c *call) open(s *stream) (err error) {
	s.total = &c.streamed
	if err = c.hold(s, len(s.key)+len(s.value)); err == nil {
		c.reply.Stream, err = c.streams.add(s, "streams")
	}
	return err
}

func (c *call) stream(put bool) (*stream, error) {
	if s, found := c.streams.use(c.Stream); found && put == (s.chunk == 0) && s.cache == c.target.name {
		return s, nil
	}
	return nil, fmt.Errorf("the connection has no such stream open: %d", c.Stream)
}

func (c *call) getStream() error {
	err := c.get()
	c.reply.Value = c.reply.Value[min(c.Count, len(c.reply.Value)):]
	return err
}

func (c *call) getStreamStart() error {
	err, chunk := c.get(), max(c.Count, 1)
	if c.reply.Last = len(c.reply.Value) <= chunk; err != nil || c.reply.Last {
		return err
	}
	rest := c.reply.Value[chunk:]
	if c.reply.Value = c.reply.Value[:chunk]; c.inline && len(rest) <= keptBuffer {
		rest = bytes.Clone(rest) // it may be in the connection's buffer
	}
	return c.open(&stream{value: rest, chunk: chunk, cache: c.target.name})
}

func (c *call) getStreamNext() error {
	s, err := c.stream(false)
	if err != nil {
		return err
	}
	n := min(s.chunk, len(s.value))
	c.reply.Stream, c.reply.Value, s.value = c.Stream, s.value[:n], s.value[n:]
	if c.reply.Last = len(s.value) == 0; c.reply.Last {
		// It stays until it is ended, or its place is needed: the Java client may ask once more.
		s.value = nil
		s.close()
		c.streams.abandon(c.Stream)
	}
	return nil
}

func (c *call) streamEnd() error {
	if !c.streams.remove(c.Stream) {
		c.reply.Status = wire.NotFound
	}
	return nil
}

func (c *call) putStream() error {
	c.Flags &^= wire.ReturnPrevious // no client reads one here
	switch c.EntryVersion {
	case wire.StreamAlways:
		return c.put()
	case wire.StreamIfAbsent:
		return c.putIfAbsent()
	}
	return c.replaceIfUnmodified()
}

func (c *call) putStreamStart() error {
	return c.open(&stream{key: bytes.Clone(c.key), expiry: c.Expiry, version: c.EntryVersion, cache: c.target.name})
}

// putStreamNext takes a chunk inline. The last makes the call a put of the whole value, which takes its turn with the key.
func (c *call) putStreamNext() error {
	if !c.inline {
		return c.putStream()
	}
	s, err := c.stream(true)
	if err != nil {
		return err
	}
	if limit := c.conn.Limits.MaxRequest; limit > 0 && len(s.value)+len(c.Value) > limit {
		err = fmt.Errorf("%w: a streamed value may have %d bytes, the connector's max-content-length", cache.ErrTooLarge, limit)
	} else if err = c.hold(s, len(c.Value)); err == nil {
		s.value = append(s.value, c.Value...)
	}
	if err != nil || c.Last {
		c.streams.remove(c.Stream)
	}
	if err != nil || !c.Last {
		return err
	}
	c.key, c.Value, c.Expiry, c.EntryVersion = s.key, s.value, s.expiry, s.version
	return errWouldWait
}
