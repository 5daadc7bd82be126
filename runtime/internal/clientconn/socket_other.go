//go:build !linux || !(amd64 || arm64)

package clientconn

import (
	"errors"
	"net"
)

// socket is never made here, where package net makes the system calls.
type socket struct{}

func socketOf(net.Conn) *socket { return nil }

func (*socket) read([]byte) (int, error) { return 0, errors.ErrUnsupported }

func (*socket) offer([]byte) int { return 0 }
