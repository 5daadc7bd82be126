// Package client speaks Hot Rod to gridform, or to Infinispan 10 and later.
//
// Requests from all goroutines are pipelined over a few connections to each server.
// The client learns the servers and their segments from its answers, sends each key
// to its primary, and goes to another server when one fails.
package client

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/security/login/proof"
)

// The errors, to be tested with errors.Is.
var (
	// ErrNotFound means that a key has no entry.
	ErrNotFound = errors.New("key not found")
	// ErrUnreachable means that no server answered. A write that is safe to repeat may have taken effect.
	ErrUnreachable = errors.New("no server can be reached")
	// ErrUncertain ends a request that is not safe to repeat, and got no answer. It may have taken effect.
	ErrUncertain = errors.New("the connection was lost before the answer")
	// ErrLogin means that a server refused the credentials, or offers no way to use them.
	ErrLogin = errors.New("the login failed")
	// ErrClosed comes from a client that was closed.
	ErrClosed = errors.New("the client is closed")
)

// ServerError is a server's refusal of a request.
type ServerError struct {
	// Server is the one that answered, as host:port.
	Server string
	// Status is the protocol's number for the kind of error.
	Status  uint8
	Message string
}

func (e *ServerError) Error() string { return e.Server + ": " + e.Message }

// Timeout reports whether the server gave up waiting for another. A write may then yet take effect.
func (e *ServerError) Timeout() bool { return wire.Status(e.Status) == wire.TimedOut }

// Options describe a client.
type Options struct {
	// Servers are where to start, as host:port or host. The default is 127.0.0.1:11222.
	Servers []string
	// OnlyListed keeps to those, as behind a load balancer, and does not ask for the cluster's own addresses.
	OnlyListed bool
	// Connections is how many there are to each server. The default is 1.
	Connections int
	// Timeout is how long a server gets to connect or to answer. The default is 20 seconds, a little over a cache's remote-timeout.
	Timeout time.Duration
	// Dial makes connections, and is a net.Dialer's if nil.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)

	// TLS encrypts the connections. With no ServerName, each server must have a certificate for its address.
	// A client certificate in it logs the client in, unless there is a Username or a Token.
	TLS *tls.Config
	// Username and Password, or else an OAuth2 Token, log each connection in.
	Username, Password, Token string
	// Mechanism is that of SASL, such as SCRAM-SHA-256. The default is the strongest that
	// the server offers, but PLAIN only over TLS or to a loopback address.
	Mechanism string
	// SASLName and Realm are for the DIGEST mechanisms. The defaults are "infinispan", and the realm that the server names.
	SASLName, Realm string
}

// Client is safe for concurrent use.
type Client struct {
	opts    Options
	ctx     context.Context // ends at Close
	cancel  context.CancelFunc
	running sync.WaitGroup
	turn    atomic.Uint32 // spreads the requests that may go anywhere
	seeds   []*server
	// mechanisms are those that it can log in by.
	mechanisms []proof.Mechanism

	mu      sync.Mutex
	servers map[string]*server
	routes  map[string]*router // by cache
}

// Dial returns a client, once one of the servers has answered.
func Dial(ctx context.Context, opts Options) (*Client, error) {
	if opts.Connections < 0 || opts.Timeout < 0 {
		return nil, errors.New("the options Connections and Timeout cannot be negative")
	}
	opts.Connections, opts.Timeout = cmp.Or(opts.Connections, 1), cmp.Or(opts.Timeout, 20*time.Second)
	if opts.Dial == nil {
		opts.Dial = new(net.Dialer).DialContext
	}
	mechanisms, err := opts.mechanisms()
	if err != nil {
		return nil, err
	}
	c := &Client{opts: opts, mechanisms: mechanisms, servers: map[string]*server{}, routes: map[string]*router{}}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	if len(opts.Servers) == 0 {
		opts.Servers = []string{"127.0.0.1"}
	}
	for _, address := range opts.Servers {
		if _, _, err := net.SplitHostPort(address); err != nil {
			address = net.JoinHostPort(address, "11222")
		}
		c.seeds = append(c.seeds, c.server(address))
	}
	var failures []error
	for _, s := range c.seeds {
		_, err := s.connection(ctx)
		if err == nil {
			return c, nil
		}
		failures = append(failures, err)
	}
	if err = errors.Join(failures...); !errors.Is(err, ErrLogin) {
		err = fmt.Errorf("%w: %w", ErrUnreachable, err)
	}
	return nil, errors.Join(err, c.Close())
}

// Close ends every connection and listener. It may be called again.
func (c *Client) Close() error {
	c.mu.Lock() // so that nothing starts after the wait has
	c.cancel()
	c.mu.Unlock()
	c.running.Wait()
	return nil
}

// start runs fn until it returns, which it must do after Close. It reports false if that has come.
func (c *Client) start(fn func()) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ctx.Err() == nil {
		c.running.Go(fn)
	}
	return c.ctx.Err() == nil
}

// server needs mu, unless the client is new.
func (c *Client) server(address string) *server {
	if c.servers[address] == nil {
		c.servers[address] = newServer(c, address)
	}
	return c.servers[address]
}

// forgetUnlisted drops the servers that no topology has any more. It needs mu.
func (c *Client) forgetUnlisted() {
	listed := slices.Clone(c.seeds)
	for _, r := range c.routes {
		listed = append(listed, r.topology.Load().servers...)
	}
	for address, s := range c.servers {
		if !slices.Contains(listed, s) {
			delete(c.servers, address)
			s.retire()
		}
	}
}
