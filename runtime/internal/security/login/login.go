// Package login has clients prove who they are to a realm: by SASL for Hot Rod
// and memcached, and by HTTP's schemes for REST.
package login

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"
	"time"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// Options describe the logins of one connector.
type Options struct {
	// Settings is the connector's <authentication>, or nil.
	Settings *schema.Node
	Audit    security.Audit
	// Throttle is the node's, so that a guesser gains nothing by changing connector.
	Throttle *Throttle
	Now      func() time.Time
	// DecoyKey returns a text that strangers do not know, and that is the same on every node and after a restart.
	// The salts of names that are no user's are made from it.
	DecoyKey func() string
}

// clientError is a refusal that clients may read, and that says nothing of any user.
type clientError string

func (e clientError) Error() string { return string(e) }

const (
	errMalformed     clientError = "the login message is malformed"
	errImpersonation clientError = "the authorization id must be the user's own"
)

// checker is what SASL and HTTP share.
type checker struct {
	Options
	realm security.Realm
	offer offer
}

func newChecker(r security.Realm, opts Options, o offer) checker {
	if opts.Now == nil {
		opts.Now = time.Now
	}
	if opts.Throttle == nil {
		opts.Throttle = new(Throttle)
	}
	if opts.DecoyKey == nil {
		opts.DecoyKey = sync.OnceValue(rand.Text)
	}
	return checker{opts, r, o}
}

// attempt is one client's try at logging in.
type attempt struct {
	peer      security.Peer
	mechanism string
	// name is the user that it claims to be, if it says. claim is that, or else its token or certificate.
	name, claim string
	// routine keeps a success out of the audit log if one like it is there already.
	routine bool
	// unsure keeps a name that fails out of it, since it may be a password or a value that was never meant as a login.
	unsure bool
	// client and began are set by identify.
	client claimant
	began  time.Time
}

// identify follows each message of a client, which may have named its user only now.
func (c *checker) identify(a *attempt) {
	a.client, a.began = c.Throttle.claimant(a.peer.Address, a.claim), c.Now()
}

// isHeld reads the clock again only to refuse, since the attempt may have waited for its turn or its check.
func (c *checker) isHeld(a *attempt) bool {
	return c.Throttle.holds(a.client, a.began) && c.Throttle.holds(a.client, c.Now())
}

// admit returns an error, already audited, if an identified attempt may not be checked.
func (c *checker) admit(a *attempt) error {
	if c.isHeld(a) {
		return c.refuse(a, security.ErrThrottled)
	}
	return nil
}

// judge runs a check of credentials, unless the client has failed too often.
func (c *checker) judge(a *attempt, check func() (security.User, error)) (security.User, error) {
	c.identify(a)
	network := a.client.network()
	if !c.Throttle.checks.enter(network) {
		return nil, c.refuse(a, security.ErrThrottled)
	}
	defer c.Throttle.checks.leave(network)
	if err := c.admit(a); err != nil {
		return nil, err
	}
	user, err := check()
	// One that the client gave up on has told it that the answer was not at hand.
	return c.conclude(a, user, err, errors.Is(err, security.ErrRefused) || errors.Is(err, context.Canceled))
}

// conclude counts and audits the outcome of a check of an identified attempt.
func (c *checker) conclude(a *attempt, user security.User, err error, guessed bool) (security.User, error) {
	var who *security.Identity
	if err == nil {
		if who = user.Identity(); who == nil {
			err = security.ErrRefused
		}
	}
	// Guesses made at once all pass admit, so the outcome of those past the limit is kept from the client.
	switch {
	case guessed && !c.Throttle.fail(a.client, c.Now()), !guessed && c.isHeld(a):
		return nil, c.refuse(a, security.ErrThrottled)
	case err != nil:
		return nil, c.refuse(a, err)
	case c.Throttle.succeed(a.client, a.routine, a.began) || !a.routine:
		c.Audit.Login(a.peer, a.mechanism, who.Name, nil)
	}
	return user, nil
}

// refuse audits a failure, and returns as much of it as the client may know.
func (c *checker) refuse(a *attempt, err error) error {
	plain, isPlain := errors.AsType[clientError](err)
	unchecked := isPlain || errors.Is(err, security.ErrThrottled)
	if !errors.Is(err, errStale) && (!unchecked || c.Throttle.hearsNoise(c.Now())) { // a nonce that ages is no one's fault
		name := a.name
		if a.unsure {
			name = ""
		}
		c.Audit.Login(a.peer, a.mechanism, name, err)
	}
	if isPlain {
		return plain
	}
	for _, known := range [...]error{security.ErrRefused, security.ErrThrottled} {
		if errors.Is(err, known) {
			return known
		}
	}
	return security.ErrRealmDown
}
