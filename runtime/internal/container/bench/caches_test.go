package bench

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/keyhash"
)

const (
	keySize   = 16
	valueSize = 100
	segments  = 256
)

// keySet holds numbered keys in both forms, so that neither cache pays for a
// conversion.
type keySet struct {
	bytes []byte
	text  string
}

func newKeySet(n int) *keySet {
	all := make([]byte, 0, n*keySize)
	for i := range n {
		all = fmt.Appendf(all, "key-%012d", i)
	}
	return &keySet{all, string(all)}
}

// cache is used as a server would use it: put keeps its own copy of the key and
// value, and get copies the value into a reply buffer.
type cache interface {
	get(key int, dst []byte) bool
	put(key int, value []byte)
	// settle finishes any maintenance that was put off.
	settle()
}

type options struct {
	maxCount int
	lifespan time.Duration
	created  bool // the container also keeps the time of each write
	inline   bool // otter does its maintenance on the caller's goroutine
}

// contenders make the container and its peer, in that order.
var contenders = [2]func(*testing.B, *keySet, options) cache{newOurs, newPeer}

// report gives both figures and the container's as a multiple of otter's.
func report(b *testing.B, unit string, figures [2]float64) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(figures[0], "gridform-"+unit)
	b.ReportMetric(figures[1], "otter-"+unit)
	b.ReportMetric(figures[0]/figures[1], "ratio")
}

type ours struct {
	*container.Container
	b    *testing.B
	keys []byte
	meta container.Meta
}

func newOurs(b *testing.B, keys *keySet, o options) cache {
	c := &ours{b: b, keys: keys.bytes, meta: container.Meta{Lifespan: -1, MaxIdle: -1}}
	if o.lifespan > 0 {
		c.meta.Lifespan = o.lifespan.Milliseconds()
	}
	if o.created {
		c.meta.Created = time.Now().UnixMilli()
	}
	c.Container = container.New(container.Config{
		Segments: segments,
		Segment:  func(key []byte) int { return keyhash.Segment(key, segments) },
		Bounds:   container.Bounds{MaxCount: int64(o.maxCount)},
	})
	return c
}

func (c *ours) get(key int, dst []byte) bool {
	_, _, ok := c.Get(c.keys[key*keySize:][:keySize], dst[:0])
	return ok
}

func (c *ours) put(key int, value []byte) {
	if err := c.Put(c.keys[key*keySize:][:keySize], value, c.meta); err != nil {
		c.b.Error(err)
	}
}

func (c *ours) settle() {}

type peer struct {
	*otter.Cache[string, []byte]
	keys string
}

func newPeer(_ *testing.B, keys *keySet, o options) cache {
	opts := &otter.Options[string, []byte]{MaximumSize: o.maxCount}
	if o.lifespan > 0 {
		opts.ExpiryCalculator = otter.ExpiryWriting[string, []byte](o.lifespan)
	}
	if o.inline {
		opts.Executor = func(fn func()) { fn() }
	}
	return &peer{otter.Must(opts), keys.text}
}

func (c *peer) get(key int, dst []byte) bool {
	value, ok := c.GetIfPresent(c.keys[key*keySize:][:keySize])
	copy(dst, value)
	return ok
}

func (c *peer) put(key int, value []byte) {
	c.Set(strings.Clone(c.keys[key*keySize:][:keySize]), bytes.Clone(value))
}

func (c *peer) settle() { c.CleanUp() }

func seeded(seed uint64) *rand.Rand {
	return rand.New(rand.NewPCG(seed, 0)) //nolint:gosec // runs must repeat
}

// zipf returns n keys below limit with Zipf-distributed popularity. The popular
// ones are scattered, so that they are not neighbours in memory.
func zipf(seed uint64, n, limit int) []int32 {
	const prime = 2654435761
	source, keys := rand.NewZipf(seeded(seed), 1.01, 1, uint64(limit-1)), make([]int32, n)
	for i := range keys {
		keys[i] = int32(source.Uint64() * prime % uint64(limit))
	}
	return keys
}
