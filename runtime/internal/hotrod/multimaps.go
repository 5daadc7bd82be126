package hotrod

import (
	"errors"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/multimap"
)

var errSchemasAsMultimap = errors.New("the schemas cannot be used as a multimap")

// onMultimap wraps a multimap's handler, for which it converts the request's value, if it has one.
// None is run inline, since a key's values take a time to go through that depends on their number.
func onMultimap(handle func(*call, multimap.View) error) func(*call) error {
	return waits(func(c *call) (err error) {
		if c.target.cache == nil {
			return errSchemasAsMultimap
		}
		if c.Op.HasValue() {
			if c.Value, err = c.target.ValueIn.Apply(c.Value); err != nil {
				return err
			}
		}
		return handle(c, multimap.View{Storage: c.target.storage.Value, Duplicates: c.Duplicates})
	})
}

func (c *call) multimapGet(view multimap.View) error {
	e, found, err := c.read()
	if !found {
		return err
	}
	values, err := view.Values(e.Value)
	for i, size := 0, 0; i < len(values) && err == nil; i++ {
		values[i], err = c.target.ValueOut.Apply(values[i])
		if size += len(values[i]); size > maxAnswer {
			return errAnswerTooLong
		}
	}
	c.reply.Meta, c.reply.Values = metaOf(e), values
	return err
}

func (c *call) multimapContainsKey(multimap.View) error {
	e, found, err := c.target.Get(c.ctx, c.key, nil)
	if c.reply.Yes = found; found {
		err = multimap.Check(e.Value)
	}
	return err
}

func (c *call) multimapContainsEntry(multimap.View) error {
	e, found, err := c.target.Get(c.ctx, c.key, nil)
	if found {
		c.reply.Yes, err = multimap.Has(e.Value, c.Value)
	}
	return err
}

func (c *call) multimapContainsValue(multimap.View) error {
	for e, err := range c.target.Within(c.ctx, nil) {
		if err == nil {
			c.reply.Yes, err = multimap.Has(e.Value, c.Value)
		}
		if err != nil || c.reply.Yes {
			return err
		}
	}
	return nil
}

func (c *call) multimapSize(view multimap.View) error {
	for e, err := range c.target.Within(c.ctx, nil) {
		if err != nil {
			return err
		}
		values, err := view.Values(e.Value)
		if err != nil {
			return err
		}
		c.reply.Size += uint64(len(values))
	}
	return nil
}

func (c *call) multimapPut(view multimap.View) error {
	_, err := c.changeValues(func(old cache.Entry, found bool) (w cache.Write, changed bool, err error) {
		w.Value, changed, err = view.With(old.Value, found, c.Value)
		w.Lifespan, w.MaxIdle = c.Lifespan, c.MaxIdle
		return w, changed || c.Expiry != wire.Expiry{}, err
	})
	return err
}

// multimapRemoveEntry passes over the request's expiry, which clients fill with "never".
func (c *call) multimapRemoveEntry(view multimap.View) (err error) {
	c.reply.Yes, err = c.changeValues(func(old cache.Entry, found bool) (w cache.Write, changed bool, err error) {
		if found {
			w.Value, changed, err = view.Without(old.Value, c.Value)
			w.Remove, w.Lifespan, w.MaxIdle = w.Value == nil, multimap.Remaining(old, c.server.node.Now()), old.MaxIdle
		}
		return w, changed, err
	})
	return err
}

func (c *call) multimapRemoveKey(multimap.View) error {
	r, err := c.target.Write(c.ctx, c.key, cache.Write{Remove: true, Quiet: c.Flags&wire.SkipListeners != 0})
	c.reply.Yes = r.Applied
	return err
}

// changeValues has this node's connections take turns at a key, since all but one of them would work in vain.
func (c *call) changeValues(change func(old cache.Entry, found bool) (cache.Write, bool, error)) (applied bool, err error) {
	turn, err := c.server.multimaps.Hold(c.ctx, 0, append(wire.AppendBytes(nil, c.target.name), c.key...))
	if err != nil {
		return false, err
	}
	defer turn.Release()
	var refusal error
	r, err := c.target.cache.Compute(c.ctx, c.key, func(old cache.Entry, found bool) (w cache.Write, changed bool) {
		w, changed, refusal = change(old, found)
		w.Quiet = c.Flags&wire.SkipListeners != 0
		return w, changed && refusal == nil
	})
	return r.Applied, errors.Join(err, refusal)
}
