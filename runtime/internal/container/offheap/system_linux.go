package offheap

import "golang.org/x/sys/unix"

// These are advice, which a kernel may decline.

// release lets the system have the memory behind some addresses, whose content is then undefined.
func release(memory []byte) { _ = unix.Madvise(memory, unix.MADV_DONTNEED) }

func useHugePages(memory []byte, huge bool) {
	advice := unix.MADV_NOHUGEPAGE
	if huge {
		advice = unix.MADV_HUGEPAGE
	}
	_ = unix.Madvise(memory, advice)
}
