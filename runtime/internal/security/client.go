package security

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"

	"github.com/gridform/gridform/configparse"
)

var (
	// ErrNoLogin refuses a client that has not logged in, or whose login no longer holds.
	ErrNoLogin = errors.New("a login is needed")
	// ErrDenied refuses a client that lacks a permission.
	ErrDenied = errors.New("permission denied")
)

// Gate is how one connector lets clients in. The zero value asks for no login.
type Gate struct {
	// SASL or HTTP is set if it asks for one.
	SASL SASL
	HTTP HTTP
	// NoAdmin takes the permissions of management from everyone who comes this way.
	NoAdmin bool
	Audit   Audit
}

// AsksLogin reports whether clients must say who they are.
func (g *Gate) AsksLogin() bool { return g.SASL != nil || g.HTTP != nil }

// Client is a connection or, over HTTP, one request. It is safe for concurrent use once User is set.
type Client struct {
	Gate *Gate
	Peer Peer
	// User is nil until it has logged in.
	User User
}

// standing is the roles that a policy gives an identity.
type standing struct {
	policy *Policy
	roles  []*Role
}

// Identity returns who the client is now, or nil.
func (c *Client) Identity() *Identity {
	if c.User == nil {
		return nil
	}
	return c.User.Identity()
}

// Name is the user's, or "".
func (c *Client) Name() string {
	if id := c.Identity(); id != nil {
		return id.Name
	}
	return ""
}

// Author is how a revision names the client.
func (c *Client) Author() string { return cmp.Or(c.Name(), c.Peer.Address) }

// Granted returns what the client may do under a cache's rule.
func (c *Client) Granted(p *Policy, rule *Rule) Permission {
	granted := Anyone
	switch id := c.Identity(); {
	case id == nil && (p.Enabled || c.Gate.AsksLogin()):
	case !p.Enabled:
		granted |= LoggedIn | Some | All
	default:
		s := id.standing.Load()
		if s == nil || s.policy != p {
			s = &standing{p, p.rolesOf(id)}
			id.standing.Store(s)
		}
		granted |= LoggedIn | rule.grant(s.roles)
	}
	if c.Gate.NoAdmin {
		granted &^= management
	}
	return granted
}

// Action is what a client is about to do.
type Action struct {
	Need Permission
	// Operation and Resource name it for the audit log. Rule is the resource's, if that is a cache.
	Operation, Resource string
	Rule                *Rule
}

// Check returns nil if the client may act. Every request of every protocol passes here.
func (c *Client) Check(p *Policy, a Action) error {
	granted := c.Granted(p, a.Rule)
	var err error
	switch lacking := a.Need &^ granted; {
	case granted.Has(a.Need):
		if c.User == nil || a.Need&management == 0 && !p.auditAll {
			return nil
		}
	case !granted.Has(LoggedIn) && c.Gate.AsksLogin():
		return ErrNoLogin // as the first request of many a client is, so it is not audited
	case !granted.Has(LoggedIn):
		err = fmt.Errorf("%w: roles are checked, and this endpoint has no security realm to log in to", ErrDenied)
	case c.Gate.NoAdmin && lacking&management != 0:
		err = fmt.Errorf("%w: this endpoint is not for management", ErrDenied)
	case a.Resource == "":
		err = fmt.Errorf("%w: %s lacks %s", ErrDenied, configparse.Quote(c.Name()), lacking)
	default:
		err = fmt.Errorf("%w: %s lacks %s on %s", ErrDenied, configparse.Quote(c.Name()), lacking, configparse.Quote(a.Resource))
	}
	c.Gate.Audit.record("access", c.Peer, c.Name(), err, slog.String("operation", a.Operation), slog.String("resource", clip(a.Resource)))
	return err
}
