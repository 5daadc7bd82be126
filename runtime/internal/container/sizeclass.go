package container

import "slices"

// sizeClass is a slot size, and the slab that holds slots of that size.
type sizeClass struct {
	index uint32
	size  int
}

const (
	pageSize = 8 << 10 // also the unit in which Go allocates large objects

	// Finding a record reads its slab's list of pages. Larger pages keep that in the processor's cache.
	// In the Go heap they cannot be very large, since growing the last one leaves garbage.
	tinyPageSize, tinyPageSizeOffHeap = 32 << 10, 512 << 10
	// Off the heap, sizes are rounded to the system's pages, so pooled slots share a page too.
	pooledPageSize = 2 * maxPooled

	sizeStep  = 4
	maxTiny   = 256      // up to here, every multiple of sizeStep is a class
	maxShared = 1 << 10  // up to here, slots share a page and divide it evenly
	maxPooled = 32 << 10 // up to here, a slot is a page of its own, kept for reuse

	firstShared = maxTiny/sizeStep + 1
	firstPooled = firstShared + pageSize/maxTiny - pageSize/maxShared
	hugeClass   = firstPooled + uint32(len(pooledSizes))
)

// pooledSizes are the Go allocator's own size classes, so that it adds nothing
// to a slot that would go uncounted.
var pooledSizes = [...]int{
	1152, 1280, 1408, 1536, 1792, 2048, 2304, 2688, 3072, 3200, 3456, 4096,
	4864, 5376, 6144, 6528, 6784, 6912, 8192, 9472, 9728, 10240, 10880, 12288,
	13568, 14336, 16384, 18432, 19072, 20480, 21760, 24576, 27264, 28672, maxPooled,
}

// classFor returns the smallest class that holds n bytes.
func classFor(n int) sizeClass {
	n = roundUp(n, sizeStep)
	switch {
	case n <= maxTiny:
		return sizeClass{uint32(n / sizeStep), n}
	case n <= maxShared:
		perPage := pageSize / uint32(n)
		return sizeClass{firstShared + pageSize/maxTiny - 1 - perPage, int(pageSize/perPage) &^ (sizeStep - 1)}
	case n <= maxPooled:
		i, _ := slices.BinarySearch(pooledSizes[:], n)
		return sizeClass{firstPooled + uint32(i), pooledSizes[i]}
	default:
		return sizeClass{hugeClass, roundUp(n, maxPadding+1)}
	}
}

// roundUp rounds to a multiple of step, a power of two.
func roundUp(n, step int) int { return (n + step - 1) &^ (step - 1) }

func slotsPerPage(size int, offHeap bool) uint32 {
	switch {
	case size <= maxTiny && offHeap:
		return tinyPageSizeOffHeap / uint32(size)
	case size <= maxTiny:
		return tinyPageSize / uint32(size)
	case size <= maxShared:
		return pageSize / uint32(size)
	case size <= maxPooled && offHeap:
		return pooledPageSize / uint32(size)
	}
	return 1
}

// What an entry takes outside its slot, in bytes.
const (
	pageShare   = 24 // a page's slice header
	indexShare  = 16 // an 8-byte table slot, at the usual load
	timerShare  = 16
	policyShare = 32 // a 20-byte node and, on average, 12 bytes of sketch
)

// entryCost returns the memory taken by an entry in a slot of the given size,
// leaving out policyShare. It is a multiple of four.
func entryCost(size int, mortal bool) int64 {
	cost := indexShare
	switch {
	case size <= maxTiny:
		cost += size
	case size <= maxShared:
		cost += int((pageSize+pageShare)/slotsPerPage(size, false)) &^ 3
	case size <= maxPooled:
		cost += size + pageShare
	default:
		cost += roundUp(size, pageSize) + pageShare
	}
	if mortal {
		cost += timerShare
	}
	return int64(cost)
}
