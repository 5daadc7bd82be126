//go:build unix

package offheap

import "golang.org/x/sys/unix"

// reserve returns zeroed address space, or nil.
func reserve(size int) []byte {
	memory, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return nil
	}
	return memory
}

// commit readies reserved memory for use, and reports whether it could.
func commit([]byte) bool { return true }

func unmap(memory []byte) {
	if unix.Munmap(memory) != nil { // splitting a mapping has met the limit on their number
		release(memory)
	}
}
