package keyhash

import (
	"encoding/hex"
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
)

func TestMatchesTheJavaClient(t *testing.T) {
	data, err := os.ReadFile("testdata/vectors.txt")
	if err != nil {
		t.Fatal(err)
	}
	lengths := map[int]bool{}
	for line := range strings.Lines(string(data)) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		fields := strings.Fields(line)
		key, err := hex.DecodeString(strings.TrimPrefix(fields[0], "0x"))
		if err != nil {
			t.Fatal(err)
		}
		lengths[len(key)] = true
		if got := strconv.Itoa(int(Hash(key))); got != fields[1] {
			t.Errorf("Hash(%x) = %s, want %s", key, got, fields[1])
		}
		for _, pair := range fields[2:] {
			var segments, want int
			if _, err := fmt.Sscanf(pair, "%d:%d", &segments, &want); err != nil {
				t.Fatal(err)
			}
			if got := Segment(key, segments); got != want {
				t.Errorf("Segment(%x, %d) = %d, want %d", key, segments, got, want)
			}
		}
	}
	for n := range 65 {
		if !lengths[n] {
			t.Errorf("no vector has a key of %d bytes", n)
		}
	}
}

func TestSegmentDoesNotAllocate(t *testing.T) {
	key := []byte("a key with a short last block")
	if n := testing.AllocsPerRun(100, func() { Segment(key, 256) }); n != 0 {
		t.Errorf("Segment allocates %v times", n)
	}
}
