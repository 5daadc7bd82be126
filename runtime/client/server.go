package client

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/signal"
)

// avoidFor is how long a server that has failed is tried only after the others.
const avoidFor = 2 * time.Second

// server is the pool of connections to one address.
type server struct {
	client  *Client
	address string
	conns   []atomic.Pointer[conn]
	turn    atomic.Uint32
	dialing signal.Lock
	failure atomic.Pointer[failure]
	refusal atomic.Pointer[failure] // of the last login
}

type failure struct {
	err error
	at  time.Time
}

func newServer(c *Client, address string) *server {
	return &server{client: c, address: address, conns: make([]atomic.Pointer[conn], c.opts.Connections), dialing: signal.NewLock()}
}

func (s *server) fail(err error) { s.failure.Store(&failure{err, time.Now()}) }

func (s *server) isSuspect() bool {
	f := s.failure.Load()
	if f != nil && time.Since(f.at) >= avoidFor {
		s.failure.CompareAndSwap(f, nil)
		return false
	}
	return f != nil
}

// dial makes a new connection, unless a login has just been refused.
func (s *server) dial(ctx context.Context) (link, error) {
	if f := s.refusal.Load(); f != nil && time.Since(f.at) < loginPause {
		return link{}, f.err
	}
	l, err := s.client.dial(ctx, s.address)
	if errors.Is(err, ErrLogin) {
		s.refusal.Store(&failure{err, time.Now()})
	}
	return l, err
}

func (s *server) connection(ctx context.Context) (*conn, error) {
	slot := &s.conns[s.turn.Add(1)%uint32(len(s.conns))]
	if k := slot.Load(); k != nil && k.isOpen() {
		return k, nil
	}
	before := s.failure.Load()
	if err := s.dialing.Acquire(ctx); err != nil {
		return nil, err
	}
	defer s.dialing.Release()
	if k := slot.Load(); k != nil && k.isOpen() {
		return k, nil
	}
	// Those who waited for an attempt share its failure, and do not each make their own.
	if f := s.failure.Load(); f != before && f != nil {
		return nil, fmt.Errorf("%w: %w", errNotSent, f.err)
	}
	k, err := s.client.connect(ctx, s)
	if err != nil {
		if ctx.Err() == nil {
			s.fail(err)
		}
		return nil, fmt.Errorf("%w: %w", errNotSent, err)
	}
	slot.Store(k)
	return k, nil
}

// retire closes the connections once their requests have been answered.
func (s *server) retire() {
	for i := range s.conns {
		if k := s.conns[i].Load(); k != nil {
			k.retire()
		}
	}
}
