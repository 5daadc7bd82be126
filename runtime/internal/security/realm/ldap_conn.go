package realm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"sync"

	"github.com/go-ldap/ldap/v3"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// ldapClient makes a directory's connections.
type ldapClient struct {
	outbound
	// servers are tried in order.
	servers               []*url.URL
	principal, credential string
	pageSize              uint32
	refuseReferrals       bool
	calls                 slots

	mu      sync.Mutex
	pooling bool
	idle    []*ldapConn // bound as principal
}

type ldapConn struct {
	*ldap.Conn
	client *ldapClient
	socket net.Conn
}

func (r *Realm) openLDAPClient(n *schema.Node) (c *ldapClient, err error) {
	c = &ldapClient{
		principal: n.Text("principal"), pageSize: uint32(max(n.Get("page-size").Int(), 0)), calls: make(slots, callsAtATime),
		refuseReferrals: n.Get("referral-mode").Text == "throw", pooling: n.Get("connection-pooling").Bool(),
	}
	for text := range strings.FieldsSeq(n.Text("url")) {
		u, err := url.Parse(text)
		if err != nil || u.Scheme != "ldap" && u.Scheme != "ldaps" || u.Hostname() == "" || u.User != nil || len(u.Path) > 1 {
			return nil, errors.New("url must be ldap://host:port or ldaps://host:port, with nothing more, or several with spaces between")
		}
		c.servers = append(c.servers, u)
	}
	switch c.credential, err = r.keys.Secret(n, "credential"); {
	case err != nil:
		return nil, err
	case len(c.servers) == 0:
		return nil, errors.New("url is empty")
	case (c.principal == "") != (c.credential == ""):
		return nil, errors.New("give both principal and its credential, or neither to search anonymously")
	}
	r.watchers = append(r.watchers, func(ctx context.Context) {
		<-ctx.Done()
		c.closeIdle()
	})
	c.outbound, err = r.openOutbound(n, "")
	return c, err
}

func (c *ldapClient) open(ctx context.Context) (*ldapConn, error) {
	var failures []error
	for _, server := range c.servers {
		conn, err := c.openAt(ctx, server)
		if err == nil {
			return conn, nil
		}
		failures = append(failures, fmt.Errorf("%s: %w", server, err))
	}
	return nil, errors.Join(failures...)
}

func (c *ldapClient) openAt(ctx context.Context, server *url.URL) (*ldapConn, error) {
	secure, port := server.Scheme == "ldaps", ldap.DefaultLdapPort
	if secure {
		port = ldap.DefaultLdapsPort
	}
	socket, err := c.dial(ctx, net.JoinHostPort(server.Hostname(), cmp.Or(server.Port(), port)), secure)
	if err != nil {
		return nil, err
	}
	conn := &ldapConn{ldap.NewConn(socket, secure), c, socket}
	conn.Start()
	conn.SetTimeout(c.read)
	if !secure && c.realm != "" {
		ctx, cancel := context.WithTimeout(ctx, c.connect)
		defer cancel()
		config, err := c.tlsFor(server.Hostname())
		if err == nil {
			err = conn.during(ctx, func(*ldapConn) error { return conn.StartTLS(config) })
		}
		if err != nil {
			conn.close()
			return nil, err
		}
	}
	return conn, nil
}

// during breaks the connection if ctx ends, since the library takes no context.
func (c *ldapConn) during(ctx context.Context, use func(*ldapConn) error) error {
	defer context.AfterFunc(ctx, func() { _ = c.socket.Close() })() // use then fails, and says why
	return use(c)
}

func (c *ldapConn) close() { _ = c.Close() } // nothing was written

// session runs searches as the principal. It may call use twice.
func (c *ldapClient) session(ctx context.Context, use func(*ldapConn) error) error {
	if err := c.calls.take(ctx); err != nil {
		return err
	}
	defer c.calls.release()
	if conn := c.takeIdle(); conn != nil {
		// The server may have dropped it meanwhile, so a failure says nothing yet.
		if answered, err := c.finish(conn, conn.during(ctx, use)); answered {
			return err
		}
	}
	conn, err := c.open(ctx)
	if err != nil {
		return err
	}
	_, err = c.finish(conn, conn.during(ctx, func(conn *ldapConn) error {
		if c.principal != "" {
			if err := conn.Bind(c.principal, c.credential); err != nil {
				return fmt.Errorf("logging in as the principal: %w", err)
			}
		}
		return use(conn)
	}))
	return err
}

func (c *ldapClient) takeIdle() (conn *ldapConn) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if last := len(c.idle) - 1; last >= 0 {
		conn, c.idle = c.idle[last], c.idle[:last]
	}
	return conn
}

// finish keeps a connection that answered, or closes it.
func (c *ldapClient) finish(conn *ldapConn, err error) (answered bool, _ error) {
	answered = err == nil || errors.Is(err, security.ErrRefused)
	c.mu.Lock()
	keep := answered && c.pooling
	if keep {
		c.idle = append(c.idle, conn)
	}
	c.mu.Unlock()
	if !keep {
		conn.close()
	}
	return answered, err
}

func (c *ldapClient) closeIdle() {
	c.mu.Lock()
	idle := c.idle
	c.idle, c.pooling = nil, false
	c.mu.Unlock()
	for _, conn := range idle {
		conn.close()
	}
}

// bind checks a password by logging in with it, on a connection of its own. The library refuses
// an empty one, which a directory would take for an anonymous login and accept.
func (c *ldapClient) bind(ctx context.Context, dn, password string) error {
	conn, err := c.open(ctx)
	if err != nil {
		return err
	}
	defer conn.close()
	err = conn.during(ctx, func(conn *ldapConn) error { return conn.Bind(dn, password) })
	// Some directories give the last two for an account that is locked.
	if ldap.IsErrorAnyOf(err, ldap.ErrorEmptyPassword, ldap.LDAPResultInvalidCredentials, ldap.LDAPResultInappropriateAuthentication,
		ldap.LDAPResultUnwillingToPerform, ldap.LDAPResultConstraintViolation) {
		return security.ErrRefused
	}
	return err
}

// search takes an entry that is asked for by its name, and is not there, for no result.
func (c *ldapConn) search(request *ldap.SearchRequest, paged bool) ([]*ldap.Entry, error) {
	request.EnforceSizeLimit = true
	var result *ldap.SearchResult
	var err error
	if size := c.client.pageSize; paged && size > 0 {
		result, err = c.SearchWithPaging(request, size)
	} else {
		result, err = c.Search(request)
	}
	switch {
	case request.Scope == ldap.ScopeBaseObject && ldap.IsErrorAnyOf(err, ldap.LDAPResultNoSuchObject, ldap.LDAPResultInvalidDNSyntax):
		return nil, nil
	case err != nil:
		return nil, fmt.Errorf("searching %q: %w", request.BaseDN, err)
	case len(result.Referrals) > 0 && c.client.refuseReferrals:
		return nil, fmt.Errorf("searching %q gave a referral, and referral-mode is throw", request.BaseDN)
	}
	return result.Entries, nil
}
