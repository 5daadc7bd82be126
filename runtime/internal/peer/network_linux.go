package peer

import (
	"errors"
	"syscall"

	"golang.org/x/sys/unix"
)

func limitRetransmission(_, _ string, conn syscall.RawConn) error {
	var setErr error
	err := conn.Control(func(fd uintptr) {
		setErr = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(lostAfter.Milliseconds()))
	})
	if errors.Is(setErr, unix.ENOPROTOOPT) {
		setErr = nil // a sandbox's kernel may lack it
	}
	return errors.Join(err, setErr)
}
