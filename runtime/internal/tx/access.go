package tx

import (
	"bytes"
	"context"
	"fmt"
	"iter"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/ledger"
)

// keyState is what a transaction knows of one key.
type keyState struct {
	// Item is what it will prepare. Seen is set once it has relied on a read, and Held once it has the lock.
	ledger.Item
	// entry is the key's as the transaction sees it, if found. Both mean something only if known.
	entry        cache.Entry
	found, known bool
	// checked has the key prepared even if it is not written.
	checked bool
	// hasty has the commit give up on its lock at once.
	hasty bool
}

// Access is a cache as one transaction sees it. An operation that fails rolls the transaction back, unless FailSilently hides it.
type Access struct {
	tx    *Tx
	cache *cache.Cache
	flags cache.Flags
}

// On returns a cache as the transaction sees it.
func (t *Tx) On(c *cache.Cache, flags cache.Flags) Access { return Access{t, c, flags} }

func (a Access) do(ctx context.Context, key []byte, fn func(context.Context, *branch, *keyState) error) error {
	t := a.tx
	return t.do(ctx, func(ctx context.Context) error {
		b, err := t.enlist(a.cache)
		if err == nil && b.keys[string(key)] == nil {
			b.keys[string(key)], err = &keyState{Item: ledger.Item{Key: bytes.Clone(key)}}, t.grow(1, len(key))
		}
		if err == nil {
			k := b.keys[string(key)]
			k.hasty = k.hasty || a.flags.Has(cache.ZeroLockTimeout)
			err = fn(ctx, b, k)
		}
		if a.flags.Hides(err) {
			return nil
		} else if err != nil {
			t.abandon(nil, err)
		}
		return err
	})
}

// read makes the key known. With rely, or REPEATABLE_READ, it stays as it was found, and a write depends on that.
func (a Access) read(ctx context.Context, b *branch, k *keyState, rely bool) error {
	if k.known {
		return nil
	}
	flags := a.flags &^ cache.FailSilently
	if b.Evicts { // or else each attempt could meet the same conflict
		flags |= cache.AtPrimary
	}
	e, found, err := a.cache.With(flags).Get(ctx, k.Key, nil)
	if k.entry, k.found = e, found; err != nil || !rely && !b.Repeatable {
		return err
	}
	k.known, k.Seen = true, &ledger.Seen{Found: found, Version: e.Version}
	return a.tx.grow(0, len(e.Value))
}

// lock makes the key known too. It fails if the key has changed since the transaction read it.
func (a Access) lock(ctx context.Context, b *branch, k *keyState) error {
	if k.Held {
		return nil
	}
	change := ledger.Change{Items: []ledger.Item{{Key: k.Key, Seen: k.Seen}}}
	r, err := a.tx.acquire(ctx, a.cache, a.cache.SegmentOf(k.Key), change, a.patience(b))
	if err != nil {
		return err
	}
	k.Held, k.known, k.Seen, k.entry = true, true, nil, cache.Entry{}
	if k.found = len(r.Entries) == 1 && r.Entries[0] != nil; k.found {
		k.entry = *r.Entries[0]
	}
	return a.tx.grow(0, len(k.entry.Value))
}

func (a Access) patience(b *branch) time.Duration {
	if a.flags.Has(cache.ZeroLockTimeout) {
		return 0
	}
	return b.Acquire
}

// secure reads a key so that the transaction commits only if no other changes it first.
func (a Access) secure(ctx context.Context, b *branch, k *keyState) error {
	if b.Pessimistic {
		return a.lock(ctx, b, k)
	}
	return a.read(ctx, b, k, true)
}

// Lock takes a key's lock, in a pessimistic cache, and reports whether it has it.
func (a Access) Lock(ctx context.Context, key []byte) (held bool, err error) {
	err = a.do(ctx, key, func(ctx context.Context, b *branch, k *keyState) error {
		if !b.Pessimistic {
			return fmt.Errorf("%w: the cache %q has OPTIMISTIC locking, so its keys are locked only at the commit", ErrRefused, a.cache.Ref().Name)
		}
		err := a.lock(ctx, b, k)
		held = k.Held
		return err
	})
	return held && err == nil, err
}

// Get is that of [cache.Cache].
func (a Access) Get(ctx context.Context, key, dst []byte) (cache.Entry, bool, error) {
	return a.get(ctx, key, dst, a.flags.Has(cache.ForceWriteLock))
}

func (a Access) get(ctx context.Context, key, dst []byte, secure bool) (e cache.Entry, found bool, err error) {
	err = a.do(ctx, key, func(ctx context.Context, b *branch, k *keyState) (err error) {
		if secure {
			err, k.checked = a.secure(ctx, b, k), true
		} else {
			err = a.read(ctx, b, k, false)
		}
		if err == nil {
			e, found = k.entry, k.found
		} else if !k.known {
			k.checked = false
		}
		return err
	})
	e.Key, e.Value = nil, append(dst, e.Value...)
	return e, found, err
}

// Write is that of [cache.Cache]. Until the commit, the entry has the version 0.
func (a Access) Write(ctx context.Context, key []byte, w cache.Write) (r cache.Result, err error) {
	a.flags.Into(&w)
	err = a.do(ctx, key, func(ctx context.Context, b *branch, k *keyState) (err error) {
		switch {
		case a.flags.Has(cache.LocalOnly | cache.ForceAsync):
			return fmt.Errorf("%w: a commit waits for every owner, so its writes are neither local nor asynchronous", ErrRefused)
		case b.Pessimistic || w.If != cache.Always:
			err = a.secure(ctx, b, k)
		case w.Remove && !a.flags.Has(cache.IgnoreReturnValue):
			err = a.read(ctx, b, k, false)
		}
		if err != nil {
			return err
		}
		if r.Existed, r.Applied = k.found, w.Applies(k.entry, k.found); !r.Applied && (!w.Remove || w.If != cache.Always) {
			return nil
		}
		w.Value = bytes.Clone(w.Value)
		grown, item := len(w.Value)-len(k.Value), a.cache.ItemOf(k.Key, w)
		item.Seen, item.Held = k.Seen, k.Held
		k.Item, k.known, k.found, k.entry = item, true, !w.Remove, cache.Entry{Value: w.Value}
		now := a.cache.Now().UnixMilli()
		k.entry.Lifespan, k.entry.MaxIdle, k.entry.Created, k.entry.LastUsed = item.Lifespan, item.MaxIdle, now, now
		return a.tx.grow(0, grown)
	})
	return r, err
}

// Compute is that of [cache.Cache], but asks fn once.
func (a Access) Compute(ctx context.Context, key []byte, fn func(cache.Entry, bool) (cache.Write, bool)) (cache.Result, error) {
	key, a.flags = bytes.Clone(key), a.flags&^cache.FailSilently // fn must not be told of a miss that was none
	old, found, err := a.get(ctx, key, nil, true)
	if err != nil {
		return cache.Result{}, err
	}
	if w, ok := fn(old, found); ok {
		return a.Write(ctx, key, w)
	}
	return cache.Result{}, nil
}

// All is that of [cache.Cache], with what the transaction has read and written. It locks and checks nothing.
func (a Access) All(ctx context.Context) iter.Seq2[cache.Entry, error] {
	return func(yield func(cache.Entry, error) bool) {
		own := map[string]keyState{}
		if err := a.tx.do(ctx, func(context.Context) error {
			b, err := a.tx.enlist(a.cache)
			if err != nil {
				return err
			}
			for key, k := range b.keys {
				if k.known {
					own[key] = *k
				}
			}
			return nil
		}); err != nil {
			yield(cache.Entry{}, err)
			return
		}
		for key, k := range own {
			if k.found && !yield(cache.Entry{Key: []byte(key), Value: bytes.Clone(k.entry.Value), Meta: k.entry.Meta}, nil) {
				return
			}
		}
		for e, err := range a.cache.With(a.flags).All(ctx) {
			if _, overlaid := own[string(e.Key)]; (err != nil || !overlaid) && !yield(e, err) {
				return
			}
		}
	}
}

// Size counts what All yields.
func (a Access) Size(ctx context.Context) (int, error) { return cache.Count(a.All(ctx)) }

// Clear is refused, since it could not be rolled back.
func (Access) Clear(context.Context) error {
	return fmt.Errorf("%w: clearing a cache cannot be rolled back", ErrRefused)
}
