package realm

import (
	"context"
	"crypto"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gridform/gridform/runtime/internal/security"
)

// secret is one user's password as a source stores it: in the clear, or hashed.
type secret struct {
	realm  *Realm
	user   string
	clear  string
	hashes []hashed
	// right is the sum of the password, once that is known.
	right atomic.Pointer[sum]

	mu      sync.Mutex
	derived map[crypto.Hash]hashed // from clear
}

func (r *Realm) clearSecret(user, password string) *secret {
	s := &secret{realm: r, user: user, clear: password}
	s.right.Store(new(r.key.sum(password)))
	return s
}

// check hashes a right password only the first time, and a wrong one always.
func (s *secret) check(ctx context.Context, password string) error {
	guess := s.realm.key.sum(password)
	known := func() bool { right := s.right.Load(); return right != nil && *right == guess }
	if known() {
		return nil
	} else if len(s.hashes) == 0 {
		return security.ErrRefused
	}
	if err := s.realm.hashing.take(ctx); err != nil {
		return err
	}
	defer s.realm.hashing.release()
	// A pool of connections logs in all at once, and the first has paid for the rest.
	if !known() && !s.strongest().matches(password) {
		return security.ErrRefused
	}
	s.right.Store(&guess)
	return nil
}

func (s *secret) strongest() hashed {
	i := slices.IndexFunc(s.hashes, func(h hashed) bool { return h.scram && h.hash != crypto.SHA1 })
	if i < 0 {
		i = slices.IndexFunc(s.hashes, func(h hashed) bool { return h.scram })
	}
	return s.hashes[max(i, 0)]
}

// decoy returns a secret that costs as much to check, and that no password fits.
func (s *secret) decoy() *secret {
	d := &secret{realm: s.realm}
	if len(s.hashes) > 0 {
		d.hashes = []hashed{s.strongest()}
		d.hashes[0].sum = nil
	}
	return d
}

func (s *secret) SCRAM(hash crypto.Hash) (salted, salt []byte, iterations int, known bool) {
	var h hashed
	if s.clear != "" {
		h = s.derive(hash)
	} else if i := slices.IndexFunc(s.hashes, func(h hashed) bool { return h.scram && h.hash == hash }); i >= 0 {
		h = s.hashes[i]
	}
	return h.sum, h.salt, h.iterations, h.sum != nil
}

func (s *secret) derive(hash crypto.Hash) hashed {
	s.mu.Lock()
	defer s.mu.Unlock()
	h, done := s.derived[hash]
	if done {
		return h
	}
	salt := s.realm.key.sum("salt", s.user, hash.String())
	h = hashed{algorithm: algorithm{hash: hash, scram: true}, iterations: scramIterations, salt: salt[:scramSaltSize]}
	s.realm.hashing <- struct{}{}
	h.sum = h.of(s.clear)
	s.realm.hashing.release()
	if s.derived == nil {
		s.derived = map[crypto.Hash]hashed{}
	}
	s.derived[hash] = h
	return h
}

func (s *secret) Digest(hash crypto.Hash) (sum []byte, known bool) {
	if s.clear != "" {
		return hashed{algorithm: algorithm{hash: hash}, user: s.user, realm: s.realm.name}.of(s.clear), true
	}
	for _, h := range s.hashes {
		if !h.scram && h.hash == hash && h.user == s.user && h.realm == s.realm.name {
			return h.sum, true
		}
	}
	return nil, false
}

// secretsOf joins the hashes of a password to the user that it lets in.
type secretsOf struct {
	hashes
	user security.User
}

type hashes interface {
	SCRAM(crypto.Hash) (salted, salt []byte, iterations int, known bool)
	Digest(crypto.Hash) (sum []byte, known bool)
}

func (s secretsOf) User() security.User { return s.user }
