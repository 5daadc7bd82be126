package grid

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"iter"

	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/multimap"
)

// ErrNotMultimap comes from a [Multimap] that meets an entry which was written in another way, or by a newer release.
var ErrNotMultimap = multimap.ErrNotMultimap

// Multimap is a view of a cache in which a key has several values. They are one entry, so they expire
// and are evicted together, and each operation on one key is atomic. It is safe for concurrent use.
type Multimap[K, V any] struct {
	entries *Cache[K, []byte]
	values  Codec[V]
	view    multimap.View
	// turns queues the changes of a key, since all but one of them would work in vain. It is
	// not the node's, or a transaction could wait here for one that waits for its lock.
	turns backing.Keys
}

// MultimapOf returns a multimap in which a key has each value once. Equal values must give equal bytes.
// It keeps the flags and the transaction of c.
func MultimapOf[K, V any](c *Cache[string, []byte], keys Codec[K], values Codec[V]) *Multimap[K, V] {
	entries := Typed(c, keys, Bytes())
	entries.values = Bytes() // it is each value that is converted, and not their entry
	return &Multimap[K, V]{entries: entries, values: Typed(c, keys, values).values, view: multimap.View{Storage: c.storage.Value}}
}

// WithDuplicates returns a view of the same values, in which a key may have one many times.
func (m *Multimap[K, V]) WithDuplicates() *Multimap[K, V] {
	return &Multimap[K, V]{entries: m.entries, values: m.values, view: multimap.View{Storage: m.view.Storage, Duplicates: true}}
}

// Put adds a value, and starts the key's expiry anew. With no options, a value that is not added changes nothing.
func (m *Multimap[K, V]) Put(ctx context.Context, key K, value V, opts ...WriteOption) error {
	return m.inTurn(ctx, key, value, func(v []byte) error {
		var refusal error
		_, err := m.entries.Compute(ctx, key, func(old []byte, found bool) (next []byte, _ Outcome) {
			var added bool
			if next, added, refusal = m.view.With(old, found, v); refusal != nil || !added && len(opts) == 0 {
				return nil, Keep
			}
			return next, Store
		}, opts...)
		return cmp.Or(err, refusal)
	})
}

// Remove takes every copy of a value from a key, and reports whether there was one. The rest expire when they would have.
// [FailSilently] does not hide a failure to write.
func (m *Multimap[K, V]) Remove(ctx context.Context, key K, value V) (removed bool, err error) {
	err = m.inTurn(ctx, key, value, func(v []byte) error {
		for !removed {
			// The function of Compute is not told of expiry, so the entry is read first.
			e, err := m.entries.With(ForceWriteLock).get(ctx, key, nil)
			if err != nil {
				return unlessAbsent(err)
			}
			next, has, err := m.view.Without(e.Value, v)
			if !has {
				return err
			}
			expiry := WriteOption{lifespan: multimap.Remaining(e, m.entries.node.Now()), maxIdle: e.MaxIdle}
			if removed, err = m.swap(ctx, key, e.Value, next, expiry); err != nil {
				return err
			}
		}
		return nil
	})
	return removed, err
}

// swap replaces an entry, or with nil removes it, if it is still the same.
func (m *Multimap[K, V]) swap(ctx context.Context, key K, old, next []byte, expiry WriteOption) (same bool, err error) {
	loud := *m.entries
	loud.flags &^= cache.FailSilently // or a write that failed would pass for a removal
	_, err = loud.Compute(ctx, key, func(current []byte, _ bool) ([]byte, Outcome) {
		if same = bytes.Equal(current, old); !same {
			return nil, Keep
		} else if next == nil {
			return nil, Delete
		}
		return next, Store
	}, expiry)
	return same && err == nil, err
}

// inTurn gives change the value's bytes, once no other goroutine is changing the key through m.
func (m *Multimap[K, V]) inTurn(ctx context.Context, key K, value V, change func(value []byte) error) error {
	k, keyErr := encode(m.entries.keys, "key", key)
	v, valueErr := encode(m.values, "value", value)
	if err := cmp.Or(keyErr, valueErr); err != nil {
		return err
	}
	turn, err := m.turns.Hold(ctx, 0, k)
	if err != nil {
		return err
	}
	defer turn.Release()
	return change(v)
}

// RemoveKey deletes the key's entry, whatever is in it, and reports whether there was one.
func (m *Multimap[K, V]) RemoveKey(ctx context.Context, key K) (bool, error) {
	return m.entries.Remove(ctx, key)
}

func unlessAbsent(err error) error {
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

// Get returns the key's values in the order in which they were added. That it has none is no error.
func (m *Multimap[K, V]) Get(ctx context.Context, key K) ([]V, error) {
	entry, err := m.entries.Get(ctx, key)
	if err != nil {
		return nil, unlessAbsent(err)
	}
	return m.decode(entry)
}

func (m *Multimap[K, V]) decode(entry []byte) ([]V, error) {
	stored, err := m.view.Values(entry)
	if err != nil {
		return nil, err
	}
	values := make([]V, len(stored))
	for i, v := range stored {
		if values[i], err = decode(m.values, "value", v); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// Contains reports whether the key has a value.
func (m *Multimap[K, V]) Contains(ctx context.Context, key K, value V) (bool, error) {
	v, err := encode(m.values, "value", value)
	if err != nil {
		return false, err
	}
	entry, err := m.entries.Get(ctx, key)
	if err != nil {
		return false, unlessAbsent(err)
	}
	return multimap.Has(entry, v)
}

// ContainsKey reports whether the key has any value.
func (m *Multimap[K, V]) ContainsKey(ctx context.Context, key K) (bool, error) {
	entry, err := m.entries.Get(ctx, key)
	if err == nil {
		err = multimap.Check(entry)
	}
	return err == nil, unlessAbsent(err)
}

// ContainsValue reports whether any key has a value. It may read every entry.
func (m *Multimap[K, V]) ContainsValue(ctx context.Context, value V) (has bool, err error) {
	v, err := encode(m.values, "value", value)
	if err != nil {
		return false, err
	}
	for e, err := range m.entries.All(ctx) {
		if err == nil {
			has, err = multimap.Has(e.Value, v)
		}
		if has || err != nil {
			return has, err
		}
	}
	return false, nil
}

// Size returns the number of values of all keys. It reads every entry.
func (m *Multimap[K, V]) Size(ctx context.Context) (n int, _ error) {
	for e, err := range m.entries.All(ctx) {
		if err != nil {
			return 0, err
		}
		values, err := m.view.Values(e.Value)
		if err != nil {
			return 0, err
		}
		n += len(values)
	}
	return n, nil
}

// All yields each key with its values, as [Cache.All] does.
func (m *Multimap[K, V]) All(ctx context.Context) iter.Seq2[Entry[K, []V], error] {
	return func(yield func(Entry[K, []V], error) bool) {
		for stored, err := range m.entries.All(ctx) {
			e := Entry[K, []V]{Key: stored.Key, Version: stored.Version, Expires: stored.Expires}
			if err == nil {
				e.Value, err = m.decode(stored.Value)
			}
			if !yield(e, err) || err != nil {
				return
			}
		}
	}
}
