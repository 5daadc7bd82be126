package memcached

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strconv"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/security"
)

// update writes what change makes of a key's entry, atomically across the cluster, and returns the new version.
// change may run again. Unless version is zero, an entry must have it.
func (c *session) update(key []byte, version uint64, change func(old cache.Entry, found bool) (cache.Write, error)) (uint64, error) {
	key, err := c.open(key, security.Read|security.Write)
	if err != nil {
		return 0, err
	}
	var refusal error
	r, err := c.cache.Compute(c.ctx, key, func(old cache.Entry, found bool) (w cache.Write, _ bool) {
		if refusal = errExists; !found || version == 0 || version == old.Version {
			w, refusal = change(old, found)
		}
		return w, refusal == nil
	})
	return versionOf(r), cmp.Or(err, refusal)
}

// rewrite gives an entry a client's value, and keeps its flags and the moment when it expires.
func (c *session) rewrite(old cache.Entry, value []byte) (w cache.Write, err error) {
	w = cache.Write{Flags: old.Flags, Lifespan: old.Lifespan, MaxIdle: old.MaxIdle}
	if old.Lifespan >= 0 {
		w.Lifespan = max(1, old.Lifespan-(c.server.node.Now().UnixMilli()-old.Created))
	}
	w.Value, err = c.codec.ValueIn.Apply(value)
	return w, err
}

// concat is append and prepend. A value cannot grow past what one request could have stored.
func (c *session) concat(key, before, after []byte, version uint64) (uint64, error) {
	c.counts.add(cmdSet)
	version, err := c.update(key, version, func(old cache.Entry, found bool) (w cache.Write, err error) {
		if !found {
			return w, errNotStored
		}
		value, err := c.codec.ValueOut.Apply(old.Value)
		if err != nil {
			return w, err
		}
		if len(before)+len(value)+len(after) > c.conn.Limits.MaxRequest {
			return w, cache.ErrTooLarge
		}
		return c.rewrite(old, slices.Concat(before, value, after))
	})
	if err == nil {
		c.counts.add(totalItems)
	}
	return version, err
}

// step is an incr or a decr.
type step struct {
	by   uint64
	down bool
	// create gives a key that has no entry the value initial, and expiry.
	create  bool
	initial uint64
	expiry  int64
	version uint64
}

// count wraps around on the way up, and stops at zero on the way down.
func (c *session) count(key []byte, s step) (n, version uint64, err error) {
	var existed bool
	version, err = c.update(key, s.version, func(old cache.Entry, found bool) (w cache.Write, err error) {
		if existed = found; !found {
			if !s.create {
				return w, errNotFound
			}
			n = s.initial
			w.Lifespan, w.Remove = c.lifespanOf(s.expiry)
			w.Value, err = c.codec.ValueIn.Apply(strconv.AppendUint(nil, n, 10))
			return w, err
		}
		value, err := c.codec.ValueOut.Apply(old.Value)
		if err != nil {
			return w, err
		}
		var ok bool
		if n, ok = parseUint(bytes.TrimSpace(value), 64); !ok {
			return w, errNotNumber
		}
		if s.down {
			n -= min(n, s.by)
		} else {
			n += s.by
		}
		return c.rewrite(old, strconv.AppendUint(nil, n, 10))
	})
	outcome, hits, misses := err, incrHits, incrMisses
	if err == nil && !existed {
		outcome = errNotFound
	}
	if s.down {
		hits, misses = decrHits, decrMisses
	}
	c.counts.tally(outcome, hits, misses)
	return n, version, err
}

// touch gives an entry a new expiry, and returns it with its value as the cache has it.
func (c *session) touch(key []byte, expiry int64) (e cache.Entry, err error) {
	version, err := c.update(key, 0, func(old cache.Entry, found bool) (cache.Write, error) {
		w := cache.Write{Value: old.Value, Flags: old.Flags, MaxIdle: old.MaxIdle}
		if e = old; !found {
			return w, errNotFound
		}
		w.Lifespan, w.Remove = c.lifespanOf(expiry)
		return w, nil
	})
	c.counts.tally(err, touchHits, touchMisses)
	e.Version = version
	return e, err
}

func (c *session) getAndTouch(key []byte, expiry int64) (cache.Entry, error) {
	e, err := c.touch(key, expiry)
	if err == nil {
		e.Value, err = c.codec.ValueOut.Apply(e.Value)
	}
	return e, err
}

func isMiss(err error) bool { return errors.Is(err, errNotFound) }
