//go:build linux && (amd64 || arm64)

package clientconn

import (
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"
)

// socket makes a TCP connection's system calls itself. A request that is not pipelined costs little but those, and
// recvfrom and sendto pass by the kernel's file layer. They never block, so the scheduler need not hear of them either.
type socket struct {
	raw     syscall.RawConn
	in, out transfer
	// These are made once, since a closure for each call would be allocated.
	receive, send func(fd uintptr) bool
}

type transfer struct {
	bytes []byte
	n     uintptr
	errno syscall.Errno
}

// mostAtOnce keeps a call short, since the collector cannot stop the world during one.
const mostAtOnce = 256 << 10

// socketOf returns nil for TLS, and whatever else is not plain TCP.
func socketOf(conn net.Conn) *socket {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return nil
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return nil
	}
	s := &socket{raw: raw}
	s.receive = func(fd uintptr) bool { return s.in.call(syscall.SYS_RECVFROM, fd, 0) != syscall.EAGAIN }
	s.send = func(fd uintptr) bool { _ = s.out.call(syscall.SYS_SENDTO, fd, syscall.MSG_NOSIGNAL); return true }
	return s
}

func (t *transfer) call(trap, fd, flags uintptr) syscall.Errno {
	for t.errno = syscall.EINTR; t.errno == syscall.EINTR; {
		t.n, _, t.errno = syscall.RawSyscall6(trap, fd, uintptr(unsafe.Pointer(unsafe.SliceData(t.bytes))), uintptr(min(len(t.bytes), mostAtOnce)), flags, 0, 0)
	}
	return t.errno
}

// read is the connection's Read, for a p that is not empty.
func (s *socket) read(p []byte) (int, error) {
	s.in.bytes = p
	err := s.raw.Read(s.receive)
	switch s.in.bytes = nil; {
	case err != nil:
		return 0, err
	case s.in.errno != 0:
		return 0, os.NewSyscallError("recvfrom", s.in.errno)
	case s.in.n == 0:
		return 0, io.EOF
	}
	return int(s.in.n), nil
}

// offer writes as much as the kernel takes at once. It leaves a failure to the Write of the rest.
func (s *socket) offer(p []byte) int {
	s.out.bytes = p
	err := s.raw.Write(s.send)
	if s.out.bytes = nil; err != nil || s.out.errno != 0 {
		return 0
	}
	return int(s.out.n)
}
