package container

import "slices"

// vector is a stack with random access. It is kept in chunks, so that growing
// neither copies much nor leaves much garbage, and shrinking frees memory.
type vector[T any] struct {
	chunks [][]T // the first starts small
	length uint32
}

const chunkLen = 256

// at returns a pointer that is good until the next push or pop.
func (v *vector[T]) at(i uint32) *T { return &v.chunks[i/chunkLen][i%chunkLen] }

// push appends x and returns its index.
func (v *vector[T]) push(x T) uint32 {
	i := v.length
	switch {
	case len(v.chunks) == 0:
		v.chunks = append(v.chunks, make([]T, 4))
	case int(i/chunkLen) == len(v.chunks):
		v.chunks = append(v.chunks, make([]T, chunkLen))
	case i < chunkLen && int(i) == len(v.chunks[0]):
		grown := make([]T, 2*i)
		copy(grown, v.chunks[0])
		v.chunks[0] = grown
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
	if keep := int((v.length+chunkLen/2)/chunkLen) + 1; keep < len(v.chunks) {
		v.chunks = truncate(v.chunks, keep)
	} else if size := len(v.chunks[0]); size > 8 && int(v.length) < size/4 {
		v.chunks[0] = slices.Clone(v.chunks[0][:size/2])
	}
	return x
}

// truncate shortens s to n elements, keeping no hold on the rest nor on much
// spare capacity.
func truncate[T any](s []T, n int) []T {
	clear(s[n:])
	if n < cap(s)/4 {
		return slices.Clone(s[:n])
	}
	return s[:n]
}
