package offheap

import (
	"slices"
	"unsafe"
)

// Make returns n zeroed elements, from a or, if that is nil, from the Go heap. The capacity has whatever was added in
// rounding, and must be kept until the slice is freed. The elements may point only to what the same allocator has made.
func Make[T any](a *Allocator, n int) []T {
	if a != nil {
		if block := a.take(n * sizeOf[T]()); block != nil {
			return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(block))), len(block)/sizeOf[T]())[:n]
		}
	}
	s := slices.Grow([]T(nil), n)[:n]
	if a != nil && n > 0 {
		a.pin(unsafe.Pointer(unsafe.SliceData(s)))
	}
	return s
}

// Replace sets *s to next, and then frees what it was. In that order, the collector's write barrier never meets a stale pointer.
func Replace[T any](a *Allocator, s *[]T, next []T) {
	old := *s
	if *s = next; a != nil && cap(old) > 0 {
		a.give(unsafe.Pointer(unsafe.SliceData(old)), cap(old)*sizeOf[T]())
	}
}

// Free ends the life of a slice from Make, which may be nil.
func Free[T any](a *Allocator, s *[]T) { Replace(a, s, nil) }

// Resize moves a slice to one of n elements.
func Resize[T any](a *Allocator, s *[]T, n int) {
	next := Make[T](a, n)
	copy(next, *s)
	Replace(a, s, next)
}

// Append adds an element to a slice from Make, which may be nil.
func Append[T any](a *Allocator, s *[]T, x T) {
	if n := len(*s); n == cap(*s) {
		Resize(a, s, n+n/2+1)
		*s = (*s)[:n]
	}
	*s = append(*s, x)
}

// Truncate shortens a list of slices to n, and frees the rest and most of the spare capacity.
func Truncate[T any](a *Allocator, list *[][]T, n int) {
	for i := n; i < len(*list); i++ {
		Free(a, &(*list)[i])
	}
	if *list = (*list)[:n]; n == 0 || n < cap(*list)/4 {
		Resize(a, list, n)
	}
}

func sizeOf[T any]() int {
	var x T
	return int(unsafe.Sizeof(x))
}
