package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/maypok86/otter/v2"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/schema"
)

// A cache copies values in and out, so that a caller may reuse its buffer. A miss is [grid.ErrNotFound].
type cache interface {
	get(key string, buffer []byte) error
	put(key string, value []byte) error
	held() int
	io.Closer
}

func open(args []string) (cache, error) {
	if len(args) != 2 && len(args) != 4 {
		return nil, errors.New("usage: member grid|otter|otter-inline MAX_COUNT [PORT SEED_PORT]")
	}
	maxCount, err := strconv.Atoi(args[1])
	if err != nil {
		return nil, err
	}
	options := otter.Options[string, []byte]{MaximumSize: maxCount}
	switch args[0] {
	case "grid":
		return openGrid(maxCount, args[2:])
	case "otter-inline": // it evicts before a write returns, so it gains no hits by passing its bound
		options.Executor = func(fn func()) { fn() }
		fallthrough
	case "otter":
		c, err := otter.New(&options)
		return otterCache{c}, err
	}
	return nil, fmt.Errorf("no cache is called %q", args[0])
}

type gridCache struct {
	*grid.Grid
	cache *grid.Cache[string, []byte]
}

func openGrid(maxCount int, ports []string) (cache, error) {
	var options grid.Options
	var settings []schema.Option
	if maxCount > 0 {
		settings = append(settings, schema.MaxCount.Is(int64(maxCount)))
	}
	kind := schema.Local
	if len(ports) > 0 {
		kind, settings = schema.Distributed, append(settings, schema.Set("owners", "2"), schema.Set("mode", "SYNC"))
		options.ClusterAddress, options.Join = "127.0.0.1:"+ports[0], []string{"127.0.0.1:" + ports[1]}
	}
	options.Caches = []*schema.Node{schema.Cache(kind, "bench", settings...)}
	g, err := grid.Open(context.Background(), options)
	if err != nil {
		return nil, err
	}
	c, err := g.Cache(context.Background(), "bench")
	return &gridCache{g, c}, err
}

func (c *gridCache) get(key string, buffer []byte) error {
	_, err := c.cache.AppendValue(context.Background(), buffer[:0], key)
	return err
}

func (c *gridCache) put(key string, value []byte) error {
	return c.cache.Put(context.Background(), key, value)
}

func (c *gridCache) held() int { return c.cache.Stats().Entries }

type otterCache struct{ *otter.Cache[string, []byte] }

func (c otterCache) get(key string, buffer []byte) error {
	value, ok := c.GetIfPresent(key)
	if !ok {
		return grid.ErrNotFound
	}
	copy(buffer, value)
	return nil
}

func (c otterCache) put(key string, value []byte) error {
	c.Set(key, bytes.Clone(value))
	return nil
}

func (c otterCache) held() int { return c.EstimatedSize() }

func (c otterCache) Close() error {
	c.StopAllGoroutines()
	return nil
}
