//go:build !linux || !(amd64 || arm64) || race

package socket

import "net"

// Direct returns conn as it is. The race detector needs that too: only package syscall tells it that a read follows the write of its bytes.
func Direct(conn net.Conn) net.Conn { return conn }
