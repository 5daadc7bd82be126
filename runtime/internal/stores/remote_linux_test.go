package stores_test

import (
	"net"
	"syscall"
	"testing"

	"github.com/gridform/gridform/schema"
)

// Linux does not answer a connection to a listener whose backlog is full.
func TestConnectTimeoutEndsTheWaitForAConnection(t *testing.T) {
	full, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer full.Close()
	raw, err := full.(*net.TCPListener).SyscallConn()
	must(t, err)
	must(t, raw.Control(func(fd uintptr) { must(t, syscall.Listen(int(fd), 0)) }))
	first, err := net.Dial("tcp", full.Addr().String())
	must(t, err)
	defer first.Close()
	wantTimeout(t, full.Addr().String(), schema.Set("connect-timeout", "20"), schema.Set("socket-timeout", "60000"))
}
