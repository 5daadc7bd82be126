package container

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/gridform/gridform/runtime/internal/container/offheap"
	"github.com/gridform/gridform/runtime/internal/keyhash"
)

// TestMain fixes rapid's seed; -rapid.seed=0 picks a random one.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(2)
		}
	}
	goleak.VerifyTestMain(m)
}

// fixture is a container with a fake clock and a fixed hash.
type fixture struct {
	*Container
	clock atomic.Int64
}

const startTime = 1_000_000

func newFixture(cfg Config) *fixture {
	f := &fixture{}
	f.clock.Store(startTime)
	cfg.Now = f.clock.Load
	if cfg.Segments > 0 {
		cfg.Segment = func(key []byte) int { return keyhash.Segment(key, cfg.Segments) }
	}
	f.Container = New(cfg)
	f.hasher = hasher{0x2d358dccaa6c78a5, 0x8bb84b93962eacc9, 0x4b33a62ed433d4a3}
	return f
}

// onEachStorage runs a test in the Go heap and outside it, where it must leave nothing once its containers are closed.
// There even the smallest blocks are mapped, and any that is used after it was freed has been overwritten.
func onEachStorage(t *testing.T, test func(t *testing.T, create func(Config) *fixture)) {
	t.Run("heap", func(t *testing.T) { test(t, newFixture) })
	t.Run("off-heap", func(t *testing.T) {
		var last *fixture
		closeLast := func() {
			if last == nil {
				return
			}
			if last.Close(); last.OffHeapBytes() != 0 {
				t.Errorf("%d bytes have leaked", last.OffHeapBytes())
			}
		}
		defer closeLast()
		test(t, func(cfg Config) *fixture {
			closeLast()
			cfg.OffHeap = &offheap.Allocator{Strict: true}
			last = newFixture(cfg)
			return last
		})
	})
}

// failer is what testing.T and rapid.T have in common.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func (f *fixture) mustPut(t failer, key, value []byte, m Meta) {
	if err := f.Put(key, value, m); err != nil {
		t.Helper()
		t.Fatalf("Put(%q): %v", key, err)
	}
}

// fill writes the keys [from, to) with values of the given size.
func (f *fixture) fill(t failer, from, to, size int, m Meta) {
	t.Helper()
	value := make([]byte, size)
	for i := from; i < to; i++ {
		f.mustPut(t, keyOf(i), value, m)
	}
}

func (f *fixture) has(key []byte) bool {
	_, _, ok := f.Peek(key, nil)
	return ok
}

// keyOf returns a 16-byte key.
func keyOf(i int) []byte { return fmt.Appendf(nil, "key-%012d", i) }

func immortal() Meta         { return Meta{Lifespan: -1, MaxIdle: -1} }
func lifespan(ms int64) Meta { return Meta{Lifespan: ms, MaxIdle: -1} }
func maxIdle(ms int64) Meta  { return Meta{Lifespan: -1, MaxIdle: ms} }

func mustPanic(t *testing.T, fn func()) {
	t.Helper()
	defer func() {
		if recover() == nil {
			t.Error("no panic")
		}
	}()
	fn()
}

func seeded(seed uint64) *rand.Rand {
	return rand.New(rand.NewPCG(seed, 0)) //nolint:gosec // tests must repeat
}
