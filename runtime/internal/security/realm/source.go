package realm

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"github.com/gridform/gridform/runtime/internal/security"
)

// source is one of a realm's sources of users.
type source interface {
	takes() security.Evidence
	password(ctx context.Context, name, password string) (security.User, error)
	secrets(ctx context.Context, name string) (security.Secrets, error)
	token(ctx context.Context, token string) (security.User, error)
	certificate(ctx context.Context, leaf *x509.Certificate) (security.User, error)
	// groups follows the groups of a name that logged in elsewhere. Its Identity is nil while the source knows of none.
	groups(ctx context.Context, name string) (security.User, error)
	users() []string
}

// rolesAttribute is the one under which Infinispan looks for groups. Those reported under another count for nothing.
const rolesAttribute = "Roles"

// errUnknown lets the next source try. It reads just as a wrong password does.
var errUnknown = fmt.Errorf("%w", security.ErrRefused)

func refused(why string) error { return fmt.Errorf("%w: %s", security.ErrRefused, why) }

// down marks any error but a refusal as a failure to check.
func down(err error) error {
	if err == nil || errors.Is(err, security.ErrRefused) || errors.Is(err, security.ErrRealmDown) {
		return err
	}
	return fmt.Errorf("%w: %w", security.ErrRealmDown, err)
}

// nobody knows no user. A source embeds it for the evidence that it does not take.
type nobody struct{}

func (nobody) password(context.Context, string, string) (security.User, error) {
	return nil, errUnknown
}
func (nobody) secrets(context.Context, string) (security.Secrets, error) { return nil, errUnknown }
func (nobody) token(context.Context, string) (security.User, error)      { return nil, errUnknown }
func (nobody) groups(context.Context, string) (security.User, error)     { return nobody{}, nil }
func (nobody) users() []string                                           { return nil }
func (nobody) Identity() *security.Identity                              { return nil }

func (nobody) certificate(context.Context, *x509.Certificate) (security.User, error) {
	return nil, errUnknown
}

// unlessSame returns old if next says the same, as callers tell a change by the pointer.
func unlessSame(old, next *security.Identity) *security.Identity {
	if old != nil && next != nil && old.Name == next.Name && slices.Equal(old.Groups, next.Groups) {
		return old
	}
	return next
}

// slots bounds how many do something at once.
type slots chan struct{}

func (s slots) take(ctx context.Context) error {
	select {
	case s <- struct{}{}:
		return nil
	case <-ctx.Done():
		return down(ctx.Err())
	}
}

func (s slots) release() { <-s }
