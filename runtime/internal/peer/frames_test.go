package peer

import (
	"bytes"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func framed(texts ...string) (stream []byte) {
	for _, text := range texts {
		stream = AppendFrame(stream, bytesOf(text))
	}
	return stream
}

func readFrames(r io.Reader) (texts []string, err error) {
	for frames := NewFrameReader(r); ; {
		frame, err := frames.Next()
		if err != nil {
			return texts, err
		}
		texts = append(texts, string(frame))
	}
}

func TestFramesSplitAtEveryByte(t *testing.T) {
	want := []string{"one", "", "three"}
	stream := framed(want...)
	for at := range stream {
		if got, _ := readFrames(io.MultiReader(bytes.NewReader(stream[:at]), bytes.NewReader(stream[at:]))); !slices.Equal(got, want) {
			t.Errorf("split at %d: %q", at, got)
		}
		if got, _ := readFrames(bytes.NewReader(stream[:at])); len(got) == len(want) || !slices.Equal(got, want[:len(got)]) {
			t.Errorf("cut at %d: %q", at, got)
		}
	}
}

func TestFramesAroundTheSizeOfTheBuffer(t *testing.T) {
	for _, size := range []int{64<<10 - 5, 64<<10 - 4, 64<<10 - 3, 3<<20 + 1} {
		want := []string{"before", strings.Repeat("x", size), "after"}
		if got, err := readFrames(iotest.HalfReader(bytes.NewReader(framed(want...)))); !slices.Equal(got, want) {
			t.Errorf("%d bytes: %d frames, and %v", size, len(got), err)
		}
	}
}

func TestDrainedUnlessAWholeFrameWaits(t *testing.T) {
	stream := framed("one", "two")
	for end := len(framed("one")); end <= len(stream); end++ {
		frames := NewFrameReader(bytes.NewReader(stream[:end]))
		if _, err := frames.Next(); err != nil || frames.Drained() != (end < len(stream)) {
			t.Errorf("with %d bytes: drained is %t, and %v", end, frames.Drained(), err)
		}
	}
}

func TestPromisedLengthTakesNoMemory(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for header, want := range map[string]string{"\x7f\xff\xff\xff": "EOF", "\x80\x00\x00\x00": "over the limit"} {
		if _, err := readFrames(strings.NewReader(header + "little")); !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %s", header, err, want)
		}
	}
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 8<<20 {
		t.Errorf("it took %d bytes", after.TotalAlloc-before.TotalAlloc)
	}
}

func FuzzFrames(f *testing.F) {
	f.Add(framed("one", "", "three"))
	f.Add([]byte("\x00\x01\x00\x00short"))
	f.Fuzz(func(t *testing.T, data []byte) {
		whole, _ := readFrames(bytes.NewReader(data))
		if slowly, _ := readFrames(iotest.OneByteReader(bytes.NewReader(data))); !slices.Equal(whole, slowly) || !bytes.HasPrefix(data, framed(whole...)) {
			t.Errorf("read at once it is %q, and byte by byte %q", whole, slowly)
		}
	})
}
