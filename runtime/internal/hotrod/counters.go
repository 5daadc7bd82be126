package hotrod

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/counter"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
)

// counterTopology is the cache that the Java client names in its requests about counters, and keeps a list of servers for.
const counterTopology = "org.infinispan.COUNTER"

func counterOperations() (all []operation) {
	add := func(code wire.Op, need security.Permission, handle func(*call) error) {
		all = append(all, operation{code: code, need: need, scope: onCounter, handle: func(c *call) error {
			if c.inline && code == wire.CounterAddListener {
				c.conn.Limits.Idle = 0 // a client that listens need never speak again
			}
			return c.asCounterStatus(waits(handle)(c))
		}})
	}
	apply := func(verb counter.Verb) func(*call) error {
		return func(c *call) error { return c.applyToCounter(verb) }
	}
	const update = security.Read | security.Write // the answer tells the value
	add(wire.CounterCreate, security.Create, (*call).createCounter)
	add(wire.CounterConfiguration, security.Read, (*call).counterSettings)
	add(wire.CounterIsDefined, security.Read, (*call).counterIsDefined)
	add(wire.CounterNames, security.Read, (*call).counterNames)
	add(wire.CounterGet, security.Read, apply(counter.Get))
	add(wire.CounterAddAndGet, update, apply(counter.Add))
	add(wire.CounterCompareAndSwap, update, apply(counter.CompareAndSwap))
	add(wire.CounterGetAndSet, update, apply(counter.GetAndSet))
	add(wire.CounterReset, security.Write, apply(counter.Reset))
	add(wire.CounterRemove, security.Write, apply(counter.Reset)) // it removes the value, and not the definition
	add(wire.CounterAddListener, security.Read|security.Listen, (*call).addCounterListener)
	add(wire.CounterRemoveListener, security.LoggedIn, (*call).removeCounterListener)
	return all
}

// prepareForCounter leaves alone any other cache that the request names, whose roles and topology have no bearing on counters.
func (c *call) prepareForCounter(op *operation) error {
	view := c.server.node.View()
	if err := c.client.Check(view.Policy, security.Action{Need: op.need, Operation: c.Op.String(), Resource: c.Name}); err != nil {
		return err
	}
	if holder := view.CounterCache(); holder != nil && c.Cache == counterTopology {
		c.target = &target{view: view, name: counterTopology, cache: holder}
	}
	return nil
}

// asCounterStatus answers with a status in place of the errors that have one.
func (c *call) asCounterStatus(err error) error {
	switch {
	case errors.Is(err, counter.ErrNotFound):
		c.reply.Status = wire.NotFound
	case errors.Is(err, node.ErrExists):
		c.reply.Status = wire.NotExecuted
	case (errors.Is(err, counter.ErrLowerBound) || errors.Is(err, counter.ErrUpperBound)) && c.knowsBounds():
		c.reply.Status, c.reply.HasPrevious = wire.NotExecuted, true
	case err != nil && !c.inline && slices.Contains([]wire.Op{wire.CounterAddAndGet, wire.CounterCompareAndSwap, wire.CounterGetAndSet}, c.Op) && failure(err).Status == wire.NotRunning:
		// That status has a client send the update again, to another node.
		c.reply = wire.Response{Status: wire.TimedOut, Message: fmt.Sprintf("the update may yet take effect, but %v", err)}
	default:
		return err
	}
	return nil
}

// knowsBounds is false for the JavaScript client, which would wait for ever for a value after the status of a bound. It is known
// by sending its cache's media types with a request about a counter, and gets an error, which any client can read.
func (c *call) knowsBounds() bool { return c.KeyType == "" || c.Cache == counterTopology }

func (c *call) createCounter() error {
	given := c.Counter
	s := raftmeta.CounterSettings{
		Weak: given.Kind&wire.CounterWeak != 0, Persistent: given.Kind&wire.CounterPersistent != 0, Initial: given.Initial,
		Bounded: given.Kind&wire.CounterBounded != 0, Lower: given.Lower, Upper: given.Upper, Concurrency: int64(given.Concurrency),
	}
	return c.server.node.DefineCounter(c.ctx, c.author(), c.Name, counter.Declaration(s))
}

func (c *call) counterSettings() error {
	def := c.server.node.View().CounterDefinition(c.Name)
	if def == nil {
		return counter.ErrNotFound
	}
	c.reply.Counter = wire.Counter{Concurrency: uint32(def.Concurrency), Lower: def.Lower, Upper: def.Upper, Initial: def.Initial}
	for bit, set := range map[byte]bool{wire.CounterWeak: def.Weak, wire.CounterBounded: def.Bounded, wire.CounterPersistent: def.Persistent} {
		if set {
			c.reply.Counter.Kind |= bit
		}
	}
	return nil
}

func (c *call) counterIsDefined() error {
	if c.server.node.View().CounterDefinition(c.Name) == nil {
		c.reply.Status = wire.NotExecuted
	}
	return nil
}

func (c *call) counterNames() error {
	for _, name := range c.server.node.View().CounterNames() {
		c.reply.Keys = append(c.reply.Keys, []byte(name))
	}
	return nil
}

// applyToCounter lets the connection's next request follow as soon as this one has its place, so that they can share a write.
func (c *call) applyToCounter(verb counter.Verb) error {
	found, err := c.server.node.View().Counter(c.Name)
	if err != nil {
		return err
	}
	r, err := found.DoInOrder(c.ctx, counter.Op{Verb: verb, Value: c.Counter.Update, Expect: c.Counter.Expect}, c.placed)
	if !found.Weak || verb == counter.Get { // the protocol has zero for the rest
		c.reply.Counter.Update = r.Value
	}
	return err
}
