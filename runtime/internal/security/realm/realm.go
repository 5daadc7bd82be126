// Package realm turns a <security-realm> into a [security.Realm].
//
// A realm has sources of users: properties files, a directory, an authorization server, a trust store, and
// those that combine others. A source checks proof, at whatever cost, and the realm remembers what it accepted.
package realm

import (
	"context"
	"crypto/x509"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// Realm implements [security.Realm].
type Realm struct {
	name string
	env  security.Env
	keys security.Keys
	// asked is the source that logins go to.
	asked source
	// watchers run for as long as Watch does.
	watchers []func(context.Context)

	key     hashKey
	hashing slots
	logins  *memory[security.User]
	secrets *memory[security.Secrets]
	leases  *leases
}

var _ security.Realm = (*Realm)(nil)

// Open reads the realm's files. It calls no server, so a node starts while its directory is down.
func Open(n *schema.Node, env security.Env, k security.Keys) (*Realm, error) {
	size, lifespan := int(n.Get("cache-max-size").Int()), n.Get("cache-lifespan").Duration()
	env.Log = env.Log.With("realm", n.Text("name"))
	r := &Realm{
		name: n.Text("name"), env: env, keys: k, key: newHashKey(),
		hashing: make(slots, max(runtime.GOMAXPROCS(0)/2, 1)),
		logins:  newMemory(size, lifespan, env.Now, func(u security.User) security.User { return u }),
		secrets: newMemory(size, lifespan, env.Now, security.Secrets.User),
		leases:  newLeases(lifespan, env),
	}
	var err error
	if r.asked, err = r.openSources(n); err != nil {
		return nil, fmt.Errorf("security-realm %s: %w", configparse.Quote(r.name), err)
	}
	return r, nil
}

// Watch reloads the realm's files and checks its open logins again, until ctx ends. It then closes the realm's connections.
func (r *Realm) Watch(ctx context.Context) {
	var wg sync.WaitGroup
	defer wg.Wait()
	for _, watch := range r.watchers {
		wg.Go(func() { watch(ctx) })
	}
	// A lease outlives one renewal that fails.
	tick := time.NewTicker(r.leases.term / 3)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
			r.logins.sweep()
			r.secrets.sweep()
			r.leases.renew(ctx)
		}
	}
}

// Name implements [security.Realm].
func (r *Realm) Name() string { return r.name }

// Takes implements [security.Realm].
func (r *Realm) Takes() security.Evidence { return r.asked.takes() }

// Password implements [security.Realm]. An empty password is never right.
func (r *Realm) Password(ctx context.Context, user, password string) (security.User, error) {
	if user == "" || password == "" {
		return nil, security.ErrRefused
	}
	return r.logins.recall(r.key.sum("password", user, password), func() (security.User, error) {
		return r.asked.password(ctx, user, password)
	})
}

// Secrets implements [security.Realm].
func (r *Realm) Secrets(ctx context.Context, user string) (security.Secrets, error) {
	if user == "" {
		return nil, security.ErrRefused
	}
	return r.secrets.recall(r.key.sum("secrets", user), func() (security.Secrets, error) { return r.asked.secrets(ctx, user) })
}

// Token implements [security.Realm].
func (r *Realm) Token(ctx context.Context, token string) (security.User, error) {
	if token == "" {
		return nil, security.ErrRefused
	}
	return r.logins.recall(r.key.sum("token", token), func() (security.User, error) { return r.asked.token(ctx, token) })
}

// Certificate implements [security.Realm].
func (r *Realm) Certificate(ctx context.Context, chain []*x509.Certificate) (security.User, error) {
	if len(chain) == 0 {
		return nil, security.ErrRefused
	}
	return r.logins.recall(r.key.sum("certificate", string(chain[0].Raw)), func() (security.User, error) {
		return r.asked.certificate(ctx, chain[0])
	})
}

// Users implements [security.Realm]. They are sorted.
func (r *Realm) Users() []string { return sortedSet(r.asked.users()) }

func sortedSet(names []string) []string {
	slices.Sort(names)
	return slices.Compact(names)
}
