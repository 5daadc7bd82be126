package rest

import (
	"crypto/rand"
	"crypto/sha256"
	"maps"
	"sync"
	"time"

	"github.com/gridform/gridform/runtime/internal/security"
)

// The limits of a connector's sessions. Beyond a number, the one that has been idle the longest ends.
const (
	sessionIdle     = 30 * time.Minute
	sessionLife     = 12 * time.Hour
	maxSessions     = 4096
	maxUserSessions = 32
)

// sessions let a web page log in once, and then forget the password. The zero value has none.
type sessions struct {
	mu sync.Mutex
	// byToken has digests for keys, so that the time of a search tells nothing of a token.
	byToken map[[sha256.Size]byte]*session
}

type session struct {
	user security.User
	name string
	// address is the only one from which the token works.
	address     string
	began, used time.Time
}

func (s *session) isOver(now time.Time) bool {
	return now.Sub(s.used) > sessionIdle || now.Sub(s.began) > sessionLife || s.user.Identity() == nil
}

// begin returns the token of a new session of a client that has logged in.
func (all *sessions) begin(c *security.Client, now time.Time) string {
	token, name := rand.Text(), c.Name()
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.byToken == nil {
		all.byToken = map[[sha256.Size]byte]*session{}
	}
	maps.DeleteFunc(all.byToken, func(_ [sha256.Size]byte, s *session) bool { return s.isOver(now) })
	all.makeRoom(maxUserSessions, func(s *session) bool { return s.name == name })
	all.makeRoom(maxSessions, func(*session) bool { return true })
	all.byToken[sha256.Sum256([]byte(token))] = &session{c.User, name, c.Peer.Address, now, now}
	return token
}

// makeRoom ends the idlest of some sessions, if there are as many as there may be.
func (all *sessions) makeRoom(most int, among func(*session) bool) {
	var idlest [sha256.Size]byte
	count := 0
	for digest, s := range all.byToken {
		if among(s) {
			if count++; count == 1 || s.used.Before(all.byToken[idlest].used) {
				idlest = digest
			}
		}
	}
	if count >= most {
		delete(all.byToken, idlest)
	}
}

// resume returns the user of a token, or nil. Its login holds while the session does, by the clock, so a stream ends with that.
func (all *sessions) resume(token, address string, clock func() time.Time) security.User {
	digest, now := sha256.Sum256([]byte(token)), clock()
	all.mu.Lock()
	defer all.mu.Unlock()
	s := all.byToken[digest]
	switch {
	case s == nil || s.address != address:
		return nil
	case s.isOver(now):
		delete(all.byToken, digest)
		return nil
	}
	s.used = now
	return resumed{all, digest, clock}
}

type resumed struct {
	all    *sessions
	digest [sha256.Size]byte
	clock  func() time.Time
}

func (r resumed) Identity() *security.Identity {
	r.all.mu.Lock()
	defer r.all.mu.Unlock()
	if s := r.all.byToken[r.digest]; s != nil && !s.isOver(r.clock()) {
		return s.user.Identity()
	}
	return nil
}

func (all *sessions) end(token string) {
	all.mu.Lock()
	defer all.mu.Unlock()
	delete(all.byToken, sha256.Sum256([]byte(token)))
}
