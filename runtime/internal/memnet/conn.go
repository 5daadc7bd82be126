package memnet

import (
	"bytes"
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/gridform/gridform/runtime/internal/signal"
)

// window is how many bytes a connection holds before its writer waits.
const window = 256 << 10

// link is what the two ends of a connection share.
type link struct {
	network *Network
	mu      sync.Mutex
	changed signal.Signal
}

type conn struct {
	*link
	other                       *conn
	local                       netip.AddrPort
	incoming                    bytes.Buffer
	late                        []int // the sizes of the writes at the end of incoming that have not arrived
	closed                      bool
	readDeadline, writeDeadline time.Time
}

func (n *Network) pipe(a, b netip.AddrPort) (near, far *conn) {
	shared := &link{network: n}
	near, far = &conn{link: shared, local: a}, &conn{link: shared, local: b}
	near.other, far.other = far, near
	return near, far
}

// await runs step under the lock until it is done, or the deadline has passed.
func (c *conn) await(deadline *time.Time, step func() (done bool, err error)) error {
	for {
		changed, mended := c.changed.Next(), c.network.changed.Next()
		c.mu.Lock()
		limit, done, err := *deadline, true, net.ErrClosed
		if !c.closed {
			done, err = step()
		}
		c.mu.Unlock()
		if done {
			c.changed.Notify()
			return err
		}
		var expired <-chan time.Time
		if !limit.IsZero() {
			expired = time.After(time.Until(limit))
		}
		select {
		case <-changed:
		case <-mended:
		case <-expired:
			return os.ErrDeadlineExceeded
		}
	}
}

func (c *conn) arrived() int {
	n := c.incoming.Len()
	for _, size := range c.late {
		n -= size
	}
	return n
}

func (c *conn) Read(p []byte) (n int, err error) {
	err = c.await(&c.readDeadline, func() (bool, error) {
		switch {
		case c.network.isCut(c.other.local.Addr(), c.local.Addr()):
			return false, nil
		case c.arrived() > 0:
			n, _ = c.incoming.Read(p[:min(len(p), c.arrived())])
			return true, nil
		}
		return c.other.closed && len(c.late) == 0, io.EOF
	})
	return n, err
}

func (c *conn) Write(p []byte) (int, error) {
	err := c.await(&c.writeDeadline, func() (bool, error) {
		switch {
		case c.other.closed && !c.network.isCut(c.other.local.Addr(), c.local.Addr()):
			return true, io.ErrClosedPipe
		case c.other.incoming.Len() >= window:
			return false, nil
		}
		c.other.incoming.Write(p)
		if delay := c.network.delay(); delay > 0 {
			c.other.late = append(c.other.late, len(p))
			// Whichever timer fires, it is the oldest write that arrives.
			time.AfterFunc(delay, func() { _ = c.change(func() { c.other.late = c.other.late[1:] }) })
		}
		return true, nil
	})
	if err != nil {
		return 0, err
	}
	return len(p), nil
}

func (c *conn) change(set func()) error {
	c.mu.Lock()
	set()
	c.mu.Unlock()
	c.changed.Notify()
	return nil
}

func (c *conn) Close() error                       { return c.change(func() { c.closed = true }) }
func (c *conn) SetReadDeadline(t time.Time) error  { return c.change(func() { c.readDeadline = t }) }
func (c *conn) SetWriteDeadline(t time.Time) error { return c.change(func() { c.writeDeadline = t }) }
func (c *conn) SetDeadline(t time.Time) error {
	return c.change(func() { c.readDeadline, c.writeDeadline = t, t })
}
func (c *conn) LocalAddr() net.Addr  { return net.TCPAddrFromAddrPort(c.local) }
func (c *conn) RemoteAddr() net.Addr { return net.TCPAddrFromAddrPort(c.other.local) }
