package storetest

import (
	"bytes"
	"cmp"
	"maps"
	"math"
	"time"

	"github.com/gridform/gridform/persistence"
)

func empty(r *rig) {
	r.checkKey(r.key(0))
	r.check()
	r.write()
	r.write(remove(r.key(0)))
	r.clear(nil)
	r.check()
	if pinger, ok := r.store.(persistence.Pinger); ok {
		r.must("Ping", pinger.Ping(r.Context()))
	}
}

func writeReplaceRemove(r *rig) {
	r.fill(3)
	r.check()
	r.write(put(r.key(0), r.value(10)), remove(r.key(1)), put(r.key(2), r.value(2)), put(r.key(3), r.value(3)), remove(r.key(4)))
	r.checkKey(r.key(1))
	r.checkKey(r.key(4))
	r.check()
	r.write(put(r.key(1), r.value(11)))
	r.check()
}

// withMetadata returns live entries whose metadata has every shape.
func (r *rig) withMetadata() []persistence.Change {
	const hour = 3_600_000
	now := r.now.UnixMilli()
	shapes := []persistence.Entry{
		{Version: 1, Lifespan: -1, MaxIdle: -1, Created: -1, LastUsed: -1},
		{Version: 2, Lifespan: hour, MaxIdle: -1, Created: now - 5, LastUsed: -1},
		{Version: 3, Lifespan: -1, MaxIdle: hour, Created: -1, LastUsed: now - 3, Flags: 7},
		{Version: math.MaxUint64, Lifespan: 2 * hour, MaxIdle: hour, Created: now - 5, LastUsed: now - 3, Flags: math.MaxUint32},
		{Version: 0, Lifespan: -1, MaxIdle: -1, Created: now, LastUsed: now},
	}
	if !r.OwnMetadata {
		shapes = append(shapes, persistence.Entry{Version: 1 << 63, Lifespan: math.MaxInt64, MaxIdle: math.MaxInt64, Created: now, LastUsed: now})
	}
	var changes []persistence.Change
	for i, e := range shapes {
		e.Key, e.Value, e.Segment = r.key(i), r.value(i), segmentOf(r.key(i))
		changes = append(changes, persistence.Change{Entry: e})
	}
	return changes
}

func metadata(r *rig) {
	r.write(r.withMetadata()...)
	r.check()
	r.fill(len(r.want)) // nothing of the old metadata may stay
	r.check()
}

// oddBytes returns distinct strings that a store might confuse, cut short or take for code.
func (r *rig) oddBytes(longest int) [][]byte {
	odd := []string{"a", "A", "a ", " a", "aa", "á", "a\u0301", "1", "01", "1.0", "%", "_", "?", "$1", ":key", "null", "NULL", "日本語", "🔑", "🔒",
		"'", `"`, `\`, "a\nb", "'); DROP TABLE books; --", "../../a", "${a}"}
	if !r.Text {
		odd = append(odd, "", "\x00", "\x00\x00", "a\x00", "a\x00b", "\xff", "\xff\xff\xff\xff", "\xfe", "\xc3\x28")
	}
	long := bytes.Repeat([]byte("x"), longest-1)
	all := [][]byte{append(bytes.Clone(long), '1'), append(long, '2')}
	for _, s := range odd {
		if len(s) <= longest {
			all = append(all, []byte(s))
		}
	}
	return all
}

func oddKeys(r *rig) {
	keys := r.oddBytes(cmp.Or(r.MaxKey, 4<<10))
	for i, key := range keys {
		r.checkKey(key)
		r.write(put(key, r.value(i)))
	}
	r.check()
	for _, key := range keys {
		r.write(remove(key))
		r.checkKey(key)
		r.checkSegments(nil)
	}
}

func oddValues(r *rig) {
	for i, value := range r.oddBytes(cmp.Or(r.MaxValue, 4<<20)) {
		r.write(put(r.key(i), value))
	}
	r.check()
}

func ownershipOfBytes(r *rig) {
	spoil := func(e persistence.Entry) {
		clear(e.Key[:cap(e.Key)])
		clear(e.Value[:cap(e.Value)])
	}
	r.fill(10)
	c := persistence.Change{Entry: clone(put(r.key(0), r.value(20)).Entry)}
	r.write(c)
	if !bytes.Equal(c.Key, r.key(0)) || !bytes.Equal(c.Value, r.value(20)) {
		r.Fatalf("Write changed what it was given into %s", describe(c.Entry))
	}
	spoil(c.Entry)
	r.check()

	loaded, _, err := r.store.Load(r.Context(), c.Segment, bytes.Clone(r.key(0)))
	r.must("Load", err)
	spoil(loaded)
	for e, err := range r.store.Scan(r.Context(), nil) {
		r.must("Scan", err)
		spoil(e)
	}
	r.check()
}

// expiry checks that expired entries are kept, but found and not counted.
func expiry(r *rig) {
	now := r.now.UnixMilli()
	mortal := func(n int, lifespan, maxIdle int64) persistence.Change {
		c := put(r.key(n), r.value(n))
		c.Lifespan, c.MaxIdle, c.Created, c.LastUsed = lifespan, maxIdle, now, now
		return c
	}
	check := func() {
		r.Helper()
		for _, after := range []int64{0, 1, 1000, 1001, 2000, 2001, 5001, 1e9} {
			r.checkExpired(time.UnixMilli(now + after))
		}
		r.check()
	}
	r.write(mortal(0, -1, -1), mortal(1, 1000, -1), mortal(2, -1, 2000), mortal(3, 5000, 1000), mortal(4, 0, -1),
		mortal(5, 1000, -1), mortal(6, 1000, -1), mortal(7, math.MaxInt64, -1), mortal(8, 1000, -1))
	check()
	// What an entry's earlier expiry was must not matter.
	r.write(mortal(0, 1000, -1), mortal(1, -1, -1), mortal(2, -1, 1000), mortal(5, 5000, -1), remove(r.key(6)), mortal(8, 1000, -1))
	check()
	r.clear([]int{segmentOf(r.key(3))})
	check()
	r.clear(nil)
	check()

	// As a reaper does, over more entries than a store would fetch at once.
	var many []persistence.Change
	for n := range manyEntries {
		many = append(many, mortal(n, int64(n%3), -1))
	}
	r.write(many...)
	later := r.now.Add(2 * time.Millisecond)
	r.checkExpired(later)
	if expirer, ok := r.store.(persistence.Expirer); ok {
		removed := 0
		for e, err := range expirer.Expired(r.Context(), later) {
			r.must("Expired", err)
			r.write(remove(e.Key))
			if removed++; removed == 20 {
				break
			}
		}
		r.checkExpired(later)
	}
}

func (r *rig) checkExpired(now time.Time) {
	r.Helper()
	r.checkCount(nil, now)
	r.checkCount([]int{segmentOf(r.key(1))}, now)
	if expirer, ok := r.store.(persistence.Expirer); ok {
		want := maps.Clone(r.want)
		maps.DeleteFunc(want, func(_ string, e persistence.Entry) bool { return !e.HasExpired(now) })
		r.checkYields("Expired after "+now.Sub(r.now).String(), expirer.Expired(r.Context(), now), want)
	}
}
