package hotrod

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/clientconn"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/logs"
	"github.com/gridform/gridform/runtime/internal/security"
)

const (
	// keptBuffer is the most that a connection keeps of a buffer, in bytes.
	keptBuffer = 64 << 10
	// partingTime is how long the requests of a connection that is sent away get to finish.
	partingTime = time.Second
)

// session is one connection.
type session struct {
	server *Server
	conn   *clientconn.Conn
	client *security.Session
	ctx    context.Context
	cancel context.CancelFunc

	// These belong to the connection's goroutine.
	targets map[targetName]*target
	last    *target
	scratch []byte

	flight     flight
	outbox     outbox
	iterations handles[*iteration]
	streams    handles[*stream]
	streamed   atomic.Int64 // the bytes that they hold
	blooms     blooms
	listening  listening
	parting    sync.Once
}

// call is one request on its way to an answer.
type call struct {
	wire.Request
	reply wire.Response
	*session
	// target is nil if the request needs no cache.
	target *target
	// key is the request's, as the cache has it.
	key []byte
	// inline is set on the connection's goroutine.
	inline bool
	// answered runs once the answer of a call that is not inline has been sent.
	answered func()
	// placed lets the calls that follow such a call go on before it has ended.
	placed func()
	// line is nil unless the access log is on.
	line *logs.Request
}

func (s *session) run() {
	r, c := wire.NewReader(s.conn), &call{session: s, inline: true}
	for r.Begin() {
		// The JavaScript client sends a listener's interests, always all four, also in the versions that have no such field.
		if c.Op == wire.AddListener && c.Version < wire.V26 && s.conn.Peek() == 0x0F {
			s.conn.Byte()
			c.Op = 0
			continue
		}
		if err := r.ReadRequest(&c.Request); err != nil {
			if status, told := statusOfReading(err); told {
				s.conn.Out = (&wire.Response{Status: status, Message: err.Error()}).Append(s.conn.Out, &c.Header)
			}
			return
		}
		if c.reply, c.target, c.key, c.line = (wire.Response{}), nil, nil, nil; s.server.opts.Access.IsOn() {
			c.line = c.beginLine()
		}
		op := &s.server.operations[c.Op]
		err := c.prepare(op)
		if err == nil && s.flight.holdsUp(c, op.scope) {
			err = errWouldWait
		} else if err == nil {
			err = op.handle(c)
		}
		if errors.Is(err, errWouldWait) {
			s.setAside(c.detach(), op)
		} else {
			s.conn.Out = c.appendAnswer(s.conn.Out, err)
		}
		if !s.client.GoesOn() {
			return
		}
	}
}

// prepare finds the request's cache and key, if the client may make it.
func (c *call) prepare(op *operation) (err error) {
	if op.missing != "" {
		return fmt.Errorf("%s is refused: %s are not built yet", c.Op, op.missing)
	}
	if op.scope == onCounter {
		return c.prepareForCounter(op)
	}
	if !c.client.IsStranger() { // who learns nothing of caches or of the cluster
		c.target, err = c.find(&c.Header)
	}
	if denied := c.authorize(c.needOf(op)); denied != nil {
		c.target = nil
		return denied
	}
	if c.target == nil {
		if op.scope == onServer && c.Cache == "" { // there need be no default cache
			return nil
		}
		return err
	}
	if c.Expiry != (wire.Expiry{}) {
		c.Expiry = c.At(c.Version, c.server.node.Now)
	}
	switch op.scope {
	case onKey:
		c.key, err = c.target.KeyIn.Apply(c.Key)
	case onKeys:
		for i := 0; i < len(c.Keys) && err == nil; i++ {
			c.Keys[i], err = c.target.KeyIn.Apply(c.Keys[i])
		}
		for i := 0; i < len(c.Pairs) && err == nil; i++ {
			c.Pairs[i].Key, err = c.target.KeyIn.Apply(c.Pairs[i].Key)
		}
	default:
	}
	return err
}

// detach returns a copy that shares no bytes with the connection's buffer.
func (c *call) detach() *call {
	d := &call{Request: c.Request, session: c.session, target: c.target, key: c.key, line: c.line}
	room := make([]byte, 0, d.footprint())
	d.eachSlice(func(b *[]byte) {
		if *b != nil {
			room = append(room, *b...)
			*b = room[len(room)-len(*b) : len(room) : len(room)]
		}
	})
	return d
}

func (c *call) footprint() (size int) {
	c.eachSlice(func(b *[]byte) { size += len(*b) })
	return size
}

func (c *call) eachSlice(visit func(*[]byte)) {
	for _, b := range [...]*[]byte{&c.key, &c.Key, &c.Value, &c.Handle, (*[]byte)(&c.Segments), &c.Transaction.Global, &c.Transaction.Branch} {
		visit(b)
	}
	for _, list := range [...][][]byte{c.Keys, c.Filter.Args, c.Converter.Args} {
		for i := range list {
			visit(&list[i])
		}
	}
	for i := range c.Transaction.Writes {
		visit(&c.Transaction.Writes[i].Key)
		visit(&c.Transaction.Writes[i].Value)
	}
	for i := range c.Pairs {
		visit(&c.Pairs[i].Key)
		visit(&c.Pairs[i].Value)
	}
}

// setAside runs a call on a goroutine of its own, once there is room for one more.
func (s *session) setAside(c *call, op *operation) {
	t := s.flight.board(c, op.scope, s.conn.Flush)
	go func() {
		defer s.flight.land(t)
		defer s.survive()
		t.await()
		c.placed = t.release
		err := op.handle(c)
		t.release()
		s.send(func(b []byte) []byte { return c.appendAnswer(b, err) })
		if c.answered != nil {
			c.answered()
		}
	}()
}

// survive keeps a panic, as of a filter, to its connection.
func (s *session) survive() {
	if cause := recover(); cause != nil {
		s.server.opts.Log.Error("a request caused a panic", "protocol", "hotrod", "client", s.conn.RemoteAddr(), "cause", cause, "stack", string(debug.Stack()))
		_ = s.conn.Close() // the client is not told more
	}
}

func (c *call) appendAnswer(b []byte, err error) []byte {
	if err != nil {
		c.reply = failure(err)
	}
	if c.target != nil && c.Intelligence >= wire.TopologyAware {
		if t := c.server.topologyOf(c.target); t != nil && t.ID != c.TopologyID {
			c.reply.Topology = t
		}
	}
	answered := c.reply.Append(b, &c.Header)
	if c.line != nil {
		c.endLine(len(answered) - len(b))
	}
	return answered
}

// sendAway ends the connection, which is the protocol's only way to tell a client that it has missed events.
func (s *session) sendAway(why error) {
	s.parting.Do(func() {
		s.server.opts.Log.Info("closing a Hot Rod connection, so that its listeners begin again", "client", s.conn.RemoteAddr(), "cause", why)
		s.conn.Drain()
		timer := time.AfterFunc(partingTime, func() {
			_ = s.conn.Close() // a write that is stuck ends with it
			s.cancel()
		})
		context.AfterFunc(s.ctx, func() { timer.Stop() })
	})
}

// close answers the requests that were read, as a client that has only stopped sending expects.
func (s *session) close() {
	s.conn.Flush()
	s.flight.aboard.Wait()
	s.cancel()
	if s.listening.count.Load() > 0 {
		defer time.AfterFunc(partingTime, func() { _ = s.conn.Close() }).Stop() // one may be stuck in a write
	}
	s.listening.running.Wait()
	s.iterations.closeAll()
}
