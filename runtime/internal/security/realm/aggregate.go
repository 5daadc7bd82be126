package realm

import (
	"context"
	"crypto/x509"
	"slices"
	"sync/atomic"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// aggregate takes logins from one source, and groups from others.
type aggregate struct {
	source
	// ownGroups is whether the source of logins is also one of groups.
	ownGroups bool
	others    []source
	// rewrite gives the name that the others know. The user keeps the one that logged in.
	rewrite security.Rewriter
}

func openAggregate(n *schema.Node, c *catalogue) (source, error) {
	name, names := n.Text("authentication-realm"), n.Get("authorization-realms").List()
	logins, err := c.find(name)
	if err != nil {
		return nil, err
	}
	others, err := c.find(names...)
	if err != nil {
		return nil, err
	}
	a := &aggregate{source: logins[0], ownGroups: len(names) == 0 || slices.Contains(names, name), others: others}
	a.rewrite, err = security.NewRewriter(n.Find("name-rewriter"))
	return a, err
}

func (a *aggregate) password(ctx context.Context, name, password string) (security.User, error) {
	user, err := a.source.password(ctx, name, password)
	return a.withGroups(ctx, user, err)
}

func (a *aggregate) token(ctx context.Context, token string) (security.User, error) {
	user, err := a.source.token(ctx, token)
	return a.withGroups(ctx, user, err)
}

func (a *aggregate) certificate(ctx context.Context, leaf *x509.Certificate) (security.User, error) {
	user, err := a.source.certificate(ctx, leaf)
	return a.withGroups(ctx, user, err)
}

func (a *aggregate) secrets(ctx context.Context, name string) (security.Secrets, error) {
	s, err := a.source.secrets(ctx, name)
	if err != nil {
		return nil, err
	}
	user, err := a.withGroups(ctx, s.User(), nil)
	if err != nil {
		return nil, err
	}
	return secretsOf{s, user}, nil
}

// withGroups takes the outcome of a login.
func (a *aggregate) withGroups(ctx context.Context, login security.User, err error) (security.User, error) {
	if err != nil {
		return nil, err
	}
	identity := login.Identity()
	if identity == nil {
		return nil, security.ErrRefused
	}
	u := &merged{login: login, name: identity.Name}
	if a.ownGroups {
		u.parts = append(u.parts, login)
	}
	for _, s := range a.others {
		part, err := s.groups(ctx, a.rewrite(identity.Name))
		if err != nil {
			return nil, err
		}
		u.parts = append(u.parts, part)
	}
	return u, nil
}

// merged is a login with the groups of all its parts.
type merged struct {
	login security.User
	name  string
	parts []security.User
	last  atomic.Pointer[merger]
}

type merger struct {
	of       []*security.Identity
	identity *security.Identity
}

// Identity allocates only at a change.
func (u *merged) Identity() *security.Identity {
	if u.login.Identity() == nil {
		return nil
	}
	last := u.last.Load()
	if last != nil && slices.EqualFunc(u.parts, last.of, func(p security.User, was *security.Identity) bool { return p.Identity() == was }) {
		return last.identity
	}
	next := new(merger)
	var groups []string
	for _, p := range u.parts {
		identity := p.Identity()
		if next.of = append(next.of, identity); identity != nil {
			groups = append(groups, identity.Groups...)
		}
	}
	next.identity = &security.Identity{Name: u.name, Groups: sortedSet(groups)}
	u.last.Store(next)
	return next.identity
}
