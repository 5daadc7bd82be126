package security

import (
	"context"
	"crypto/x509"
	"errors"
	"net/http"
)

// ErrThrottled refuses a login unchecked, after too many that failed.
var ErrThrottled = errors.New("too many logins have failed; try again later")

// The limits on a client that has not logged in.
const (
	// MaxLoginRequest is in bytes, and has room for a long token.
	MaxLoginRequest = 32 << 10
	// MaxLoginRequests is how many one connection may make.
	MaxLoginRequests = 32
)

// Peer is the other end of a connection.
type Peer struct {
	// Address is the client's, with no port.
	Address string
	// Protocol is "rest", "hotrod" or "memcached".
	Protocol  string
	Encrypted bool
	// Chain has the certificates that it showed, if any.
	Chain []*x509.Certificate
}

// SASL logs in the clients of one Hot Rod or memcached connector. It audits each
// outcome and slows failures down, and its errors are fit for clients to see.
type SASL interface {
	// Mechanisms returns those on offer, the strongest first.
	Mechanisms(Peer) []string
	Begin(p Peer, mechanism string) (Exchange, error)
	// Password is for memcached's text protocol, which has no exchange.
	Password(ctx context.Context, p Peer, user, password string) (User, error)
}

// Exchange is one login under way.
type Exchange interface {
	// Step takes the client's next message, of which the first may be empty, and keeps none of its bytes.
	// The exchange is over once it returns a user or an error. A last challenge may come with the user.
	Step(ctx context.Context, response []byte) (challenge []byte, user User, err error)
	// Abandon ends an exchange that is not over.
	Abandon()
}

// HTTP logs in each request to one REST connector, as [SASL] does a connection.
type HTTP interface {
	// Authenticate returns nil and no error for a request with no credentials.
	Authenticate(r *http.Request) (User, error)
	// Challenge adds the headers of a 401. err is that of Authenticate, and may be nil.
	Challenge(h http.Header, r *http.Request, err error)
}
