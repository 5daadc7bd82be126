package replica

import (
	"context"
	"errors"

	"github.com/gridform/gridform/runtime/internal/local"
)

// This file has the operations that a caller's flags let off a part of their work.

// ErrNotOwner refuses a write that is to stay on a node which holds no copy of its key.
var ErrNotOwner = errors.New("this node is no owner of the key")

// GetInMemory is like Get, but the primary asks no store.
func (c *Cache) GetInMemory(ctx context.Context, key []byte) (e local.Entry, found bool, err error) {
	d, s := c.begin(ctx), c.segmentOf(key)
	defer d.release()
	err = c.routed(&d, s, func(p *plan) (err error) {
		var reply decoder
		switch {
		case p.primary == nil:
			return errMoved
		case p.primary.self:
			reply.rest, err = s.readMemory(&d, key)
		default:
			reply, err = c.call(&d, p.primary, requestReadMemory, s, func(b []byte) []byte { return append(b, key...) })
		}
		if found = err == nil && reply.more(); found {
			e = reply.entry()
		}
		return errors.Join(err, reply.err)
	})
	return e, found && err == nil, err
}

func (s *segment) readMemory(d *deadline, key []byte) (encoded []byte, err error) {
	if err := s.enterToRead(d); err != nil {
		return nil, err
	}
	if e, found := s.cache.store.Read(key, nil, false); found {
		encoded = appendEntry(nil, &e)
	}
	return encoded, s.confirm(d)
}

// ChangeOwnCopy runs a write that no other owner hears of.
func (c *Cache) ChangeOwnCopy(key []byte, write func(nextVersion func() uint64) error) error {
	s := c.segmentOf(key)
	s.mu.Lock()
	current, version := s.plan != nil && s.isCurrent(), s.nextVersion()
	s.mu.Unlock()
	if !current {
		return ErrNotOwner
	}
	return write(func() uint64 { return version })
}
