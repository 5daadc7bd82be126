package container

import "github.com/gridform/gridform/runtime/internal/container/offheap"

// vector is a stack with random access. It is kept in chunks, so that growing
// neither copies much nor leaves much garbage, and shrinking frees memory.
type vector[T any] struct {
	chunks [][]T // the first starts small
	length uint32
	memory *offheap.Allocator
}

// chunkLen makes a chunk large enough to be kept off the heap.
const chunkLen = 512

// at returns a pointer that is good until the next push or pop.
func (v *vector[T]) at(i uint32) *T { return &v.chunks[i/chunkLen][i%chunkLen] }

// push appends x and returns its index.
func (v *vector[T]) push(x T) uint32 {
	i := v.length
	switch {
	case len(v.chunks) == 0:
		offheap.Append(v.memory, &v.chunks, offheap.Make[T](v.memory, 4))
	case int(i/chunkLen) == len(v.chunks):
		offheap.Append(v.memory, &v.chunks, offheap.Make[T](v.memory, chunkLen))
	case i < chunkLen && int(i) == len(v.chunks[0]):
		offheap.Resize(v.memory, &v.chunks[0], int(2*i))
	}
	*v.at(i) = x
	v.length++
	return i
}

// pop removes and returns the last element.
func (v *vector[T]) pop() T {
	v.length--
	x := *v.at(v.length)
	// Slack, so that pushing and popping at a boundary does not allocate.
	if keep := int((v.length+chunkLen/4)/chunkLen) + 1; keep < len(v.chunks) {
		offheap.Truncate(v.memory, &v.chunks, keep)
	} else if size := len(v.chunks[0]); size > 8 && int(v.length) < size/4 {
		offheap.Resize(v.memory, &v.chunks[0], size/2)
	}
	return x
}

func (v *vector[T]) clear() {
	offheap.Truncate(v.memory, &v.chunks, 0)
	v.length = 0
}
