package hotrod

import (
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

// read returns the key's entry as the cache has it. Inline, its value is valid until the next request.
func (c *call) read() (e cache.Entry, found bool, err error) {
	if c.inline {
		if e, found, err = c.target.TryGet(c.key, c.scratch[:0]); found && cap(e.Value) <= keptBuffer {
			c.scratch = e.Value
		}
	} else {
		e, found, err = c.target.Get(c.ctx, c.key, nil)
	}
	if err == nil && !found {
		c.reply.Status = wire.NotFound
	}
	return e, found && err == nil, err
}

func (c *call) get() error {
	e, found, err := c.read()
	if found {
		c.reply.Meta = metaOf(e)
		c.reply.Value, err = c.target.ValueOut.Apply(e.Value)
	}
	return err
}

// getForNearCache marks the key before it reads, so that no change after the read goes untold.
func (c *call) getForNearCache() error {
	if filter := c.blooms.of(c.target.name); filter != nil {
		filter.add(c.key)
	}
	return c.get()
}

func (c *call) containsKey() error {
	_, _, err := c.read()
	return err
}

func (c *call) put() error         { return c.write(cache.Write{}) }
func (c *call) putIfAbsent() error { return c.write(cache.Write{If: cache.IfAbsent}) }
func (c *call) replace() error     { return c.write(cache.Write{If: cache.IfPresent}) }
func (c *call) remove() error      { return c.write(cache.Write{Remove: true}) }

func (c *call) replaceIfUnmodified() error {
	return c.write(cache.Write{If: cache.IfVersion, Version: c.EntryVersion})
}

func (c *call) removeIfUnmodified() error {
	return c.write(cache.Write{Remove: true, If: cache.IfVersion, Version: c.EntryVersion})
}

// write completes w from the request, and applies it.
func (c *call) write(w cache.Write) (err error) {
	if c.inline && !c.target.WritesAtOnce(c.key) {
		return errWouldWait
	}
	if !w.Remove {
		if w.Value, err = c.target.ValueIn.Apply(c.Value); err != nil {
			return err
		}
	}
	w.Lifespan, w.MaxIdle = c.Lifespan, c.MaxIdle
	w.Previous, w.Quiet = c.Flags&wire.ReturnPrevious != 0, c.Flags&wire.SkipListeners != 0
	r, err := c.target.Write(c.ctx, c.key, w)
	switch {
	case err != nil:
		return err
	case r.Applied:
	case r.Existed || w.If == cache.IfPresent:
		c.reply.Status = wire.NotExecuted
	default:
		c.reply.Status = wire.NotFound
	}
	if w.Previous && r.Existed {
		c.reply.HasPrevious, c.reply.Meta = true, metaOf(r.Previous)
		c.reply.Value, err = c.target.ValueOut.Apply(r.Previous.Value)
	} else if w.Previous && c.Op == wire.Put {
		// Infinispan sends an empty value for none, and the JavaScript client waits for it whatever the status.
		c.reply.HasPrevious, c.reply.Meta = true, wire.Meta{Lifespan: -1, MaxIdle: -1}
	}
	return err
}
