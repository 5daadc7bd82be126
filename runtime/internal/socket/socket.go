// Package socket makes the system calls of a busy TCP connection more cheaply than package net does.
package socket

import "net"

// Offerer is a connection that can write without waiting.
type Offerer interface {
	net.Conn
	// Offer writes as much as the kernel takes at once. It leaves a failure to the Write of the rest.
	Offer(p []byte) (written int)
}
