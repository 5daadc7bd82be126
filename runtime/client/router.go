package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/keyhash"
)

// router sends the requests of one cache where they belong.
type router struct {
	client   *Client
	topology atomic.Pointer[topology]
}

// topology never changes.
type topology struct {
	id      uint32
	servers []*server
	owners  [][]int // by segment, as indexes in servers
}

// noTopology is an id that makes a server send its own.
const noTopology = 1<<32 - 1

func (c *Client) router(cache string) *router {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.routes[cache] == nil {
		c.routes[cache] = &router{client: c}
		c.routes[cache].topology.Store(&topology{id: noTopology})
	}
	return c.routes[cache]
}

// learn takes a topology in place of the one that a request named. Servers that
// are a moment apart may answer in either order, and the next answer mends that.
func (r *router) learn(named *topology, told *wire.Topology) {
	c := r.client
	c.mu.Lock()
	defer c.mu.Unlock()
	if r.topology.Load() != named {
		return
	}
	t := &topology{id: told.ID, owners: told.Owners}
	for _, a := range told.Servers {
		t.servers = append(t.servers, c.server(net.JoinHostPort(a.Host, strconv.Itoa(int(a.Port)))))
	}
	r.topology.Store(t)
	c.forgetUnlisted()
}

// ownersOf returns none if the key is nil, or the cache has no segments.
func (t *topology) ownersOf(key []byte) []int {
	if key == nil || len(t.owners) == 0 {
		return nil
	}
	return t.owners[keyhash.Segment(key, len(t.owners))]
}

// pick returns the best server for a key that has not been tried, or nil.
func (r *router) pick(t *topology, key []byte, tried []*server) *server {
	var fallback *server
	will := func(s *server) bool {
		if slices.Contains(tried, s) {
			return false
		}
		fallback = cmp.Or(fallback, s)
		return !s.isSuspect()
	}
	for _, i := range t.ownersOf(key) {
		if will(t.servers[i]) {
			return t.servers[i]
		}
	}
	turn := r.client.turn.Add(1)
	for _, servers := range [...][]*server{t.servers, r.client.seeds} {
		for i := range uint32(len(servers)) {
			if s := servers[(turn+i)%uint32(len(servers))]; will(s) {
				return s
			}
		}
	}
	return fallback
}

// each runs attempt on one server after another, until it says not to go on.
func (r *router) each(ctx context.Context, key []byte, attempt func(*server) (again bool, err error)) error {
	var tried []*server
	var failures []error
	for {
		s := r.pick(r.topology.Load(), key, tried)
		if s == nil {
			return fmt.Errorf("%w: %w", ErrUnreachable, errors.Join(failures...))
		}
		switch again, err := attempt(s); {
		case err != nil && r.client.ctx.Err() != nil:
			return ErrClosed
		case err != nil && ctx.Err() != nil:
			return ctx.Err()
		case err == nil || !again:
			return err
		default:
			s.fail(err)
			tried, failures = append(tried, s), append(failures, err)
		}
	}
}

// do makes a request near a key, which may be nil. If the answer is lost, it is made again only if repeatable is set.
func (r *router) do(ctx context.Context, q *wire.Request, key []byte, repeatable bool) (p *wire.Response, err error) {
	err = r.each(ctx, key, func(s *server) (bool, error) {
		k, err := s.connection(ctx)
		if err == nil {
			p, err = r.on(ctx, k, q)
		}
		if refusal, refused := errors.AsType[*ServerError](err); refused {
			return refusal.isPassing(repeatable), err
		} else if err != nil && !repeatable && !errors.Is(err, errNotSent) {
			return false, fmt.Errorf("%w: %w", ErrUncertain, err)
		}
		return true, err
	})
	return p, err
}

// isPassing reports whether another server may do better.
func (e *ServerError) isPassing(repeatable bool) bool {
	return wire.Status(e.Status) == wire.NotRunning || wire.Status(e.Status) == wire.NodeSuspected && repeatable
}

// on makes a request on one connection.
func (r *router) on(ctx context.Context, k *conn, q *wire.Request) (*wire.Response, error) {
	t := r.topology.Load()
	if q.Intelligence, q.TopologyID = wire.HashAware, t.id; r.client.opts.OnlyListed {
		q.Intelligence = wire.Basic
	}
	p, err := k.do(ctx, q)
	if err != nil {
		return nil, err
	}
	if p.Topology != nil {
		r.learn(t, p.Topology)
	}
	return p, refusalOf(k.address, p)
}

func refusalOf(server string, p *wire.Response) error {
	if p.Status.IsError() {
		return &ServerError{server, uint8(p.Status), p.Message}
	}
	return nil
}
