package peer

import (
	"bytes"
	"context"
	"encoding/binary"
	"sync"
)

// Call is an incoming call.
type Call struct {
	From *Identity
	// Body is valid only until the handler returns, unless it calls Go.
	Body []byte

	id      uint64
	session *session
}

type session struct {
	ctx     context.Context
	out     outbox
	slots   chan struct{}
	running sync.WaitGroup
}

// maxRunning is how many calls of one connection may wait in goroutines. Beyond it, the connection is not read.
const maxRunning = 8192

// Serve gives each call on a channel to handle, in the order of arrival. handle
// must not block: it answers at once, or goes on with [Call.Go].
func (e *Endpoint) Serve(channel Channel, handle func(Call)) {
	e.Handle(channel, func(conn *Conn) {
		ctx, cancel := context.WithCancel(e.ctx)
		s := &session{ctx: ctx, out: outbox{conn: conn}, slots: make(chan struct{}, maxRunning)}
		for frames := NewFrameReader(conn); ; {
			frame, err := frames.Next()
			if err != nil || len(frame) < 8 {
				break
			}
			s.out.cork() // calls that came together are answered together
			if handle(Call{&conn.Peer, frame[8:], binary.BigEndian.Uint64(frame), s}); frames.Drained() {
				s.out.uncork()
			}
		}
		cancel()
		_ = conn.Close()
		s.out.uncork()
		s.running.Wait()
	})
}

// Reply answers with what body appends. A caller that has gone is not an error.
func (c Call) Reply(body func([]byte) []byte) {
	_ = c.session.out.send(c.session.ctx, func(b []byte) []byte { return body(binary.BigEndian.AppendUint64(b, c.id)) })
}

// Go goes on with the call in a goroutine. ctx ends with the connection.
func (c Call) Go(fn func(ctx context.Context, c Call)) {
	s := c.session
	c.Body = bytes.Clone(c.Body)
	s.slots <- struct{}{}
	s.running.Go(func() {
		defer func() { <-s.slots }()
		fn(s.ctx, c)
	})
}
