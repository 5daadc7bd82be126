package security

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"time"

	"github.com/gridform/gridform/runtime/internal/clientconn"
)

// LoginTime is how long a connection has to log in.
const LoginTime = 30 * time.Second

var errNoRealm = errors.New("this endpoint has no security realm, and asks for no login")

// PeerAt describes a client. state is nil with no TLS.
func PeerAt(remote, protocol string, state *tls.ConnectionState) Peer {
	p := Peer{Protocol: protocol, Encrypted: state != nil}
	if p.Address, _, _ = net.SplitHostPort(remote); state != nil {
		p.Chain = state.PeerCertificates
	}
	return p
}

// Session is a connection that logs in once, by SASL. Until then it is held to tight limits.
// Its own methods belong to the connection's goroutine.
type Session struct {
	Client
	conn     *clientconn.Conn
	limits   clientconn.Limits // for after the login
	deadline *time.Timer
	requests int

	mechanism string
	exchange  Exchange
}

// Admit begins a connection's session. The caller must end it with Close.
func (g *Gate) Admit(conn *clientconn.Conn, protocol string) *Session {
	var state *tls.ConnectionState
	if secure, ok := conn.Conn.(interface{ ConnectionState() tls.ConnectionState }); ok {
		state = new(secure.ConnectionState())
	}
	s := &Session{Client: Client{Gate: g, Peer: PeerAt(conn.RemoteAddr().String(), protocol, state)}, conn: conn, limits: conn.Limits}
	if g.AsksLogin() {
		if most := &conn.Limits.MaxRequest; *most <= 0 || *most > MaxLoginRequest {
			*most = MaxLoginRequest
		}
		s.deadline = time.AfterFunc(LoginTime, func() { _ = conn.Close() }) // a stranger is owed no more
	}
	return s
}

// Close may be called again.
func (s *Session) Close() {
	if s.Restart(); s.deadline != nil {
		s.deadline.Stop()
	}
}

// IsStranger reports whether the client has yet to log in.
func (s *Session) IsStranger() bool { return s.User == nil && s.Gate.AsksLogin() }

// GoesOn follows each request. It is false if a stranger has had its share, or a login no longer
// holds. Clients log in only as they connect, so closing the connection is how to make them try again.
func (s *Session) GoesOn() bool {
	if s.IsStranger() {
		s.requests++
		return s.requests < MaxLoginRequests
	}
	return s.User == nil || s.User.Identity() != nil
}

// Mechanisms returns those on offer.
func (s *Session) Mechanisms() []string {
	if s.Gate.SASL == nil {
		return nil
	}
	return s.Gate.SASL.Mechanisms(s.Peer)
}

// Restart forgets a login that is under way.
func (s *Session) Restart() {
	if s.exchange != nil {
		s.exchange.Abandon()
		s.exchange = nil
	}
}

// Step takes a client's next message of a login. It has logged in once it is no stranger.
func (s *Session) Step(ctx context.Context, mechanism string, response []byte) (challenge []byte, err error) {
	switch {
	case s.Gate.SASL == nil:
		return nil, errNoRealm
	case s.User != nil && len(response) == 0: // some clients acknowledge the last challenge
		return nil, nil
	case s.User != nil:
		return nil, errors.New("the connection has logged in already")
	case s.exchange == nil || mechanism != s.mechanism:
		s.Restart()
		if s.exchange, err = s.Gate.SASL.Begin(s.Peer, mechanism); err != nil {
			return nil, err
		}
		s.mechanism = mechanism
	}
	challenge, user, err := s.exchange.Step(ctx, response)
	if user != nil || err != nil {
		s.exchange = nil
	}
	return challenge, s.enter(user, err)
}

// Password logs a stranger in with no exchange.
func (s *Session) Password(ctx context.Context, user, password string) error {
	return s.enter(s.Gate.SASL.Password(ctx, s.Peer, user, password))
}

func (s *Session) enter(user User, err error) error {
	if user != nil && err == nil {
		s.User, s.conn.Limits = user, s.limits
		if s.Close(); s.conn.OnLogin != nil {
			s.conn.OnLogin(s.Name())
		}
	}
	return err
}
