// Package clientconn is a client's connection, as a binary or line protocol sees it.
// Requests are decoded in place, and the answers to those that came together go in one write.
package clientconn

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/socket"
)

// ErrTooLong ends a request that is over its limit. Nothing of that length was allocated.
var ErrTooLong = errors.New("the request is too long")

// ErrDrained ends a connection between requests, because the server is stopping.
var ErrDrained = errors.New("the server is stopping")

// Limits are those of one connection. Zero is no limit.
type Limits struct {
	// MaxRequest is in bytes.
	MaxRequest int
	// Idle is how long it may go between requests.
	Idle time.Duration
	// Transfer is how long a request may take to arrive once it has begun, and an answer to be taken.
	Transfer time.Duration
}

// The sizes of the buffers that a connection starts with, and the most that it keeps.
const (
	firstBuffer = 2 << 10
	keptBuffer  = 64 << 10
)

// Conn belongs to one goroutine, but for Send, Drain and Close. After an error of reading,
// every read gives zeros, so a decoder need only look at Err before it acts.
type Conn struct {
	net.Conn
	// Limits may be changed between requests.
	Limits Limits
	// Out is where answers are appended, whole. It is written before any wait for the client.
	Out []byte
	// OnLogin, if it is set, is told the user that the client logs in as.
	OnLogin func(user string)

	received, flushed int64 // bytes, since the connection began

	in        []byte
	start, at int       // of the request in in, and of its next byte
	due       time.Time // when the request must have arrived; zero until it has had to be waited for
	timed     bool      // the socket has a deadline for reading
	err       error
	draining  atomic.Bool

	writing  sync.Mutex
	transfer time.Duration // as it was at first, since Send may not read Limits
}

// New wraps a connection, of which some bytes may have been read already.
func New(conn net.Conn, read []byte, limits Limits) *Conn {
	return &Conn{Conn: socket.Direct(conn), Limits: limits, transfer: limits.Transfer, received: int64(len(read)), in: append(make([]byte, 0, firstBuffer), read...)}
}

// Err returns the first error of reading or writing. It is io.EOF if the client left between requests.
func (c *Conn) Err() error { return c.err }

// Fail ends reading, as for a malformed request, unless that has happened already.
func (c *Conn) Fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// Begin waits for the next request, and reports whether there is one. What was read of the last becomes invalid.
func (c *Conn) Begin() bool {
	c.Spill()
	// A client that filled the buffer sends more at once than it holds.
	if len(c.in) == cap(c.in) && cap(c.in) < keptBuffer {
		c.in, c.at = append(make([]byte, 0, 2*cap(c.in)), c.in[c.at:]...), 0
	}
	if c.start, c.due = c.at, (time.Time{}); c.at == len(c.in) {
		if c.in, c.start, c.at = c.in[:0], 0, 0; cap(c.in) > keptBuffer {
			c.in = make([]byte, 0, firstBuffer)
		}
		for c.err == nil && len(c.in) == 0 {
			c.Flush() // the time that this takes is not idle
			c.fill(deadline(c.Limits.Idle), true)
		}
	} else if c.start > cap(c.in)/2 {
		c.in, c.start, c.at = c.in[:copy(c.in, c.in[c.at:])], 0, 0
	}
	return c.err == nil
}

// Drain makes Begin fail with [ErrDrained] rather than wait. A request that has begun may still arrive whole.
func (c *Conn) Drain() {
	c.draining.Store(true)
	_ = c.SetReadDeadline(time.Unix(1, 0)) // if it is closed, nothing waits
}

// Buffered returns the number of bytes that can be read without waiting.
func (c *Conn) Buffered() int { return len(c.in) - c.at }

// Consumed returns how many bytes of requests have been read.
func (c *Conn) Consumed() int64 { return c.received - int64(c.Buffered()) }

// Answered returns how many bytes have been put in Out.
func (c *Conn) Answered() int64 { return c.flushed + int64(len(c.Out)) }

func deadline(limit time.Duration) time.Time {
	if limit <= 0 {
		return time.Time{}
	}
	return time.Now().Add(limit)
}

// fill reads once. It may bring nothing.
func (c *Conn) fill(due time.Time, idle bool) {
	if c.err != nil {
		return
	}
	if len(c.in) == cap(c.in) {
		// A new array, so that what the decoder holds stays valid. It grows with what arrives, not with what is promised.
		c.in, c.at, c.start = append(make([]byte, 0, max(2*(len(c.in)-c.start), min(2*cap(c.in), keptBuffer))), c.in[c.start:]...), c.at-c.start, 0
	}
	if c.timed || !due.IsZero() {
		c.timed = !due.IsZero()
		_ = c.SetReadDeadline(due) // if it is closed, Read says so
	}
	if idle && c.draining.Load() { // only now, since the deadline above may have replaced Drain's
		c.err = ErrDrained
		return
	}
	n, err := c.Read(c.in[len(c.in):cap(c.in)])
	switch c.in = c.in[:len(c.in)+n]; {
	case n > 0:
		c.received += int64(n)
	case c.draining.Load() && errors.Is(err, os.ErrDeadlineExceeded) && (due.IsZero() || time.Now().Before(due)):
		c.timed = true // it was Drain's deadline, which the next read replaces
	default:
		c.err = err
	}
}

func (c *Conn) more() {
	if c.Flush(); c.due.IsZero() {
		c.due = deadline(c.Limits.Transfer)
	}
	if c.fill(c.due, false); errors.Is(c.err, io.EOF) {
		c.err = io.ErrUnexpectedEOF
	}
}

// Fits reports whether the request may have n more bytes.
func (c *Conn) Fits(n int) bool {
	return n >= 0 && (c.Limits.MaxRequest <= 0 || n <= c.Limits.MaxRequest-(c.at-c.start))
}

// Next returns the request's next n bytes, which are valid until Begin, or nil after an error.
func (c *Conn) Next(n int) []byte {
	if !c.Fits(n) {
		c.Fail(fmt.Errorf("%w: the limit is %d bytes", ErrTooLong, c.Limits.MaxRequest))
	}
	for c.err == nil && c.Buffered() < n {
		c.more()
	}
	if c.err != nil {
		return nil
	}
	c.at += n
	return c.in[c.at-n : c.at : c.at]
}

// Peek returns the request's first byte, and leaves it to be read. Begin must just have reported true.
func (c *Conn) Peek() byte { return c.in[c.at] }

// Byte returns the request's next byte.
func (c *Conn) Byte() byte {
	if at := c.at; at < len(c.in) && c.err == nil && c.Fits(1) {
		c.at++
		return c.in[at]
	}
	if b := c.Next(1); b != nil {
		return b[0]
	}
	return 0
}

// Taken returns what has been read of the request. It is valid until Begin.
func (c *Conn) Taken() []byte { return c.in[c.start:c.at] }

// Repeats reads some bytes if they are the request's next, and have arrived.
func (c *Conn) Repeats(known []byte) bool {
	return bytes.HasPrefix(c.in[c.at:], known) && c.Next(len(known)) != nil
}

// Line is like Next, up to a line feed. It leaves that out, with any carriage return before it.
func (c *Conn) Line(longest int) []byte {
	for searched := 0; c.err == nil; c.more() {
		end := bytes.IndexByte(c.in[c.at+searched:], '\n')
		if end >= 0 && searched+end <= longest {
			return bytes.TrimSuffix(bytes.TrimSuffix(c.Next(searched+end+1), []byte("\n")), []byte("\r"))
		}
		if searched = c.Buffered(); searched > longest {
			c.Fail(fmt.Errorf("%w: a line may have %d bytes", ErrTooLong, longest))
			break
		}
	}
	return nil
}

// Skip drops n bytes without keeping them, as of a value that is refused. What was read of the request becomes invalid.
func (c *Conn) Skip(n int64) {
	for c.err == nil && int64(c.Buffered()) < n {
		n -= int64(c.Buffered())
		c.in, c.start, c.at = c.in[:0], 0, 0
		c.more()
	}
	if c.err == nil {
		c.at += int(n)
		c.start = c.at
	}
}

// Spill writes Out if it has grown large, as it may within one long answer.
func (c *Conn) Spill() {
	if len(c.Out) >= keptBuffer {
		c.Flush()
	}
}

// Flush writes Out, also after an error of reading.
func (c *Conn) Flush() {
	if len(c.Out) == 0 {
		return
	}
	if err := c.Send(c.Out); err != nil {
		c.Fail(err)
	}
	c.flushed += int64(len(c.Out))
	if c.Out = c.Out[:0]; cap(c.Out) > 2*keptBuffer {
		c.Out = nil
	}
}

// Send writes whole messages at once. Any goroutine may call it. If it fails, the connection is closed.
func (c *Conn) Send(messages []byte) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	if direct, ok := c.Conn.(socket.Offerer); ok { // most answers fit at once, and so need no timer
		if messages = messages[direct.Offer(messages):]; len(messages) == 0 {
			return nil
		}
		defer c.SetWriteDeadline(time.Time{}) //nolint:errcheck // it fails only if it is closed
	}
	_ = c.SetWriteDeadline(deadline(c.transfer)) // if it is closed, Write says so
	_, err := c.Write(messages)
	if err != nil {
		_ = c.Close()
	}
	return err
}
