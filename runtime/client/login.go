package client

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/security/login/proof"
)

// loginPause is how long a refused login is not tried again. At this rate a server does not take the client for a guesser.
const loginPause = 10 * time.Second

// mechanisms returns those that the options have credentials for, the strongest first.
func (o *Options) mechanisms() ([]proof.Mechanism, error) {
	switch {
	case o.Username != "" && o.Token != "":
		return nil, errors.New("the options Username and Token cannot both be set")
	case o.Username == "" && o.Password != "":
		return nil, errors.New("the option Password needs a Username")
	}
	usable := slices.DeleteFunc(proof.SASL(), func(m proof.Mechanism) bool {
		switch {
		case o.Mechanism != "" && o.Mechanism != m.Name:
			return true
		case m.Family == proof.Certificate:
			return o.Username+o.Token != "" || o.TLS == nil || len(o.TLS.Certificates) == 0 && o.TLS.GetClientCertificate == nil
		case m.Family == proof.Token:
			return o.Token == ""
		}
		return o.Username == ""
	})
	if o.Mechanism != "" && len(usable) == 0 {
		return nil, fmt.Errorf("the mechanism %q is unknown, or the options lack its credentials", o.Mechanism)
	}
	return usable, nil
}

// secure wraps a connection in TLS, if there is to be any. The handshake comes with the first write.
func (o *Options) secure(raw net.Conn, address string) net.Conn {
	if o.TLS == nil {
		return raw
	}
	config := o.TLS.Clone()
	if config.ServerName == "" {
		config.ServerName, _, _ = net.SplitHostPort(address) // every address has been given a port
	}
	return tlsConn{tls.Client(raw, config)}
}

// tlsConn closes without TLS's farewell, which would wait for a server that has stopped reading.
type tlsConn struct{ *tls.Conn }

func (c tlsConn) Close() error { return c.NetConn().Close() }

// logIn uses the strongest mechanism that both ends have.
func (c *Client) logIn(l link, address string) error {
	if len(c.mechanisms) == 0 {
		return nil
	}
	var lost error // is the connection's fault, and not the login's
	ask := func(op wire.Op, mechanism, message string) (p wire.Response, err error) {
		if p, lost = l.exchange(&wire.Request{Header: wire.Header{Op: op, Intelligence: wire.Basic}, Name: mechanism, Value: []byte(message)}, nil); lost != nil {
			return p, lost
		}
		err = refusalOf(address, &p)
		return p, err
	}
	list, err := ask(wire.AuthMechList, "", "")
	if err != nil {
		return err
	}
	var offered []string
	for _, name := range list.Keys {
		offered = append(offered, string(name))
	}
	m, err := c.choose(offered, l.RemoteAddr())
	if m != nil {
		o := &c.opts
		credentials := proof.Credentials{User: o.Username, Password: o.Password, Token: o.Token, Realm: o.Realm, Service: "hotrod/" + cmp.Or(o.SASLName, "infinispan")}
		err = credentials.Prove(*m, func(message string) (string, error) {
			p, err := ask(wire.Auth, m.Name, message)
			return string(p.Value), err
		})
	}
	if err != nil && lost == nil {
		return fmt.Errorf("%w: %w", ErrLogin, err)
	}
	return err
}

// choose returns nil and no error if the client is to go on without a login.
func (c *Client) choose(offered []string, server net.Addr) (*proof.Mechanism, error) {
	at := slices.IndexFunc(c.mechanisms, func(m proof.Mechanism) bool { return slices.Contains(offered, m.Name) })
	address, _ := netip.ParseAddrPort(server.String()) // the zero address is not a loopback one
	switch o := &c.opts; {
	case at < 0 && o.Mechanism == "" && (len(offered) == 0 || o.Username+o.Token == ""):
		return nil, nil
	case at < 0:
		return nil, fmt.Errorf("the server offers [%s], and the client has [%s]", strings.Join(offered, " "), strings.Join(proof.Names(c.mechanisms), " "))
	case c.mechanisms[at].Family == proof.Password && o.Mechanism == "" && o.TLS == nil && !address.Addr().IsLoopback():
		return nil, errors.New("the server would have the password in clear: use TLS, or ask for the mechanism PLAIN")
	}
	return &c.mechanisms[at], nil
}
