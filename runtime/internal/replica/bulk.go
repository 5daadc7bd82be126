package replica

import (
	"context"
	"errors"
)

// Size returns the number of entries, each segment's as its primary counts them.
func (c *Cache) Size(ctx context.Context) (int, error) { return c.everySegment(ctx, requestCount) }

// Clear removes every entry. Those written meanwhile may stay.
func (c *Cache) Clear(ctx context.Context) error {
	_, err := c.everySegment(ctx, requestClear)
	if set := c.settings.Load(); set.l1Lifespan > 0 && err == nil {
		d := c.begin(ctx)
		defer d.release()
		c.invalidate(nil)
		return c.engine.invalidate(&d, c.id, c.engine.reach.Load().members, nil, set.sync)
	}
	return err
}

// everySegment asks each primary about all its segments at once, and asks again about those that have moved.
func (c *Cache) everySegment(ctx context.Context, kind requestKind) (total int, err error) {
	d := c.begin(ctx)
	defer d.release()
	done := make([]bool, len(c.segments))
	for first := range c.segments {
		if done[first] {
			continue
		}
		err := c.routed(&d, &c.segments[first], func(p *plan) error {
			if p.primary == nil {
				return errMoved
			}
			var asked []byte
			for i, other := range c.route.Load().plans {
				if !done[i] && (i == first || holderOf(other.primary) == p.primary.Holder) {
					asked = appendUints(asked, uint64(i))
				}
			}
			reply, err := c.bulkAt(&d, p.primary, kind, asked)
			for reply.more() {
				if i, count := reply.uint(), reply.uint(); i < uint64(len(done)) && !done[i] && reply.err == nil {
					done[i], total = true, total+int(count)
				}
			}
			if err == nil && !done[first] {
				err = errMoved
			}
			return err
		})
		if err != nil {
			return 0, err
		}
	}
	return total, nil
}

func (c *Cache) bulkAt(d *deadline, primary *member, kind requestKind, segments []byte) (decoder, error) {
	if primary.self {
		reply, err := c.serveBulk(d, kind, &decoder{rest: segments})
		return decoder{rest: reply}, err
	}
	return c.call(d, primary, kind, &c.segments[0], func(b []byte) []byte { return append(b, segments...) })
}

func (c *Cache) serveBulk(limit *deadline, kind requestKind, d *decoder) (reply []byte, err error) {
	c.store.Reap()
	var clearing []func() error
	var indexes []uint64
	for d.more() {
		i := d.uint()
		if d.err != nil || i >= uint64(len(c.segments)) {
			return nil, errMalformed
		}
		count, finish := 0, func() error { return nil }
		if kind == requestCount {
			count, err = c.segments[i].count(limit)
		} else {
			finish, err = c.segments[i].startClear(limit)
		}
		if err == nil {
			clearing, indexes = append(clearing, finish), append(indexes, i, uint64(count))
		} else if !errors.Is(err, errMoved) {
			return nil, err
		}
	}
	if kind == requestClear { // or what was written behind would follow the origin's clear into the store
		if err := c.store.Backing().FlushShared(limit.context()); err != nil {
			return nil, limit.fromStore(err)
		}
	}
	for i, finish := range clearing {
		if err := finish(); err == nil {
			reply = appendUints(reply, indexes[2*i], indexes[2*i+1])
		} else if !errors.Is(err, errMoved) {
			return nil, err
		}
	}
	return reply, nil
}
