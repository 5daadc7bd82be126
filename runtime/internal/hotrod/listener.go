package hotrod

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/security"
)

var errGap = errors.New("events may have been missed, since a node was lost")

// listening counts a connection's listeners.
type listening struct {
	count   atomic.Int32
	running sync.WaitGroup
}

// listener sends the changes of a whole cache to a client.
type listener struct {
	session   *session
	target    *target
	id        []byte
	key       listenerKey
	interests wire.Interests
	form      wire.Form
	// Any of these may be nil.
	filter, converter *filter
	bloom             *bloom

	queue *events.Queue
	done  chan struct{} // closed once it sends no more
	// warned keeps a client that cannot read a cache from flooding the log.
	warned bool
}

func (c *call) addListener() error {
	if c.inline {
		c.conn.Limits.Idle = 0 // a client that listens need never speak again
		return errWouldWait
	}
	l, err := c.newListener()
	if err != nil {
		return err
	}
	if c.listening.count.Add(1) > maxHandles {
		err = fmt.Errorf("the connection has %d listeners, which is the limit", maxHandles)
	} else {
		l.queue, err = l.target.cache.Listen(c.ctx, events.Options{Values: l.filter != nil || l.converter != nil})
	}
	if err != nil {
		c.listening.count.Add(-1)
		return err
	}
	if c.Op == wire.AddBloomListener && c.Count > 0 {
		l.bloom = c.blooms.open(l.target.name, c.Count)
	}
	if earlier := c.server.register(l); earlier != nil {
		earlier.queue.Close() // its client has connected again
	}
	// The listener is stopped in one place, however far it gets.
	answered := make(chan struct{})
	c.answered = func() { close(answered) }
	c.listening.running.Go(func() { l.run(answered) })
	if c.CurrentState && l.interests.Wants(wire.EventCreated) {
		if err = l.sendState(c.ID); err != nil {
			l.queue.Close()
		}
	}
	return err
}

func (c *call) newListener() (l *listener, err error) {
	if c.target.cache == nil {
		return nil, fmt.Errorf("%s cannot be listened to", c.target.name)
	}
	l = &listener{session: c.session, target: c.target, id: c.Handle, key: listenerKey{c.client.Name(), string(c.Handle)}, interests: c.Interests, done: make(chan struct{})}
	if c.Op == wire.AddBloomListener {
		l.interests = wire.WantModified | wire.WantRemoved | wire.WantExpired
	}
	if c.Filter.Name == c.Converter.Name { // one function does both
		if len(c.Filter.Args) > 0 {
			c.Converter = c.Filter
		}
	} else if l.filter, err = c.newFilter(c.Filter); err != nil {
		return nil, err
	}
	if l.converter, err = c.newFilter(c.Converter); l.converter != nil {
		if l.form = wire.Custom; c.Raw {
			l.form = wire.Raw
		}
	}
	return l, err
}

// removeListener answers once the last event has been sent, since a client fails on one for a listener that it has forgotten.
func (c *call) removeListener() error {
	c.server.mu.Lock()
	l := c.server.listeners[listenerKey{c.client.Name(), string(c.Handle)}]
	c.server.mu.Unlock()
	if l == nil || l.target.name != c.target.name {
		c.reply.Status = wire.NotExecuted
		return nil
	}
	l.queue.Close()
	select {
	case <-l.done:
		return nil
	case <-c.ctx.Done():
		return c.ctx.Err()
	}
}

// register returns the listener that had the id, or nil.
func (s *Server) register(l *listener) *listener {
	s.mu.Lock()
	defer s.mu.Unlock()
	earlier := s.listeners[l.key]
	s.listeners[l.key] = l
	return earlier
}

func (l *listener) stop() {
	l.queue.Close()
	s := l.session.server
	s.mu.Lock()
	if s.listeners[l.key] == l {
		delete(s.listeners, l.key)
	}
	s.mu.Unlock()
	if l.bloom != nil {
		l.session.blooms.close(l.target.name)
	}
	l.session.listening.count.Add(-1)
	close(l.done)
}

// sendState tells of each entry as if it had just been created. Changes queue meanwhile.
func (l *listener) sendState(request uint64) error {
	var out []byte
	for e, err := range l.target.entries(l.session.ctx, nil, nil) {
		if err != nil {
			return err
		}
		out = l.add(out, request, events.Event{Kind: events.Created, Entry: e})
	}
	l.flush(out)
	return nil
}

// run sends events from when the request has been answered.
func (l *listener) run(answered <-chan struct{}) {
	s := l.session
	defer l.stop()
	defer s.survive()
	// This goroutine may be stuck in a write when the queue overflows.
	s.listening.running.Go(func() {
		if err := l.queue.AwaitEnd(s.ctx); !errors.Is(err, events.ErrClosed) && !errors.Is(err, context.Canceled) {
			s.sendAway(err)
		}
	})
	select {
	case <-answered:
	case <-s.ctx.Done():
	}
	for out := []byte(nil); ; out = l.flush(out) {
		batch, err := l.queue.Next(s.ctx)
		if err != nil {
			return
		}
		if !l.mayHear() {
			s.sendAway(security.ErrDenied)
			return
		}
		for _, e := range batch {
			switch {
			case e.Kind != events.Gap:
				out = l.add(out, 0, e)
			case l.reconnects():
				l.flush(out)
				s.sendAway(errGap)
				return
			default:
				s.server.opts.Log.Warn("a JavaScript client's listener cannot be told of a gap", "cache", l.target.name, "client", s.conn.RemoteAddr(), "cause", errGap)
			}
		}
	}
}

// reconnects is false for the JavaScript client, which is known by how it names listeners.
// It never opens a connection again to a node that stays, so closing one would end its use of that node.
func (l *listener) reconnects() bool { return !bytes.HasPrefix(l.id, []byte("listener_")) }

// add appends an event if it is to be sent, and sends what there is once that is much.
func (l *listener) add(out []byte, request uint64, e events.Event) []byte {
	event, send, err := l.translate(e)
	if err != nil && !l.warned {
		l.warned = true
		l.session.server.opts.Log.Warn("a listener is not told of entries that cannot be converted for it", "cache", l.target.name, "client", l.session.conn.RemoteAddr(), "error", err)
	}
	if event.ID = request; send && err == nil {
		out = event.Append(out)
	}
	if len(out) >= keptBuffer {
		return l.flush(out)
	}
	return out
}

func (l *listener) flush(out []byte) (empty []byte) {
	if len(out) > 0 {
		l.session.send(func(b []byte) []byte { return append(b, out...) })
	}
	if cap(out) > 2*keptBuffer {
		return nil
	}
	return out[:0]
}

func (l *listener) translate(e events.Event) (event wire.Event, send bool, err error) {
	event = wire.Event{Op: wire.EventCreated + wire.Op(e.Kind-events.Created), Listener: l.id, Form: l.form, Version: e.Version}
	if !event.Op.IsEvent() || !l.interests.Wants(event.Op) {
		return event, false, nil
	}
	if l.filter != nil {
		if _, send, err = l.filter.run(e); !send {
			return event, false, err
		}
	}
	if l.converter != nil {
		event.Data, send, err = l.converter.convert(e)
		return event, send, err
	}
	event.Data, err = l.target.KeyOut.Apply(e.Key)
	// A client hashes its keys in its own media type or, if it can, in the cache's.
	return event, l.bloom == nil || l.bloom.mayHave(e.Key) || l.bloom.mayHave(event.Data), err
}
