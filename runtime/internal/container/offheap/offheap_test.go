package offheap

import (
	"bytes"
	"math/rand/v2"
	"os"
	"runtime"
	"strconv"
	"strings"
	"testing"
)

func TestBlocksAreZeroedAndApart(t *testing.T) {
	a, r := &Allocator{}, rand.New(rand.NewPCG(1, 0))
	blocks := make([][]byte, 200)
	free := func(i int) {
		if b := blocks[i]; bytes.Count(b, []byte{byte(i + 1)}) != len(b) {
			t.Fatalf("block %d, of %d bytes, was overwritten", i, len(b))
		}
		Free(a, &blocks[i])
	}
	most := 0
	for range 800 {
		i := r.IntN(len(blocks))
		free(i)
		b := Make[byte](a, 1+r.IntN([]int{2 * unit, 20 * unit, 20 * unit, maxInChunk * 5 / 4}[r.IntN(4)]))
		if b = b[:cap(b)]; bytes.Count(b, []byte{0}) != len(b) {
			t.Fatalf("a new block of %d bytes is not zero", len(b))
		}
		copy(b, bytes.Repeat([]byte{byte(i + 1)}, len(b)))
		blocks[i], most = b, max(most, len(a.chunks))
	}
	for i := range blocks {
		free(i)
	}
	if most < 2 || a.Bytes() > minIdle*unit {
		t.Errorf("there were %d chunks at most, and %d bytes are left", most, a.Bytes())
	}
	if a.Close(); a.Bytes() != 0 || len(a.chunks)+len(a.apart) != 0 {
		t.Errorf("%d bytes, %d chunks and %d other blocks are left", a.Bytes(), len(a.chunks), len(a.apart))
	}
}

func TestSmallAndLateBlocksMapNothing(t *testing.T) {
	a := &Allocator{}
	Make[byte](a, unit-1)
	a.Close()
	if late := Make[byte](a, 10*unit); len(late) != 10*unit || a.Bytes() != 0 || len(a.chunks) != 0 {
		t.Errorf("%d bytes are mapped", a.Bytes())
	}
}

func TestAMappedListKeepsBlocksOfTheGoHeapAlive(t *testing.T) {
	a := &Allocator{}
	defer a.Close()
	var list [][]byte
	defer Truncate(a, &list, 0)
	for i := range 1000 {
		Append(a, &list, Make[byte](a, 64))
		list[i][0] = byte(i) | 1
	}
	runtime.GC()
	for range 10_000 {
		Make[byte](a, 64) // would be given the memory of any that was collected
	}
	for i, b := range list {
		if b[0] != byte(i)|1 || a.Bytes() == 0 {
			t.Fatalf("block %d has %d, and %d bytes are mapped", i, b[0], a.Bytes())
		}
	}
}

func TestFreeingTwicePanics(t *testing.T) {
	a := &Allocator{}
	block := Make[byte](a, unit)
	again := block
	Free(a, &block)
	defer func() {
		if a.Close(); recover() == nil {
			t.Error("no panic")
		}
	}()
	Free(a, &again)
}

func TestTheSystemGetsMemoryBackFromChunksInUse(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it reads /proc")
	}
	resident := func() int {
		text, _ := os.ReadFile("/proc/self/statm")
		pages, err := strconv.Atoi(strings.Fields(string(text))[1])
		if err != nil {
			t.Fatal(err)
		}
		return pages * os.Getpagesize()
	}
	const size, total = 64 << 10, 64 << 20
	a, blocks := &Allocator{}, make([][]byte, total/size)
	defer a.Close()
	for i := range blocks {
		blocks[i] = Make[byte](a, size)
		defer Free(a, &blocks[i]) //nolint:gocritic // those that are left at the end
	}
	full := resident()
	for i := range blocks {
		if i%16 != 0 {
			Free(a, &blocks[i])
		}
	}
	if given := full - resident(); given < total*3/4 {
		t.Errorf("%d of %d bytes went back", given, total)
	}
}
