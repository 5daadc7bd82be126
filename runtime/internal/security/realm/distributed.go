package realm

import (
	"context"
	"crypto/x509"
	"errors"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// distributed asks its sources in turn.
type distributed []source

func openDistributed(n *schema.Node, c *catalogue) (source, error) {
	sources, err := c.find(n.Get("realms").List()...)
	return distributed(sources), err
}

func (d distributed) takes() (all security.Evidence) {
	for _, s := range d {
		all |= s.takes()
	}
	return all
}

// byName lets the first source that knows a name decide. One that is down
// might know it, so a namesake in a later source does not get in meanwhile.
func byName[T any](d distributed, ask func(source) (T, error)) (none T, _ error) {
	for _, s := range d {
		if found, err := ask(s); !errors.Is(err, errUnknown) {
			return found, err
		}
	}
	return none, errUnknown
}

// byProof takes the word of any source. Failing that, it returns the most telling error.
func byProof(d distributed, ask func(source) (security.User, error)) (security.User, error) {
	worst := errUnknown
	for _, s := range d {
		user, err := ask(s)
		if err == nil {
			return user, nil
		} else if errors.Is(worst, errUnknown) || errors.Is(err, security.ErrRealmDown) {
			worst = err
		}
	}
	return nil, worst
}

func (d distributed) password(ctx context.Context, name, password string) (security.User, error) {
	return byName(d, func(s source) (security.User, error) { return s.password(ctx, name, password) })
}

func (d distributed) secrets(ctx context.Context, name string) (security.Secrets, error) {
	return byName(d, func(s source) (security.Secrets, error) { return s.secrets(ctx, name) })
}

func (d distributed) token(ctx context.Context, token string) (security.User, error) {
	return byProof(d, func(s source) (security.User, error) { return s.token(ctx, token) })
}

func (d distributed) certificate(ctx context.Context, leaf *x509.Certificate) (security.User, error) {
	return byProof(d, func(s source) (security.User, error) { return s.certificate(ctx, leaf) })
}

func (d distributed) groups(ctx context.Context, name string) (security.User, error) {
	all := make(firstKnown, len(d))
	for i, s := range d {
		var err error
		if all[i], err = s.groups(ctx, name); err != nil {
			return nil, err
		}
	}
	return all, nil
}

func (d distributed) users() (names []string) {
	for _, s := range d {
		names = append(names, s.users()...)
	}
	return names
}

type firstKnown []security.User

func (users firstKnown) Identity() *security.Identity {
	for _, u := range users {
		if identity := u.Identity(); identity != nil {
			return identity
		}
	}
	return nil
}
