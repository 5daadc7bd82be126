// Package security decides what a client may do. It is the one place that does.
//
// A [Realm] knows users, a mechanism ([SASL], [HTTP]) has a client prove that it is one,
// and [Policy] gives that user permissions. The packages under this one implement the first two.
package security

import (
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"sync/atomic"
)

var (
	// ErrRefused fails a login. It is the same for an unknown user and a wrong password, since clients see it.
	ErrRefused = errors.New("the credentials were not accepted")
	// ErrRealmDown fails a login that could not be checked. Clients see only these words, and the log what they wrap.
	ErrRealmDown = errors.New("the realm cannot check credentials now")
)

// Identity is who a user is at one time. It never changes.
type Identity struct {
	Name   string
	Groups []string

	// standing is kept here since an HTTP client lasts for only one request.
	standing atomic.Pointer[standing]
}

// User is someone who has logged in. It is safe for concurrent use.
type User interface {
	// Identity is nil once the login no longer holds: the user was removed, the password changed, or the
	// token expired. It is the same pointer until something changes. Every request calls it, so it never waits or allocates.
	Identity() *Identity
}

// Evidence is a kind of proof, or a set of them.
type Evidence uint8

// The kinds of evidence.
const (
	ByPassword    Evidence = 1 << iota // the password itself
	BySecret                           // an answer to a challenge, as in SCRAM and Digest
	ByToken                            // an OAuth2 access token
	ByCertificate                      // a client's, from the TLS handshake
)

// Realm is one <security-realm>, with all its sources of users. It is safe for concurrent use. Its errors wrap
// [ErrRefused] or [ErrRealmDown]. It remembers what it has checked, so that asking again for each REST request is cheap.
type Realm interface {
	// Name is what challenges call it, and so part of a Digest hash.
	Name() string
	// Takes returns the evidence that it can check. With none, it has only certificates of its own, and asks for no login.
	Takes() Evidence
	Password(ctx context.Context, user, password string) (User, error)
	Secrets(ctx context.Context, user string) (Secrets, error)
	Token(ctx context.Context, token string) (User, error)
	// Certificate takes the chain of a client that has proved that it has the key of the first.
	Certificate(ctx context.Context, chain []*x509.Certificate) (User, error)
	// Users returns the names of those that it can list.
	Users() []string
}

// Secrets are what a realm knows of a user's password. The bytes must not be changed.
type Secrets interface {
	// SCRAM returns the SaltedPassword of RFC 5802, and what it was made with.
	SCRAM(h crypto.Hash) (salted, salt []byte, iterations int, known bool)
	// Digest returns the hash of "user:realm:password", with the realm's Name.
	Digest(h crypto.Hash) (sum []byte, known bool)
	// User is for a client that has proved that it knows the password.
	User() User
}
