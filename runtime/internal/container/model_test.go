package container

import (
	"bytes"
	"errors"
	"maps"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/gridform/gridform/runtime/internal/keyhash"
)

// model runs a container beside a plain map. Which entry a bound evicts is the
// container's choice, so the map follows OnDrop and checks that it was allowed.
type model struct {
	*fixture
	t        *rapid.T
	entries  map[string]Entry // expired ones too, until they are dropped
	bounds   Bounds
	counters Counters
	mayEvict bool
	version  uint64
}

const modelKeys = 600

func TestAgainstAMap(t *testing.T) { onEachStorage(t, testAgainstAMap) }

func testAgainstAMap(t *testing.T, create func(Config) *fixture) {
	rapid.Check(t, func(t *rapid.T) {
		m := &model{t: t, entries: map[string]Entry{}}
		m.fixture = create(Config{
			Segments: rapid.SampledFrom([]int{1, 3, 256}).Draw(t, "segments"),
			OnDrop:   m.dropped,
		})
		m.readsToOpen = rapid.SampledFrom([]uint32{1, m.readsToOpen}).Draw(t, "reads to open")
		t.Repeat(map[string]func(*rapid.T){
			"put":          m.burst(m.put),
			"put more":     m.burst(m.put),
			"read":         m.burst(m.read),
			"update":       m.burst(m.update),
			"remove":       m.burst(m.remove),
			"evict":        m.burst(m.evict),
			"tick":         func(t *rapid.T) { m.clock.Add(rapid.Int64Range(1, 40).Draw(t, "ms")) },
			"reap":         m.reap,
			"set bounds":   m.setBounds,
			"clear a part": m.clearPart,
			"":             m.check,
		})
	})
}

// burst repeats an operation on random keys, so that a short test case fills
// the container enough to move records and resize tables.
func (m *model) burst(op func(*rand.Rand, []byte)) func(*rapid.T) {
	return func(t *rapid.T) {
		r := seeded(rapid.Uint64().Draw(t, "seed"))
		for range rapid.SampledFrom([]int{1, 20, 400}).Draw(t, "times") {
			i := r.IntN(modelKeys)
			op(r, bytes.Repeat(keyOf(i)[12:], 1+i%7))
		}
	}
}

func (m *model) expired(e Entry) bool {
	now := m.clock.Load()
	return e.Lifespan >= 0 && e.Created+e.Lifespan < now || e.MaxIdle >= 0 && e.LastUsed+e.MaxIdle < now
}

func (m *model) live(key []byte) (Entry, bool) {
	if e, ok := m.entries[string(key)]; ok && !m.expired(e) {
		return e, true
	}
	return Entry{}, false
}

func (m *model) expect(op string, got Entry, found bool, want Entry, wanted bool) {
	if found != wanted || found && (!bytes.Equal(got.Key, want.Key) || !bytes.Equal(got.Value, want.Value) || got.Meta != want.Meta) {
		m.t.Fatalf("%s %q: got %v, %d bytes, %+v; want %v, %d bytes, %+v",
			op, got.Key, found, len(got.Value), got.Meta, wanted, len(want.Value), want.Meta)
	}
}

func (m *model) dropped(e Entry, cause Cause) {
	want, ok := m.entries[string(e.Key)]
	m.expect("drop", e, true, want, ok)
	if (cause == Expired) != m.expired(want) || cause == Evicted && !m.mayEvict {
		m.t.Fatalf("%q %+v was dropped with cause %d at %d", e.Key, e.Meta, cause, m.clock.Load())
	}
	if cause == Expired {
		m.counters.Expirations++
	} else {
		m.counters.Evictions++
	}
	delete(m.entries, string(e.Key))
}

func (m *model) randomValue(r *rand.Rand) []byte {
	size := 40 + r.IntN(8)
	if r.IntN(4) == 0 {
		size = r.IntN([]int{4, 100, 300, 300, 1500, 1500, 5000, 50_000}[r.IntN(8)])
	}
	m.version++
	return bytes.Repeat([]byte{byte(m.version), byte(m.version >> 8), 0xff}, size/3+1)[:size]
}

func (m *model) randomMeta(r *rand.Rand) Meta {
	pick := func(choices ...int64) int64 { return choices[r.IntN(len(choices))] }
	now := m.clock.Load()
	return Meta{
		Version:  r.Uint64(),
		Lifespan: pick(-1, -1, -7, r.Int64N(150)),
		MaxIdle:  pick(-1, -1, -7, r.Int64N(150)),
		Created:  pick(0, -1, now-r.Int64N(20)),
		LastUsed: pick(0, -1, now+10-r.Int64N(20)),
		Flags:    uint32(pick(0, 0, int64(r.Uint32()))),
	}
}

// stored returns metadata as the container should give it back.
func (m *model) stored(meta Meta) Meta {
	orNow := func(given int64, needed bool) int64 {
		switch {
		case given > 0:
			return given
		case needed:
			return m.clock.Load()
		}
		return -1
	}
	meta.Lifespan, meta.MaxIdle = max(meta.Lifespan, -1), max(meta.MaxIdle, -1)
	meta.Created = orNow(meta.Created, meta.Lifespan >= 0 || meta.MaxIdle >= 0)
	if meta.LastUsed = orNow(meta.LastUsed, true); meta.MaxIdle < 0 {
		meta.LastUsed = -1
	}
	return meta
}

// wrote records the outcome of a write.
func (m *model) wrote(key, value []byte, meta Meta, err error) {
	const maxOverhead = 200
	size := int64(len(key) + len(value))
	switch {
	case err == nil:
		m.entries[string(key)] = Entry{key, value, m.stored(meta)}
	case !errors.Is(err, ErrTooLarge) || m.bounds.MaxBytes <= 0 || size+size/3+maxOverhead < m.bounds.MaxBytes:
		m.t.Fatalf("writing %d bytes under %+v: %v", size, m.bounds, err)
	}
}

func (m *model) put(r *rand.Rand, key []byte) {
	value, meta := m.randomValue(r), m.randomMeta(r)
	m.wrote(key, value, meta, m.Put(key, value, meta))
}

func (m *model) update(r *rand.Rand, key []byte) {
	want, wanted := m.live(key)
	value, meta, op := m.randomValue(r), m.randomMeta(r), Op(r.IntN(3))
	err := m.Update(key, func(old Entry, found bool) ([]byte, Meta, Op) {
		m.expect("update", old, found, want, wanted)
		if found && r.IntN(2) == 0 { // hand back a part of the container's own memory
			skip := r.IntN(min(len(old.Value), 20) + 1)
			value = want.Value[skip:]
			return old.Value[skip:], meta, op
		}
		return value, meta, op
	})
	switch op {
	case Store:
		m.wrote(key, value, meta, err)
	case Delete:
		delete(m.entries, string(key))
	case Keep:
	}
}

func (m *model) read(r *rand.Rand, key []byte) {
	want, wanted := m.live(key)
	read := m.Peek
	if r.IntN(3) > 0 {
		read = m.Get
		if wanted && want.MaxIdle >= 0 {
			want.LastUsed = max(want.LastUsed, m.clock.Load())
			m.entries[string(key)] = want
		}
	}
	value, meta, found := read(key, []byte("prefix"))
	value, kept := bytes.CutPrefix(value, []byte("prefix"))
	if !kept {
		m.t.Fatalf("reading %q overwrote the buffer", key)
	}
	m.expect("read", Entry{key, value, meta}, found, want, wanted)
}

func (m *model) remove(_ *rand.Rand, key []byte) {
	if _, want := m.live(key); m.Remove(key) != want {
		m.t.Fatalf("Remove(%q) did not return %v", key, want)
	}
	delete(m.entries, string(key))
}

func (m *model) evict(_ *rand.Rand, key []byte) {
	defer func(before bool) { m.mayEvict = before }(m.mayEvict)
	m.mayEvict = true
	_, want := m.live(key)
	got := m.Evict(key)
	if _, left := m.entries[string(key)]; got != want || left {
		m.t.Fatalf("Evict(%q) = %v, want %v; OnDrop missed it: %v", key, got, want, left)
	}
}

func (m *model) reap(t *rapid.T) {
	before := len(m.entries)
	if rapid.Bool().Draw(t, "through Len") {
		if n := m.Len(); n != len(m.entries) {
			t.Fatalf("Len() = %d, want %d", n, len(m.entries))
		}
	} else if n := m.Reap(); n != before-len(m.entries) {
		t.Fatalf("Reap() = %d, but it dropped %d", n, before-len(m.entries))
	}
	for key, e := range m.entries {
		if m.expired(e) {
			t.Fatalf("%q was not reaped", key)
		}
	}
}

func (m *model) setBounds(t *rapid.T) {
	m.bounds = Bounds{
		MaxCount: rapid.SampledFrom([]int64{0, 0, -1, 1, 2, 50, 400}).Draw(t, "count"),
		MaxBytes: rapid.SampledFrom([]int64{0, 0, -1, 500, 20_000, 200_000}).Draw(t, "bytes"),
	}
	m.mayEvict = m.bounds.MaxCount > 0 || m.bounds.MaxBytes > 0
	m.SetBounds(m.bounds)
}

func (m *model) clearPart(t *rapid.T) {
	if rapid.IntRange(0, 5).Draw(t, "all") == 5 {
		m.Clear()
		clear(m.entries)
		return
	}
	segment := rapid.IntRange(0, m.Segments()-1).Draw(t, "segment")
	m.ClearSegment(segment)
	maps.DeleteFunc(m.entries, func(_ string, e Entry) bool { return keyhash.Segment(e.Key, m.Segments()) == segment })
}

func (m *model) check(t *rapid.T) {
	m.checkInvariants(t)
	unseen := maps.Clone(m.entries)
	maps.DeleteFunc(unseen, func(_ string, e Entry) bool { return m.expired(e) })
	for segment := range m.Segments() {
		for e := range m.Segment(segment) {
			want, ok := unseen[string(e.Key)]
			m.expect("iterate", e, true, want, ok && keyhash.Segment(e.Key, m.Segments()) == segment)
			delete(unseen, string(e.Key))
		}
	}
	if len(unseen) > 0 {
		t.Fatalf("iteration missed %d entries", len(unseen))
	}
	if got := m.Counters(); got != m.counters {
		t.Fatalf("Counters() = %+v, want %+v", got, m.counters)
	}
	if b := m.bounds; b.MaxCount > 0 && int64(len(m.entries)) > b.MaxCount || b.MaxBytes > 0 && m.Bytes() > b.MaxBytes {
		t.Fatalf("%d entries of %d bytes break %+v", len(m.entries), m.Bytes(), b)
	}
}
