package hotrod

import (
	"context"
	"errors"
	"fmt"

	"github.com/gridform/gridform/runtime/internal/counter"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/security"
)

// audience is the counters that a client listens to under one id. Their events all
// go over the connection that asked first. The server's lock guards it.
type audience struct {
	session  *session
	counters map[string]*counterListener
}

// counterListener sends the updates of one counter.
type counterListener struct {
	*counter.Listener
	name string
	key  listenerKey
	done chan struct{} // closed once it sends no more
}

func (c *call) addCounterListener() error {
	found, err := c.server.node.View().Counter(c.Name)
	if err != nil {
		return err
	}
	l := &counterListener{name: c.Name, key: listenerKey{c.client.Name(), string(c.Handle)}, done: make(chan struct{})}
	if l.Listener, err = found.Listen(c.ctx); err != nil {
		return err
	}
	answered := make(chan struct{})
	first, err := c.server.seat(c.session, l, answered)
	if err != nil {
		l.Close()
		return err
	}
	if c.answered = func() { close(answered) }; !first {
		c.reply.Status = wire.NotExecuted // which says that the events come over the earlier connection
	}
	return nil
}

// seat starts a listener, and reports whether it began an audience on the session that asks.
func (s *Server) seat(asking *session, l *counterListener, answered <-chan struct{}) (first bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	a := s.audiences[l.key]
	// A client that asks for a counter again has connected again, and will ask for its others too.
	if first = a == nil || a.session != asking && (a.counters[l.name] != nil || a.session.ctx.Err() != nil); first {
		a.close("")
		a = &audience{asking, map[string]*counterListener{}}
	}
	if a.session.listening.count.Add(1) > maxHandles {
		a.session.listening.count.Add(-1)
		return false, fmt.Errorf("the connection has %d listeners, which is the limit", maxHandles)
	}
	a.close(l.name)
	s.audiences[l.key], a.counters[l.name] = a, l
	// Another session is not done waiting for its listeners, since the audience has one that is still running.
	a.session.listening.running.Go(func() {
		defer s.unseat(a, l)
		l.run(a.session, answered)
	})
	return first, nil
}

// close ends the listener to one counter or, for "", to each. It returns those. a may be nil.
func (a *audience) close(name string) (closed []*counterListener) {
	if a == nil {
		return nil
	}
	for _, l := range a.counters {
		if name == "" || name == l.name {
			l.Close()
			closed = append(closed, l)
		}
	}
	return closed
}

func (s *Server) unseat(a *audience, l *counterListener) {
	l.Close()
	s.mu.Lock()
	defer s.mu.Unlock()
	if a.counters[l.name] == l {
		delete(a.counters, l.name)
	}
	if len(a.counters) == 0 && s.audiences[l.key] == a {
		delete(s.audiences, l.key)
	}
	a.session.listening.count.Add(-1)
	close(l.done)
}

// removeCounterListener answers once the last event has been sent. The status says whether the id is now unused.
func (c *call) removeCounterListener() error {
	s, key := c.server, listenerKey{c.client.Name(), string(c.Handle)}
	s.mu.Lock()
	closed := s.audiences[key].close(c.Name)
	s.mu.Unlock()
	for _, l := range closed {
		select {
		case <-l.done:
		case <-c.ctx.Done():
			return c.ctx.Err()
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.audiences[key] != nil {
		c.reply.Status = wire.NotExecuted
	}
	return nil
}

// run sends events from when the request has been answered. Each has the whole value, so a gap is no reason to close the connection.
func (l *counterListener) run(s *session, answered <-chan struct{}) {
	defer s.survive()
	// This goroutine may be stuck in a write when the queue overflows.
	s.listening.running.Go(func() {
		if err := l.AwaitEnd(s.ctx); !errors.Is(err, events.ErrClosed) && !errors.Is(err, context.Canceled) && !errors.Is(err, counter.ErrNotFound) {
			s.sendAway(err)
		}
	})
	select {
	case <-answered:
	case <-s.ctx.Done():
	}
	for id := []byte(l.key.id); ; {
		updates, err := l.Next(s.ctx)
		if err != nil {
			return
		}
		if !s.client.Granted(s.server.node.View().Policy, nil).Has(security.Read | security.Listen) {
			s.sendAway(security.ErrDenied)
			return
		}
		s.send(func(b []byte) []byte {
			for _, u := range updates {
				if !u.Gap {
					e := wire.CounterEvent{Name: l.name, Listener: id, Old: u.Old.Value, New: u.New.Value, OldState: byte(u.Old.Bound), NewState: byte(u.New.Bound)}
					b = e.Append(b)
				}
			}
			return b
		})
	}
}
