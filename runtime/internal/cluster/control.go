package cluster

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/peer"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// The errors of a cluster.
var (
	// ErrNoQuorum refuses a change that too few voters can be reached for. It did not take effect.
	ErrNoQuorum = errors.New("the cluster has no quorum")
	// ErrRefused refuses an operator's command that does not fit the cluster as it is.
	ErrRefused = errors.New("refused")
	ErrClosed  = errors.New("the node is closed")
)

// wireErrors keep their identity from node to node, by their index. The list only grows.
func wireErrors() []error {
	return []error{raftmeta.ErrStale, raftmeta.ErrNotLeader, raftmeta.ErrUncertain, ErrNoQuorum, ErrRefused}
}

// A control call is a method's name, a newline and JSON. Its reply is an answer.
type answer struct {
	Result json.RawMessage `json:"result,omitempty"`
	Error  string          `json:"error,omitempty"`
	Kind   int             `json:"kind,omitempty"` // one more than the index in wireErrors
}

type remoteError struct {
	message string
	kind    error
}

func (e remoteError) Error() string { return e.message }
func (e remoteError) Unwrap() error { return e.kind }

type handler func(ctx context.Context, request []byte) (any, error)

// Method is a kind of control call, by its name.
type Method[Request, Reply any] string

// None is a request or reply that says nothing.
type None struct{}

// Handle makes this node answer the method.
func (m Method[Request, Reply]) Handle(c *Cluster, fn func(context.Context, Request) (Reply, error)) {
	c.methods.Store(string(m), handler(func(ctx context.Context, body []byte) (any, error) {
		var request Request
		if err := json.Unmarshal(body, &request); err != nil {
			return nil, err
		}
		return fn(ctx, request)
	}))
}

func (c *Cluster) answer(ctx context.Context, call []byte) []byte {
	name, body, _ := bytes.Cut(call, []byte("\n"))
	var result any
	err := fmt.Errorf("this release has no method %.40q", name)
	if h, ok := c.methods.Load(string(name)); ok {
		result, err = h.(handler)(ctx, body)
	}
	var a answer
	if err == nil {
		a.Result, err = json.Marshal(result)
	}
	if err != nil {
		a.Error = err.Error()
		for i, kind := range wireErrors() {
			if errors.Is(err, kind) {
				a.Kind = i + 1
			}
		}
	}
	encoded, _ := json.Marshal(a) // its parts are valid
	return encoded
}

func (c *Cluster) serve(call peer.Call) {
	call.Go(func(ctx context.Context, call peer.Call) {
		encoded := c.answer(ctx, call.Body)
		call.Reply(func(b []byte) []byte { return append(b, encoded...) })
	})
}

func (m Method[Request, Reply]) callAt(ctx context.Context, c *Cluster, to peer.Target, request Request) (reply Reply, err error) {
	body, err := json.Marshal(request)
	if err != nil {
		return reply, err
	}
	call := append([]byte(m+"\n"), body...)
	var encoded []byte
	if to.ID == c.self.ID {
		encoded = c.answer(ctx, call)
	} else if encoded, err = c.caller.Call(ctx, to, func(b []byte) []byte { return append(b, call...) }); err != nil {
		return reply, err
	}
	var a answer
	if err := json.Unmarshal(encoded, &a); err != nil {
		return reply, err
	}
	if kinds := wireErrors(); a.Kind > 0 && a.Kind <= len(kinds) {
		return reply, remoteError{a.Error, kinds[a.Kind-1]}
	} else if a.Error != "" {
		return reply, remoteError{message: a.Error}
	}
	err = json.Unmarshal(a.Result, &reply)
	return reply, err
}

// Call calls a node, which may be this one. It gives up if the node is found to be down.
func (m Method[Request, Reply]) Call(ctx context.Context, c *Cluster, id string, request Request) (Reply, error) {
	ctx, cancel := c.while(ctx, func(r *Roster) bool { return r.reachable(id) })
	defer cancel()
	return m.callAt(ctx, c, c.Roster().Target(id), request)
}

// Outcome is one member's answer to [Method.CallAll].
type Outcome[Reply any] struct {
	Member raftmeta.Member
	Reply  Reply
	Err    error
}

// CallAll calls members at once, and returns their answers in the same order.
func (m Method[Request, Reply]) CallAll(ctx context.Context, c *Cluster, members []raftmeta.Member, request Request) []Outcome[Reply] {
	outcomes, done := make([]Outcome[Reply], len(members)), make(chan struct{})
	for i, member := range members {
		go func() {
			reply, err := m.Call(ctx, c, member.ID, request)
			outcomes[i] = Outcome[Reply]{member, reply, err}
			done <- struct{}{}
		}()
	}
	for range members {
		<-done
	}
	return outcomes
}

// while returns a context that ends when something stops holding of the roster.
func (c *Cluster) while(ctx context.Context, holds func(*Roster) bool) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	go func() {
		if err := c.Until(ctx, func(r *Roster) bool { return !holds(r) }); err != nil {
			cancel(err)
		} else {
			cancel(errors.New("it is down"))
		}
	}()
	return ctx, func() { cancel(nil) }
}

// electionTime is how long a call waits for a cluster that should have a quorum to show a leader.
const electionTime = 4 * time.Second

// CallLeader calls the leader, through changes of leader. The method must be safe to repeat.
func (m Method[Request, Reply]) CallLeader(ctx context.Context, c *Cluster, request Request) (reply Reply, err error) {
	ctx, cancel := c.bound(ctx)
	defer cancel()
	uncertain := false
	for deadline := time.Now().Add(electionTime); ; {
		changed, r := c.Changed(), c.Roster()
		if leader := r.Raft.Leader; leader != "" && ctx.Err() == nil {
			during, stop := c.while(ctx, func(r *Roster) bool { return r.Raft.Leader == leader })
			reply, err = m.callAt(during, c, r.Target(leader), request)
			interrupted := during.Err() != nil
			stop()
			_, answered := errors.AsType[remoteError](err)
			switch {
			case errors.Is(err, raftmeta.ErrNotLeader), errors.Is(err, peer.ErrNotSent):
			case err == nil, answered && !interrupted && !errors.Is(err, raftmeta.ErrUncertain):
				return reply, err
			default:
				uncertain = true
			}
		}
		if r = c.Roster(); ctx.Err() == nil && r.HasQuorum() && time.Now().Before(deadline) {
			signal.Pause(ctx, 100*time.Millisecond, changed)
			continue
		}
		switch {
		case uncertain && ctx.Err() != nil:
			return reply, fmt.Errorf("%w: %w; the change may yet take effect", context.Cause(ctx), raftmeta.ErrUncertain)
		case uncertain:
			return reply, fmt.Errorf("%w; the change may yet take effect", raftmeta.ErrUncertain)
		case ctx.Err() != nil:
			return reply, context.Cause(ctx)
		}
		return reply, c.noQuorum(r)
	}
}

func (c *Cluster) noQuorum(r *Roster) error {
	var names []string
	for _, id := range r.unreachableVoters() {
		name := r.NameOf(id)
		for _, p := range c.log.Self().Peers {
			if p.ID == id {
				name = p.Name + " (" + p.Address + ")"
			}
		}
		names = append(names, name)
	}
	if names == nil {
		return fmt.Errorf("%w: no leader has been elected", ErrNoQuorum)
	}
	voters := len(r.Raft.Voters)
	return fmt.Errorf("%w: it needs %d of its %d voters, and cannot reach %s", ErrNoQuorum, voters/2+1, voters, strings.Join(names, ", "))
}
