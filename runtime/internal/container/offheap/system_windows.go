package offheap

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

func addressOf(memory []byte) uintptr { return uintptr(unsafe.Pointer(&memory[0])) }

// reserve returns zeroed address space, or nil.
func reserve(size int) []byte {
	address, err := windows.VirtualAlloc(0, uintptr(size), windows.MEM_RESERVE, windows.PAGE_READWRITE)
	if err != nil {
		return nil
	}
	return unsafe.Slice((*byte)(unsafe.Add(nil, address)), size)
}

// commit readies reserved memory for use, and reports whether it could.
func commit(memory []byte) bool {
	_, err := windows.VirtualAlloc(addressOf(memory), uintptr(len(memory)), windows.MEM_COMMIT, windows.PAGE_READWRITE)
	return err == nil
}

// Freeing fails only for an address that was not reserved.

func release(memory []byte) {
	_ = windows.VirtualFree(addressOf(memory), uintptr(len(memory)), windows.MEM_DECOMMIT)
}

func unmap(memory []byte) { _ = windows.VirtualFree(addressOf(memory), 0, windows.MEM_RELEASE) }

// useHugePages does nothing, since they need a privilege here and cannot be given back in parts.
func useHugePages([]byte, bool) {}
