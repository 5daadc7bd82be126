package replica

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/local"
	"github.com/gridform/gridform/runtime/internal/signal"
)

func (c *Cache) begin(ctx context.Context) deadline {
	return deadline{parent: ctx, timeout: c.settings.Load().timeout}
}

func (c *Cache) segmentOf(key []byte) *segment { return &c.segments[c.store.SegmentOf(key)] }

// routed runs attempt with a segment's plan until it does not end in errMoved or a lost connection.
func (c *Cache) routed(d *deadline, s *segment, attempt func(*plan) error) error {
	for pause := time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		rt, waiting := c.route.Load(), "for the cluster to give the cache's segments to its members"
		if c.ctx.Err() != nil {
			return ErrStopped
		}
		if rt != nil {
			p := &rt.plans[s.index]
			err := attempt(p)
			if _, lost := errors.AsType[lostError](err); !lost && !errors.Is(err, errMoved) {
				return err
			}
			if p.unavailable {
				return s.unavailable(p)
			}
			waiting = "for " + names(p.owners)
			if _, lost := errors.AsType[lostError](err); lost {
				waiting = "for " + err.Error()
			}
		}
		if changed := c.changed.Next(); c.route.Load() == rt && !signal.Pause(d.context(), pause, changed) || d.context().Err() != nil {
			return d.expired(waiting)
		}
	}
}

// lostError is a call that got no answer. It may or may not have been acted on.
type lostError struct {
	node  string
	cause error
}

func (e lostError) Error() string {
	if errors.Is(e.cause, context.DeadlineExceeded) {
		return e.node
	}
	return fmt.Sprintf("%s (%v)", e.node, e.cause)
}

// Get returns the key's entry, with its value appended to dst. If use is not
// set, the read does not count for max-idle or eviction, and is not served from the L1.
func (c *Cache) Get(ctx context.Context, key, dst []byte, use bool) (e local.Entry, found bool, err error) {
	s := c.segmentOf(key)
	if e, found, ok := c.getHere(s, key, dst, use); ok {
		return e, found, nil
	}
	return c.fetch(ctx, s, key, dst, use)
}

// GetAtPrimary is like Get, but passes over a backup's copy and the L1.
func (c *Cache) GetAtPrimary(ctx context.Context, key, dst []byte) (local.Entry, bool, error) {
	return c.fetch(ctx, c.segmentOf(key), key, dst, true)
}

// getHere is the part of Get that waits for nothing. If ok is false, the primary must answer.
func (c *Cache) getHere(s *segment, key, dst []byte, use bool) (e local.Entry, found, ok bool) {
	if discards := s.discards.Load(); s.readable.Load() {
		e, found = c.store.Read(key, dst, use)
		return e, found, s.discards.Load() == discards && c.isFinal(&e, found, use)
	}
	if use && c.settings.Load().l1Lifespan > 0 {
		e, found = c.fromL1(key, dst)
	}
	return e, found, found
}

// isFinal reports whether what an owner has in memory answers a read, with no word from the primary.
func (c *Cache) isFinal(e *local.Entry, found, use bool) bool {
	if found {
		return !use || e.MaxIdle < 0
	}
	return c.store.Backing() == nil
}

func (c *Cache) fetch(ctx context.Context, s *segment, key, dst []byte, use bool) (e local.Entry, found bool, err error) {
	d, set := c.begin(ctx), c.settings.Load()
	defer d.release()
	err = c.routed(&d, s, func(p *plan) (err error) {
		from, kind := p.primary, requestRead
		if i := slices.IndexFunc(p.owners, func(m *member) bool { return m.live }); from == nil && i >= 0 && !set.denyReads {
			from, kind = p.owners[i], requestReadCopy // any owner has all that was acknowledged
		}
		switch {
		case from == nil:
			return errMoved
		case from.self && kind == requestReadCopy:
			e, found, err = s.readCopy(key, dst)
			return err
		case from.self:
			e, found, err = s.read(&d, key, dst, use, nil)
			return err
		}
		keep, invalidations := use && set.l1Lifespan > 0 && kind == requestRead && !p.holds(), uint64(0)
		if keep {
			invalidations = s.l1Invalidations()
		}
		c.forwarded.Add(1)
		reply, err := c.call(&d, from, kind, s, func(b []byte) []byte { return appendUints(appendBytes(b, key), bits(use, keep)) })
		if found = reply.more(); found {
			if e = reply.entry(); keep && reply.err == nil {
				s.keepInL1(local.Entry{Key: key, Value: e.Value, Meta: e.Meta}, invalidations)
			}
			e.Key, e.Value = nil, append(dst, e.Value...)
		}
		return errors.Join(err, reply.err)
	})
	if err != nil || !found {
		return local.Entry{Value: dst}, false, err
	}
	return e, true, nil
}

// readCopy reads an owner's copy while the primary is down.
func (s *segment) readCopy(key, dst []byte) (local.Entry, bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.plan == nil || !slices.ContainsFunc(s.plan.owners, isSelf) {
		return local.Entry{}, false, errMoved
	}
	e, found := s.cache.store.Read(key, dst, true)
	if !found && s.cache.store.Backing() != nil {
		return e, false, errMoved // only a primary asks the stores
	}
	return e, found, nil
}

// Write applies w on the key's primary, once.
func (c *Cache) Write(ctx context.Context, key []byte, write local.Write) (r local.Result, err error) {
	w := &write
	d, s, id := c.begin(ctx), c.segmentOf(key), c.engine.slots.take()
	defer d.release()
	defer c.engine.slots.give(id)
	sent := false
	err = c.routed(&d, s, func(p *plan) (err error) {
		switch {
		case p.primary == nil || p.unavailable:
			return errMoved
		case p.primary.self:
			r, err = s.write(&d, key, w, id)
		default:
			c.forwarded.Add(1)
			var reply decoder
			if reply, err = c.call(&d, p.primary, requestWrite, s, func(b []byte) []byte {
				return appendWrite(appendBytes(appendUints(b, id.origin, id.number, id.turn), key), w)
			}); err == nil {
				r, err = reply.result(), reply.err
			}
		}
		sent = sent || err != nil && !hadNoEffect(err)
		return err
	})
	if sent && hadNoEffect(err) { // which is true only of the last attempt
		err = fmt.Errorf("%w: the write may yet take effect, but %s", ErrTimeout, err.Error())
	}
	if c.settings.Load().l1Lifespan > 0 {
		c.invalidate(key) // an ASYNC primary does not wait to do so
	}
	return r, err
}

// hadNoEffect reports the refusals that can come before a primary has looked for an earlier attempt's outcome.
func hadNoEffect(err error) bool {
	return errors.Is(err, ErrUnavailable) || errors.Is(err, backing.ErrUnavailable)
}

func (c *Cache) merge(ctx context.Context, s *segment, offers []offer) error {
	d := c.begin(ctx)
	defer d.release()
	return c.routed(&d, s, func(p *plan) error {
		switch {
		case p.primary == nil || p.split:
			return errMoved
		case p.primary.self:
			return s.merge(&d, c.engine.self, offers)
		}
		_, err := c.call(&d, p.primary, requestMerge, s, func(b []byte) []byte {
			for i := range offers {
				b = appendOffer(b, &offers[i])
			}
			return b
		})
		return err
	})
}
