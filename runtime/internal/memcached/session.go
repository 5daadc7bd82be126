package memcached

import (
	"context"
	"errors"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clientconn"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
)

const (
	maxKey = 250
	// keptValue is the largest buffer for values that a connection keeps.
	keptValue = 64 << 10
)

// The ways in which a well-formed command does not succeed. Each protocol has its own words for them.
var (
	errNotFound  = errors.New("not found")
	errExists    = errors.New("the entry has changed")
	errNotStored = errors.New("not stored")
	errNotNumber = errors.New("cannot increment or decrement non-numeric value")
)

// session is one connection. It has the commands, which both protocols share.
type session struct {
	server *Server
	ctx    context.Context
	conn   *clientconn.Conn
	client *security.Session
	counts counts
	value  []byte // the buffer that a get reads into
	// responded is the status of the binary protocol's last response, for the access log.
	responded status

	// The cache, as of one view.
	view  *node.View
	cache *node.Cache
	codec encoding.Codec
}

// open brings the cache up to date, and returns a client's key as the cache has it, if the client may use it so.
func (c *session) open(key []byte, need security.Permission) ([]byte, error) {
	v := c.server.node.View()
	if err := c.authorize(v, need); err != nil {
		return nil, err
	}
	if v != c.view {
		if err := c.follow(v); err != nil {
			return nil, err
		}
		if err := c.authorize(c.view, need); err != nil { // the cache may only now have been made
			return nil, err
		}
	}
	return c.codec.KeyIn.Apply(key)
}

func (c *session) follow(v *node.View) error {
	opts := &c.server.opts
	target, err := v.Running(opts.Cache)
	if errors.Is(err, node.ErrNoCache) {
		if err = c.server.define(c.ctx, v, c.client.Author()); err == nil {
			v = c.server.node.View()
			target, err = v.Running(opts.Cache)
		}
	}
	if err != nil {
		return err
	}
	// Keys are text in both protocols, so that both reach the same entries.
	codec, err := v.Codec(target, encoding.Types{Key: encoding.MediaType{Base: encoding.Text}, Value: opts.Encoding})
	if err == nil {
		c.view, c.cache, c.codec = v, target, codec
	}
	return err
}

// get returns an entry whose value is valid until the next command.
func (c *session) get(key []byte) (e cache.Entry, err error) {
	if key, err = c.open(key, security.Read); err != nil {
		return e, err
	}
	e, found, err := c.cache.Get(c.ctx, key, c.value[:0])
	if err != nil {
		return e, err
	}
	if !found {
		c.counts.add(getMisses)
		return e, errNotFound
	}
	if c.counts.add(getHits); cap(e.Value) <= keptValue {
		c.value = e.Value
	}
	e.Value, err = c.codec.ValueOut.Apply(e.Value)
	return e, err
}

// lifespanOf turns a client's expiry into milliseconds. Zero stays zero, which is the cache's
// own lifespan. Up to 30 days it counts from now; beyond, it is a Unix time.
func (c *session) lifespanOf(expiry int64) (lifespan int64, past bool) {
	const thirtyDays = 30 * 24 * 60 * 60
	if lifespan = expiry * 1000; expiry > thirtyDays {
		lifespan -= c.server.node.Now().UnixMilli()
	}
	return lifespan, expiry != 0 && lifespan <= 0
}

// item is what a storage command gives.
type item struct {
	key, value []byte
	flags      uint32
	expiry     int64
}

// store is set, add, replace and cas. It returns the new version.
func (c *session) store(it item, when cache.Condition, version uint64) (uint64, error) {
	c.counts.add(cmdSet)
	key, err := c.open(it.key, security.Write)
	if err != nil {
		return 0, err
	}
	w := cache.Write{If: when, Version: version, Flags: it.flags}
	if w.Value, err = c.codec.ValueIn.Apply(it.value); err != nil {
		return 0, err
	}
	w.Lifespan, w.Remove = c.lifespanOf(it.expiry)
	r, err := c.cache.Write(c.ctx, key, w)
	switch {
	case err != nil:
		return 0, err
	case when == cache.IfVersion:
		err = missed(r)
		c.counts.tally(err, casHits, casMisses)
	// To store what has already expired is to remove, and succeeds also if there is nothing to remove.
	case !r.Applied && (r.Existed || when == cache.IfPresent):
		err = errNotStored
	}
	if errors.Is(err, errExists) {
		c.counts.add(casBadval)
	} else if err == nil {
		c.counts.add(totalItems)
	}
	return versionOf(r), err
}

// versionOf is never zero, which a client takes for no CAS. What was stored already expired gets one that matches nothing.
func versionOf(r cache.Result) uint64 { return max(r.Version, 1) }

// missed says why a write that needs an entry did not apply.
func missed(r cache.Result) error {
	switch {
	case r.Applied:
		return nil
	case r.Existed:
		return errExists
	default:
		return errNotFound
	}
}

// remove deletes an entry, if version is its own or zero.
func (c *session) remove(key []byte, version uint64) error {
	key, err := c.open(key, security.Write)
	if err != nil {
		return err
	}
	w := cache.Write{Remove: true, Version: version}
	if version != 0 {
		w.If = cache.IfVersion
	}
	r, err := c.cache.Write(c.ctx, key, w)
	if err == nil {
		err = missed(r)
	}
	c.counts.tally(err, deleteHits, deleteMisses)
	return err
}

func (c *session) flush(expiry int64) error {
	if err := c.authorize(c.server.node.View(), security.BulkWrite); err != nil {
		return err
	}
	c.counts.add(cmdFlush)
	delay, _ := c.lifespanOf(expiry)
	return c.server.flush(c.ctx, time.Duration(delay)*time.Millisecond)
}
