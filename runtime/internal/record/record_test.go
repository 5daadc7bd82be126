package record

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestFormat1(t *testing.T) {
	const stored = "\x01\x00\x02\x01\xd8\x04\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01"
	want := []int64{0, 1, -1, 300, math.MinInt64}
	if got, err := Read([]byte(stored), len(want)); !slices.Equal(got, want) || string(New(want...)) != stored {
		t.Errorf("read %v, %v, and wrote %q", got, err, New(want...))
	}
	for _, damaged := range []string{"", "\x00\x00\x00", "\x01\x00", "\x01\x00\x80"} {
		if _, err := Read([]byte(damaged), 2); !errors.Is(err, ErrDamaged) {
			t.Errorf("%q gives %v", damaged, err)
		}
	}
	if _, err := Read([]byte("\x02\x00"), 1); err == nil || !strings.Contains(err.Error(), "has format 2, and this release reads up to 1") {
		t.Errorf("a newer format gives %v", err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(New(0, -1, math.MaxInt64))
	f.Fuzz(func(t *testing.T, data []byte) {
		if numbers, err := Read(data, 0); err == nil {
			if again, err := Read(New(numbers...), 0); !slices.Equal(again, numbers) {
				t.Errorf("%v came back as %v, %v", numbers, again, err)
			}
		}
	})
}
