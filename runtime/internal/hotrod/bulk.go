package hotrod

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/keyhash"
)

const (
	// maxAnswer bounds an answer of many entries, in bytes. It is made whole, since an error cannot follow its start.
	maxAnswer = 256 << 20
	// maxFanOut is how many keys of one request may be waiting for other nodes.
	maxFanOut = 64
	// localScope asks bulkGetKeys for the keys that this node holds.
	localScope = 2
)

var errAnswerTooLong = fmt.Errorf("the answer would be over %d MiB: ask for less, or iterate", maxAnswer>>20)

// forEach runs do for n keys, side by side if that may wait for other nodes, though a key that comes twice keeps its order. It stops at an error.
func (c *call) forEach(n int, key func(i int) []byte, do func(i int) error) error {
	width := 1
	if c.target.cache != nil && c.target.cache.Routing() != nil {
		width = maxFanOut
	}
	shares := make([][]int, width)
	for i := range n {
		share := &shares[uint32(keyhash.Hash(key(i)))%uint32(width)]
		*share = append(*share, i)
	}
	var failed atomic.Pointer[error]
	var workers sync.WaitGroup
	for _, share := range slices.DeleteFunc(shares, func(share []int) bool { return share == nil }) {
		workers.Go(func() {
			err := errPanicked
			defer c.survive()
			defer func() {
				if err != nil {
					failed.CompareAndSwap(nil, &err)
				}
			}()
			err = untilFailed(share, &failed, do)
		})
	}
	if workers.Wait(); failed.Load() != nil {
		return *failed.Load()
	}
	return nil
}

func untilFailed(share []int, failed *atomic.Pointer[error], do func(int) error) (err error) {
	for i := 0; i < len(share) && err == nil && failed.Load() == nil; i++ {
		err = do(share[i])
	}
	return err
}

func (c *call) getAll() error {
	pairs, found := make([]wire.Pair, len(c.Keys)), make([]bool, len(c.Keys))
	var size atomic.Int64
	err := c.forEach(len(c.Keys), func(i int) []byte { return c.Keys[i] }, func(i int) (err error) {
		var e cache.Entry
		if e, found[i], err = c.target.Get(c.ctx, c.Keys[i], nil); err != nil || !found[i] {
			return err
		}
		e.Key = c.Keys[i]
		if pairs[i], err = c.target.out(e); size.Add(int64(len(pairs[i].Value))) > maxAnswer {
			return errAnswerTooLong
		}
		return err
	})
	for i, p := range pairs {
		if found[i] {
			c.reply.Pairs = append(c.reply.Pairs, p)
		}
	}
	return err
}

// putAll is not atomic, but stores nothing if a value cannot be converted.
func (c *call) putAll() (err error) {
	for i, p := range c.Pairs {
		if c.Pairs[i].Value, err = c.target.ValueIn.Apply(p.Value); err != nil {
			return err
		}
	}
	return c.forEach(len(c.Pairs), func(i int) []byte { return c.Pairs[i].Key }, func(i int) error {
		w := cache.Write{Value: c.Pairs[i].Value, Lifespan: c.Lifespan, MaxIdle: c.MaxIdle, Quiet: c.Flags&wire.SkipListeners != 0}
		_, err := c.target.Write(c.ctx, c.Pairs[i].Key, w)
		return err
	})
}

// gather hands entries to add, which returns their size, up to a limit on their number; zero is none.
func gather(entries iter.Seq2[cache.Entry, error], limit int, add func(cache.Entry) (int, error)) error {
	total := 0
	for e, err := range entries {
		if err != nil {
			return err
		}
		size, err := add(e)
		if total += size + itemCost; total > maxAnswer {
			err = cmp.Or(err, errAnswerTooLong)
		}
		if limit--; err != nil || limit == 0 {
			return err
		}
	}
	return nil
}

func (c *call) bulkGet() error {
	return gather(c.target.entries(c.ctx, nil, nil), c.Count, func(e cache.Entry) (int, error) {
		p, err := c.target.out(e)
		c.reply.Pairs = append(c.reply.Pairs, p)
		return len(p.Key) + len(p.Value), err
	})
}

func (c *call) bulkGetKeys() error {
	entries := c.target.entries(c.ctx, nil, nil)
	if c.Count == localScope && c.target.cache != nil {
		entries = c.target.cache.Held().All(c.ctx)
	}
	return gather(entries, 0, func(e cache.Entry) (int, error) {
		key, err := c.target.KeyOut.Apply(slices.Clone(e.Key)) // or it would keep the value in memory
		c.reply.Keys = append(c.reply.Keys, key)
		return len(key), err
	})
}

func (c *call) size() error {
	size, err := c.target.Size(c.ctx)
	c.reply.Size = uint64(size)
	return err
}

func (c *call) clear() error { return c.target.Clear(c.ctx) }
