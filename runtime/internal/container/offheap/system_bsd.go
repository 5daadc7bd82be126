//go:build unix && !linux

package offheap

import "golang.org/x/sys/unix"

// release lets the system have the memory behind some addresses when it needs it.
func release(memory []byte) { _ = unix.Madvise(memory, unix.MADV_FREE) }

func useHugePages([]byte, bool) {}
