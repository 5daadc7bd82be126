//go:build !linux

package peer

import "syscall"

// Elsewhere, the connections with a node are closed when it is found to be down.
func limitRetransmission(_, _ string, _ syscall.RawConn) error { return nil }
