//go:build linux

package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// forever is the time allowed to a workload that ends by itself.
const forever = time.Duration(math.MaxInt64)

// A workload gives the next request and its key's number, or nil at its end.
type workload func() (*exchange, uint32)

// eachKey makes a request for each of so many keys.
func eachKey(e *exchange, keys uint32) workload {
	var done uint32
	return func() (*exchange, uint32) {
		if done == keys {
			return nil, 0
		}
		done++
		return e, done - 1
	}
}

// mix never ends, and makes all keys equally likely.
func mix(p protocol, keys, putPercent uint32) workload {
	get, put, random := p.get(valueSize), p.put(valueSize), rand.NewPCG(1, 1)
	return func() (*exchange, uint32) {
		bits := random.Uint64()
		key := uint32((bits >> 32) * uint64(keys) >> 32) // cheaper than a division
		if uint32(bits)%100 < putPercent {
			return put, key
		}
		return get, key
	}
}

// A generator keeps one batch of requests under way on each of its connections. To cost less than
// any server, it has one thread, makes one write and mostly one read for a batch, and never sleeps.
type generator struct {
	server            *server
	epoll             int
	conns             []conn
	requests, scratch []byte
}

type conn struct {
	fd int
	// due is the end of replies that has yet to arrive.
	replies, due []byte
	sent         time.Duration
}

// An outcome is what a generator saw in a run.
type outcome struct {
	operations int
	// idle is the part of elapsed in which no reply was there to read.
	elapsed, idle time.Duration
	// latency is from the write of a batch to the end of its last reply.
	latency histogram
}

func connect(s *server, connections int) (*generator, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, err
	}
	g := &generator{server: s, epoll: epoll, scratch: make([]byte, 64<<10)}
	for range connections {
		if err := g.dial(); err != nil {
			g.close()
			return nil, fmt.Errorf("connecting: %w", err)
		}
	}
	return g, nil
}

// dial adds a socket that blocks. Only a large write ever waits on it, since a read follows an event.
func (g *generator) dial() error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	g.conns = append(g.conns, conn{fd: fd})
	return errors.Join(
		unix.Connect(fd, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}, Port: g.server.port}),
		unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1),
		unix.SetsockoptTimeval(fd, unix.SOL_SOCKET, unix.SO_SNDTIMEO, new(unix.NsecToTimeval(int64(patience)))),
		unix.EpollCtl(g.epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(len(g.conns) - 1)}),
	)
}

func (g *generator) close() {
	for _, c := range g.conns {
		_ = unix.Close(c.fd) // every reply has been read, or the run has failed
	}
	_ = unix.Close(g.epoll)
}

// run sends batches of depth requests until the work or the time is over, and checks every byte of the replies.
func (g *generator) run(work workload, depth int, limit time.Duration) (*outcome, error) {
	o, began, waiting := new(outcome), time.Now(), 0
	send := func(c *conn) error {
		count := g.batch(c, work, depth)
		if count == 0 {
			return nil
		}
		o.operations, c.sent = o.operations+count, time.Since(began)
		waiting++
		return writeAll(c.fd, g.requests)
	}
	for i := range g.conns {
		if err := send(&g.conns[i]); err != nil {
			return nil, g.server.blame(err)
		}
	}
	events := make([]unix.EpollEvent, len(g.conns))
	for waiting > 0 {
		ready, err := g.poll(events, &o.idle)
		if err != nil {
			return nil, g.server.blame(err)
		}
		for _, event := range ready {
			c := &g.conns[event.Fd]
			if err = g.read(c); err == nil && len(c.due) == 0 {
				o.elapsed = time.Since(began)
				o.latency.add(o.elapsed - c.sent)
				if waiting--; o.elapsed < limit {
					err = send(c)
				}
			}
			if err != nil {
				return nil, g.server.blame(err)
			}
		}
	}
	return o, nil
}

// batch puts the next requests in g.requests and their replies in c, and returns how many there are.
func (g *generator) batch(c *conn, work workload, depth int) (count int) {
	g.requests, c.replies = g.requests[:0], c.replies[:0]
	for ; count < depth; count++ {
		e, number := work()
		if e == nil {
			break
		}
		key := digitsOf(number)
		g.requests, c.replies = e.request.appendTo(g.requests, key), e.reply.appendTo(c.replies, key)
	}
	c.due = c.replies
	return count
}

// poll spins until there are events. If it slept, the server would pay for waking it.
func (g *generator) poll(events []unix.EpollEvent, idle *time.Duration) ([]unix.EpollEvent, error) {
	var spun time.Duration
	for began := time.Now(); spun < patience; spun = time.Since(began) {
		n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(g.epoll), uintptr(unsafe.Pointer(&events[0])), uintptr(len(events)), 0, 0, 0)
		if errno == 0 && n > 0 {
			*idle += spun
			return events[:n], nil
		} else if errno != 0 && errno != unix.EINTR {
			return nil, errno
		}
	}
	return nil, errors.New("it has stopped answering")
}

func (g *generator) read(c *conn) error {
	n, err := transfer(unix.SYS_RECVFROM, c.fd, g.scratch)
	if err != nil {
		return err
	}
	if n == 0 {
		return io.ErrUnexpectedEOF
	}
	c.due, err = match(c.due, g.scratch[:n])
	return err
}

func writeAll(fd int, b []byte) error {
	for len(b) > 0 {
		n, err := transfer(unix.SYS_SENDTO, fd, b)
		if err != nil {
			return err
		}
		b = b[n:]
	}
	return nil
}

// transfer receives or sends, without the cost of telling Go's scheduler.
func transfer(call uintptr, fd int, b []byte) (int, error) {
	for {
		switch n, _, errno := unix.RawSyscall6(call, uintptr(fd), uintptr(unsafe.Pointer(&b[0])), uintptr(len(b)), 0, 0, 0); errno {
		case 0:
			return int(n), nil
		case unix.EINTR:
		default:
			return 0, errno
		}
	}
}
