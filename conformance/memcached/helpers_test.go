//go:build conformance && unix

// Package memcached holds gridform to what a real memcached does.
package memcached

import (
	"net"
	"net/netip"
	"os/exec"
	"strconv"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// startMemcached runs the real one on a free loopback port, until the test ends.
func startMemcached(c *harness.Cluster) netip.AddrPort {
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	c.Check(err)
	address := probe.Addr().(*net.TCPAddr).AddrPort()
	c.Check(probe.Close())
	// It will not run as root, and otherwise ignores -u.
	cmd := exec.CommandContext(c.Context(), "memcached", "-l", "127.0.0.1", "-p", strconv.Itoa(int(address.Port())), "-U", "0", "-u", "nobody")
	c.Check(cmd.Start())
	c.Cleanup(func() { _ = cmd.Wait() }) // it was killed
	c.Eventually("memcached to listen", func() bool {
		conn, err := net.Dial("tcp", address.String())
		return err == nil && conn.Close() == nil
	})
	return address
}
