package server

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// The defaults of [Options], and the limits that have no option.
const (
	defaultMaxConnections = 20_000
	defaultRequestTimeout = 5 * time.Minute
	// readyTimeout is how long a client waits for a node that is still joining.
	readyTimeout = 15 * time.Second
	// lingerTime is how long a client that is sent away gets to read why.
	lingerTime = 100 * time.Millisecond
	// warnEvery keeps a flood of connections from flooding the log.
	warnEvery = 10 * time.Second
)

// clients are the open connections of all ports and protocols.
type clients struct {
	most     int
	transfer time.Duration
	log      *slog.Logger
	ready    chan struct{} // closed once the node has joined
	// draining ends when a shutdown begins, and serving when it stops waiting.
	draining, serving context.Context
	drain, abort      context.CancelFunc
	warned            sync.Map // when each message was last logged

	filtered atomic.Uint64 // how many no ip-filter let in

	mu                sync.Mutex
	open              map[*client]struct{}
	gone              sync.WaitGroup
	accepted, refused uint64
}

func newClients(opts Options) *clients {
	cs := &clients{
		most: cmp.Or(opts.MaxConnections, defaultMaxConnections), transfer: cmp.Or(opts.RequestTimeout, defaultRequestTimeout),
		log: opts.Logger, ready: make(chan struct{}), open: map[*client]struct{}{},
	}
	cs.draining, cs.drain = context.WithCancel(context.Background())
	cs.serving, cs.abort = context.WithCancel(context.Background())
	return cs
}

func (cs *clients) warn(message string, args ...any) {
	now := time.Now()
	last, seen := cs.warned.LoadOrStore(message, now)
	if at, _ := last.(time.Time); !seen || now.Sub(at) > warnEvery && cs.warned.CompareAndSwap(message, last, now) {
		cs.log.Warn(message, args...)
	}
}

// add counts a connection until it is closed. If there is no room, it closes it and returns nil.
func (cs *clients) add(conn net.Conn) *client {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if len(cs.open) >= cs.most {
		cs.refused++
		cs.warn("refusing connections, because there are as many as --max-connections allows", "limit", cs.most)
	} else if cs.draining.Err() == nil {
		cs.accepted++
		c := &client{Conn: conn, socket: conn, all: cs, id: cs.accepted, created: time.Now()}
		cs.open[c] = struct{}{}
		cs.gone.Add(1)
		return c
	}
	_ = conn.Close() // nothing was written
	return nil
}

// sniff reads a client's first byte, unless it is silent for too long or a shutdown begins.
func (cs *clients) sniff(c *client, silence time.Duration) (byte, error) {
	if silence > 0 {
		_ = c.SetReadDeadline(time.Now().Add(silence)) // if it is closed, Read says so
	}
	defer context.AfterFunc(cs.draining, func() { _ = c.socket.Close() })()
	var first [1]byte
	if _, err := io.ReadFull(c, first[:]); err != nil {
		return 0, err
	}
	return first[0], c.SetReadDeadline(time.Time{})
}

func (cs *clients) awaitReady() bool {
	select {
	case <-cs.ready:
		return true
	default:
	}
	select {
	case <-cs.ready:
		return true
	case <-cs.draining.Done():
	case <-time.After(readyTimeout):
		cs.warn("closing the connections of clients that have waited for the node to join its cluster", "waited", readyTimeout)
	}
	return false
}

// close waits for the connections to end, and ends those that are left when ctx does.
func (cs *clients) close(ctx context.Context) {
	cs.mu.Lock()
	cs.drain()
	cs.mu.Unlock()
	defer cs.abort()
	defer context.AfterFunc(ctx, func() {
		cs.mu.Lock()
		defer cs.mu.Unlock()
		if cs.abort(); len(cs.open) > 0 {
			cs.log.Warn("closing connections whose requests have not finished", "connections", len(cs.open))
		}
		for c := range cs.open {
			_ = c.socket.Close() // whoever serves it sees that, and lets go of it
		}
	})()
	cs.gone.Wait()
}

// client is a connection that counts toward the limit.
type client struct {
	// Conn is the socket, or TLS over it once that has begun.
	net.Conn
	socket net.Conn
	all    *clients

	id      uint64
	created time.Time
	speech  atomic.Pointer[speech] // nil until it has spoken
	user    atomic.Pointer[string] // over HTTP, that of its last request
}

func (c *client) Close() error {
	err := c.Conn.Close()
	c.all.mu.Lock()
	defer c.all.mu.Unlock()
	if _, open := c.all.open[c]; open {
		delete(c.all.open, c)
		c.all.gone.Done()
	}
	return err
}

// CloseWrite is what net/http looks for, to linger as [client.linger] does.
func (c *client) CloseWrite() error { return closeWrite(c.Conn) }

func closeWrite(c net.Conn) error {
	if conn, ok := c.(interface{ CloseWrite() error }); ok {
		return conn.CloseWrite()
	}
	return nil
}

// linger closes in a way that delivers the last answers. With input unread, closing at once would reset the connection.
func (c *client) linger() {
	if c.CloseWrite() == nil && c.SetReadDeadline(time.Now().Add(lingerTime)) == nil {
		_, _ = io.Copy(io.Discard, c.socket) // it ends either way
	}
	_ = c.Close() // there is nobody to tell
}
