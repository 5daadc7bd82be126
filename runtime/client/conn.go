package client

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/clientconn"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

// errNotSent marks a request that certainly did not reach a server.
var errNotSent = errors.New("not sent")

// maxInFlight is how many requests of one connection may be unanswered before others wait.
const maxInFlight = 1024

// link is a connection whose version has been agreed on.
type link struct {
	*wire.Reader
	version wire.Version
}

func (c *Client) dial(ctx context.Context, address string) (link, error) {
	ctx, cancel := context.WithTimeout(ctx, c.opts.Timeout)
	defer cancel()
	defer context.AfterFunc(c.ctx, cancel)()
	raw, err := c.opts.Dial(ctx, "tcp", address)
	if err != nil {
		return link{}, err
	}
	raw = c.opts.secure(raw, address)
	l := link{wire.NewReader(clientconn.New(raw, nil, clientconn.Limits{MaxRequest: math.MaxInt32, Transfer: c.opts.Timeout})), wire.V30}
	stop := context.AfterFunc(ctx, func() { _ = raw.Close() })
	pong, err := l.exchange(&wire.Request{Header: wire.Header{Op: wire.Ping, Intelligence: wire.Basic}}, nil)
	if pong.Latest > wire.V30 && min(pong.Latest, wire.Latest).Known() {
		l.version = min(pong.Latest, wire.Latest)
	}
	if err == nil && pong.Status.IsError() {
		err = errors.New(pong.Message)
	} else if err == nil {
		err = c.logIn(l, address)
	}
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		_ = raw.Close()
		return link{}, fmt.Errorf("greet %s: %w", address, err)
	}
	return l, nil
}

// exchange makes a request on a link that nothing else reads. Events that come first go to heard.
func (l link) exchange(q *wire.Request, heard func(*wire.Event)) (p wire.Response, err error) {
	q.ID, q.Version = 1, l.version
	l.Out = q.Append(l.Out)
	op, err := l.await(heard)
	if err == nil {
		err = l.ReadResponse(op, &q.Header, &p)
	}
	return p, err
}

// await reads events until something else begins.
func (l link) await(heard func(*wire.Event)) (wire.Op, error) {
	for l.Begin() {
		var e wire.Event
		if id, op, err := l.ReadStart(); err != nil || !op.IsEvent() || heard == nil {
			return op, err
		} else if l.ReadEvent(id, op, &e) == nil {
			heard(&e)
		}
	}
	return 0, l.Err()
}

// conn pipelines requests on a link, and matches the answers by their ids.
type conn struct {
	link
	address string
	timeout time.Duration
	places  chan struct{} // one for each request in flight
	wake    chan struct{}
	ended   chan struct{}
	heard   atomic.Uint64 // counts the answers

	mu      sync.Mutex
	queued  []byte
	lastID  uint64
	waiting map[uint64]*call
	retired bool // it is to close once it is idle
	err     error
}

type call struct {
	header   wire.Header
	response wire.Response
	done     chan struct{}
}

func (c *Client) connect(ctx context.Context, s *server) (*conn, error) {
	l, err := s.dial(ctx)
	if err != nil {
		return nil, err
	}
	k := &conn{
		link: l, address: s.address, timeout: c.opts.Timeout, waiting: map[uint64]*call{},
		places: make(chan struct{}, maxInFlight), wake: make(chan struct{}, 1), ended: make(chan struct{}),
	}
	if !c.start(func() { k.fail(k.read()) }) || !c.start(func() { k.write(c.ctx) }) {
		k.fail(ErrClosed)
		return nil, ErrClosed
	}
	return k, nil
}

func (k *conn) fail(err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.err == nil {
		k.err = fmt.Errorf("%s: %w", k.address, err)
		close(k.ended)
		_ = k.Close() // nothing more is wanted of it
	}
}

func (k *conn) isOpen() bool {
	select {
	case <-k.ended:
		return false
	default:
		return true
	}
}

// write joins the requests that have gathered into one write.
func (k *conn) write(ctx context.Context) {
	const keptBuffer = 256 << 10
	var batch []byte
	for {
		select {
		case <-k.wake:
		case <-k.ended:
			return
		case <-ctx.Done():
			k.fail(ErrClosed)
			return
		}
		k.mu.Lock()
		batch, k.queued = k.queued, batch[:0]
		k.mu.Unlock()
		if len(batch) > 0 {
			if err := k.Send(batch); err != nil {
				k.fail(err)
			}
		}
		if cap(batch) > keptBuffer {
			batch = nil
		}
	}
}

func (k *conn) read() error {
	for k.Begin() {
		id, op, err := k.ReadStart()
		if err != nil {
			return err
		}
		k.mu.Lock()
		c := k.waiting[id]
		delete(k.waiting, id)
		idle := k.retired && len(k.waiting) == 0
		k.mu.Unlock()
		if c == nil { // an error about the connection itself, at best
			var p wire.Response
			return errors.Join(k.ReadResponse(op, &wire.Header{Version: k.version}, &p), errors.New("an answer to no request: "+p.Message))
		}
		if err := k.ReadResponse(op, &c.header, &c.response); err != nil {
			return err
		}
		detach(&c.response)
		k.heard.Add(1)
		close(c.done)
		if <-k.places; idle {
			return errRetired
		}
	}
	return k.Err()
}

var errRetired = errors.New("the server has left the cluster")

func (k *conn) retire() {
	k.mu.Lock()
	k.retired = true
	idle := len(k.waiting) == 0
	k.mu.Unlock()
	if idle {
		k.fail(errRetired)
	}
}

// detach copies a response's bytes out of the connection's buffer.
func detach(p *wire.Response) {
	p.Value, p.Finished = bytes.Clone(p.Value), bytes.Clone(p.Finished)
	for i, pair := range p.Pairs {
		p.Pairs[i] = wire.Pair{Key: bytes.Clone(pair.Key), Value: bytes.Clone(pair.Value)}
	}
	for i, e := range p.Entries {
		p.Entries[i].Key, p.Entries[i].Value = bytes.Clone(e.Key), bytes.Clone(e.Value)
	}
}

func (k *conn) do(ctx context.Context, q *wire.Request) (*wire.Response, error) {
	timer, heard := time.NewTimer(k.timeout), k.heard.Load()
	defer timer.Stop()
	var c *call
	var done chan struct{}
	for places := k.places; ; {
		select {
		case places <- struct{}{}:
			if c, places = k.enqueue(q), nil; c != nil {
				done = c.done
			}
			continue
		case <-done:
			return &c.response, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-timer.C:
			if k.heard.Load() != heard { // the server is there, and only this request is slow
				return nil, fmt.Errorf("%s: %w", k.address, os.ErrDeadlineExceeded)
			}
			k.fail(os.ErrDeadlineExceeded)
		case <-k.ended:
		}
		select {
		case <-done: // it came just before the end
			return &c.response, nil
		default:
		}
		if c == nil {
			return nil, fmt.Errorf("%w: %w", errNotSent, k.err)
		}
		return nil, k.err
	}
}

// enqueue returns nil if the connection has ended.
func (k *conn) enqueue(q *wire.Request) *call {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.err != nil {
		return nil
	}
	k.lastID++
	q.ID, q.Version = k.lastID, k.version
	c := &call{header: q.Header, done: make(chan struct{})}
	k.waiting[q.ID], k.queued = c, q.Append(k.queued)
	select {
	case k.wake <- struct{}{}:
	default:
	}
	return c
}
