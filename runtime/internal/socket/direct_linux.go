//go:build linux && (amd64 || arm64) && !race

package socket

import (
	"io"
	"net"
	"os"
	"sync"
	"syscall"
	"unsafe"
)

// direct uses recvfrom and sendto, which pass by the kernel's file layer. They never block, so the scheduler
// need not be told of them. It is told of a read that follows a wait: that wakes the thread which
// preempts goroutines, without which a long request could keep an idle server's only core.
type direct struct {
	*net.TCPConn
	raw     syscall.RawConn
	in, out transfer
}

type transfer struct {
	mu    sync.Mutex
	bytes []byte
	n     uintptr
	errno syscall.Errno
	// waited is set if the last attempt would have blocked.
	waited bool
	// attempt is made once, since a closure for each call would be allocated.
	attempt func(fd uintptr) bool
}

// mostAtOnce keeps a call short, since the collector cannot stop the world during one.
const mostAtOnce = 256 << 10

// Direct returns an [Offerer] for a plain TCP connection, and any other as it is.
func Direct(conn net.Conn) net.Conn {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return conn
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return conn
	}
	d := &direct{TCPConn: tcp, raw: raw}
	d.in.attempt = func(fd uintptr) bool {
		d.in.waited = d.in.call(syscall.SYS_RECVFROM, fd, 0) == syscall.EAGAIN
		return !d.in.waited
	}
	d.out.attempt = func(fd uintptr) bool { _ = d.out.call(syscall.SYS_SENDTO, fd, syscall.MSG_NOSIGNAL); return true }
	return d
}

func (t *transfer) call(trap, fd, flags uintptr) syscall.Errno {
	at, size := unsafe.Pointer(unsafe.SliceData(t.bytes)), uintptr(min(len(t.bytes), mostAtOnce))
	for t.errno = syscall.EINTR; t.errno == syscall.EINTR; {
		if t.waited {
			t.n, _, t.errno = syscall.Syscall6(trap, fd, uintptr(at), size, flags, 0, 0)
		} else {
			t.n, _, t.errno = syscall.RawSyscall6(trap, fd, uintptr(at), size, flags, 0, 0)
		}
	}
	return t.errno
}

func (d *direct) Read(p []byte) (int, error) {
	t := &d.in
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.bytes = p; len(p) == 0 {
		return 0, nil
	}
	err := d.raw.Read(t.attempt)
	switch t.bytes = nil; {
	case err != nil:
		return 0, err
	case t.errno != 0:
		return 0, &net.OpError{Op: "read", Net: "tcp", Source: d.LocalAddr(), Addr: d.RemoteAddr(), Err: os.NewSyscallError("recvfrom", t.errno)}
	case t.n == 0:
		return 0, io.EOF
	}
	return int(t.n), nil
}

func (d *direct) Write(p []byte) (int, error) {
	d.out.mu.Lock()
	defer d.out.mu.Unlock()
	n := d.offer(p)
	if n == len(p) {
		return n, nil
	}
	rest, err := d.TCPConn.Write(p[n:])
	return n + rest, err
}

func (d *direct) Offer(p []byte) int {
	d.out.mu.Lock()
	defer d.out.mu.Unlock()
	return d.offer(p)
}

func (d *direct) offer(p []byte) int {
	t := &d.out
	t.bytes = p
	err := d.raw.Write(t.attempt)
	if t.bytes = nil; err != nil || t.errno != 0 {
		return 0
	}
	return int(t.n)
}
