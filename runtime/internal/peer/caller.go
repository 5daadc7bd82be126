package peer

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"sync"

	"github.com/gridform/gridform/runtime/internal/signal"
)

// Calls are pipelined on one connection to each node. A request and its reply
// are frames that start with the same id of eight bytes.

// ErrNotSent marks a call that certainly did not reach the other node.
var ErrNotSent = errors.New("not sent")

// Caller makes calls on one channel. It is safe for concurrent use.
type Caller struct {
	endpoint *Endpoint
	channel  Channel
	mu       sync.Mutex
	lines    map[Target]*line
}

// Target is a node to call. ID may be "" for whichever has the address.
type Target struct{ Address, ID string }

// line is the connection to one target.
type line struct {
	dialing signal.Lock
	mu      sync.Mutex
	out     *outbox // nil while there is no connection
	lastID  uint64
	waiting map[uint64]chan reply
}

type reply struct {
	body []byte
	err  error
}

// NewCaller returns a caller that connects as needed.
func (e *Endpoint) NewCaller(channel Channel) *Caller {
	return &Caller{endpoint: e, channel: channel, lines: map[Target]*line{}}
}

func (c *Caller) line(to Target) *line {
	c.mu.Lock()
	defer c.mu.Unlock()
	l := c.lines[to]
	if l == nil {
		l = &line{dialing: signal.NewLock(), waiting: map[uint64]chan reply{}}
		c.lines[to] = l
	}
	return l
}

// forget keeps the lines to nodes that are gone from piling up.
func (c *Caller) forget(to Target, l *line) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.lines[to] == l {
		delete(c.lines, to)
	}
}

// Call sends what request appends, and returns the reply.
func (c *Caller) Call(ctx context.Context, to Target, request func([]byte) []byte) ([]byte, error) {
	return c.call(ctx, to, request, false)
}

// CallAlone is Call for a caller that shares its connection with no other, and so gains nothing by leaving the write to
// another goroutine. That write ends with the connection, and not with ctx.
func (c *Caller) CallAlone(ctx context.Context, to Target, request func([]byte) []byte) ([]byte, error) {
	return c.call(ctx, to, request, true)
}

func (c *Caller) call(ctx context.Context, to Target, request func([]byte) []byte, alone bool) ([]byte, error) {
	l, done := c.line(to), make(chan reply, 1)
	out, id := l.expect(done)
	for out == nil {
		if err := c.connect(ctx, to, l); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrNotSent, err)
		}
		l = c.line(to)
		out, id = l.expect(done)
	}
	if alone {
		out.cork()
	}
	err := out.send(ctx, func(b []byte) []byte { return request(binary.BigEndian.AppendUint64(b, id)) })
	if alone {
		out.uncork()
	}
	if err != nil {
		l.take(id)
		return nil, fmt.Errorf("%w: %w", ErrNotSent, err)
	}
	select {
	case r := <-done:
		return r.body, r.err
	case <-ctx.Done():
		l.take(id)
		return nil, context.Cause(ctx)
	}
}

func (l *line) expect(done chan reply) (*outbox, uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.out != nil {
		l.lastID++
		l.waiting[l.lastID] = done
	}
	return l.out, l.lastID
}

func (l *line) take(id uint64) chan reply {
	l.mu.Lock()
	defer l.mu.Unlock()
	done := l.waiting[id]
	delete(l.waiting, id)
	return done
}

func (c *Caller) connect(ctx context.Context, to Target, l *line) error {
	if err := l.dialing.Acquire(ctx); err != nil {
		return err
	}
	defer l.dialing.Release()
	l.mu.Lock()
	connected := l.out != nil
	l.mu.Unlock()
	if connected || c.line(to) != l {
		return nil
	}
	conn, err := c.endpoint.Dial(ctx, to.Address, to.ID, c.channel)
	if err != nil {
		c.forget(to, l)
		return err
	}
	l.mu.Lock()
	l.out = &outbox{conn: conn}
	l.mu.Unlock()
	go func() {
		err := l.read(conn)
		_ = conn.Close()
		c.forget(to, l)
		l.fail(fmt.Errorf("the connection was lost: %w", err))
	}()
	return nil
}

func (l *line) read(conn *Conn) error {
	for frames := NewFrameReader(conn); ; {
		frame, err := frames.Next()
		if err != nil {
			return err
		}
		if len(frame) < 8 {
			return errors.New("a reply has no id")
		}
		if done := l.take(binary.BigEndian.Uint64(frame)); done != nil {
			done <- reply{body: bytes.Clone(frame[8:])}
		}
	}
}

func (l *line) fail(err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, done := range l.waiting {
		done <- reply{err: err}
	}
	clear(l.waiting)
	l.out = nil
}
