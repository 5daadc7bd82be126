package client

import (
	"context"
	"encoding/json"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

func (c *Client) task(ctx context.Context, name string, repeatable bool, parameters map[string]string) ([]byte, error) {
	q := &wire.Request{Header: wire.Header{Op: wire.Exec}, Name: name}
	for key, value := range parameters {
		q.Pairs = append(q.Pairs, wire.Pair{Key: []byte(key), Value: []byte(value)})
	}
	p, err := c.router("").do(ctx, q, nil, repeatable)
	if err != nil {
		return nil, err
	}
	return p.Value, nil
}

// EnsureCache creates a cache from its configuration in XML, JSON or YAML, unless there is one of that name.
func (c *Client) EnsureCache(ctx context.Context, name, configuration string) (*Cache, error) {
	if _, err := c.task(ctx, "@@cache@getorcreate", true, map[string]string{"name": name, "configuration": configuration}); err != nil {
		return nil, err
	}
	return c.Cache(name), nil
}

// RemoveCache drops a cache with its entries.
func (c *Client) RemoveCache(ctx context.Context, name string) error {
	_, err := c.task(ctx, "@@cache@remove", false, map[string]string{"name": name})
	return err
}

// CacheNames returns the names of the caches.
func (c *Client) CacheNames(ctx context.Context) (names []string, err error) {
	result, err := c.task(ctx, "@@cache@names", true, nil)
	if err == nil {
		err = json.Unmarshal(result, &names)
	}
	return names, err
}
