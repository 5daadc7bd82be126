package realm

import (
	"context"
	"crypto"
	"encoding/json"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/go-jose/go-jose/v4"
)

// refetchPause keeps tokens that name unknown keys from becoming requests to the server.
const refetchPause = 5 * time.Second

// keySet has the keys that a server publishes by OpenID Connect discovery.
type keySet struct {
	web      *web
	url      string
	lifespan time.Duration
	now      func() time.Time

	// fetching is held during a fetch, and mu is not, so tokens with known keys do not wait for it.
	fetching, mu sync.Mutex
	last         fetched
}

type fetched struct {
	issuer string
	keys   []jose.JSONWebKey
	// at is when the keys came. tried and err are those of the last attempt.
	at, tried time.Time
	err       error
}

// find returns the keys with an id, or with none, all of them.
func (s *keySet) find(ctx context.Context, id string) (keys []crypto.PublicKey, issuer string, err error) {
	f, keys := s.known(id)
	if len(keys) > 0 {
		return keys, f.issuer, nil
	}
	s.fetching.Lock()
	defer s.fetching.Unlock()
	if f, keys = s.known(id); len(keys) == 0 && s.now().Sub(f.tried) >= refetchPause {
		// Others wait for this too, so one client that hangs up must not end it.
		next, err := s.fetch(context.WithoutCancel(ctx))
		if err == nil {
			f.issuer, f.keys, f.at = next.issuer, next.keys, s.now()
		}
		f.tried, f.err = s.now(), err
		s.mu.Lock()
		s.last = f
		s.mu.Unlock()
		f, keys = s.known(id)
	}
	if len(keys) == 0 {
		return nil, f.issuer, f.err
	}
	return keys, f.issuer, nil
}

func (s *keySet) known(id string) (f fetched, keys []crypto.PublicKey) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.now().Sub(s.last.at) < max(s.lifespan, refetchPause) {
		for _, k := range s.last.keys {
			if id == "" || k.KeyID == id {
				keys = append(keys, k.Key)
			}
		}
	}
	return s.last, keys
}

func (s *keySet) fetch(ctx context.Context) (fetched, error) {
	var about struct {
		Issuer string `json:"issuer"`
		Keys   string `json:"jwks_uri"`
	}
	if err := s.web.get(ctx, strings.TrimSuffix(s.url, "/")+"/.well-known/openid-configuration", &about); err != nil {
		return fetched{}, err
	}
	if !isWebURL(about.Keys) || isHTTPS(s.url) && !isHTTPS(about.Keys) {
		return fetched{}, fmt.Errorf("%s gives no jwks_uri, or one that is less secure than itself", s.url)
	}
	var set struct {
		Keys []json.RawMessage `json:"keys"`
	}
	err := s.web.get(ctx, about.Keys, &set)
	f := fetched{issuer: about.Issuer}
	for _, text := range set.Keys {
		// A set may also have keys for other purposes, and of kinds that are not known here.
		var k jose.JSONWebKey
		if k.UnmarshalJSON(text) == nil && k.IsPublic() && k.Use != "enc" {
			f.keys = append(f.keys, k)
		}
	}
	return f, err
}
