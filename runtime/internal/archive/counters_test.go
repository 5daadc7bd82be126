package archive

import (
	"math"
	"os"
	"reflect"
	"testing"
)

func TestFormat1Counters(t *testing.T) {
	const path = "testdata/format-1-counters.gfbackup"
	want := sample()
	want.Counters = []Counter{{"rate", "strong-counter", map[string]string{"lifespan": "60000"}, math.MinInt64, 1e12}}
	stored, err := os.ReadFile(path)
	check(t, err)
	got, err := decode(stored)
	if check(t, err); !reflect.DeepEqual(got, want) || string(want.encode(t)) != string(stored) {
		t.Errorf("the archive has %+v", got)
	}
}
