package client

import (
	"context"
	"errors"
	"sync"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

// A bulk request is cut at these, well within what a server takes.
const (
	batchEntries = 1000
	batchBytes   = 1 << 20
)

// scatter sends each primary the pairs that are its own, in batches. The primaries are sent theirs at once.
func (c *Cache) scatter(pairs []wire.Pair, send func([]wire.Pair) error) error {
	t, shares := c.router.topology.Load(), map[int][]wire.Pair{}
	for _, p := range pairs {
		primary := -1
		if owners := t.ownersOf(p.Key); len(owners) > 0 {
			primary = owners[0]
		}
		shares[primary] = append(shares[primary], p)
	}
	failures := make(chan error)
	for _, share := range shares {
		go func() {
			var err error
			for len(share) > 0 && err == nil {
				n, size := 1, len(share[0].Key)+len(share[0].Value)
				for ; n < min(len(share), batchEntries); n++ {
					if size += len(share[n].Key) + len(share[n].Value); size > batchBytes {
						break
					}
				}
				err, share = send(share[:n]), share[n:]
			}
			failures <- err
		}()
	}
	var err error
	for range shares {
		err = errors.Join(err, <-failures)
	}
	return err
}

// PutAll stores each value under its key. It is not atomic: after an error, some may have been stored.
func (c *Cache) PutAll(ctx context.Context, entries map[string][]byte, expiry Expiry) error {
	pairs := make([]wire.Pair, 0, len(entries))
	for key, value := range entries {
		pairs = append(pairs, wire.Pair{Key: []byte(key), Value: value})
	}
	return c.scatter(pairs, func(batch []wire.Pair) error {
		_, err := c.router.do(ctx, c.request(wire.PutAll, wire.Request{Pairs: batch, Expiry: expiry.wire()}), batch[0].Key, true)
		return err
	})
}

// GetAll returns the values of those keys that have one.
func (c *Cache) GetAll(ctx context.Context, keys ...[]byte) (map[string][]byte, error) {
	pairs := make([]wire.Pair, len(keys))
	for i, key := range keys {
		pairs[i].Key = key
	}
	var mu sync.Mutex
	values := make(map[string][]byte, len(keys))
	err := c.scatter(pairs, func(batch []wire.Pair) error {
		q := c.request(wire.GetAll, wire.Request{})
		for _, p := range batch {
			q.Keys = append(q.Keys, p.Key)
		}
		p, err := c.router.do(ctx, q, batch[0].Key, true)
		if err != nil {
			return err
		}
		mu.Lock()
		defer mu.Unlock()
		for _, found := range p.Pairs {
			values[string(found.Key)] = found.Value
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return values, nil
}
