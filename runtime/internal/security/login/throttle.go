package login

import (
	"hash/maphash"
	"net/netip"
	"sync"
	"time"
)

// A client may fail so many times at once, and then once in each interval.
const (
	userBurst, userInterval       = 10, 6 * time.Second
	addressBurst, addressInterval = 100, time.Second
)

const (
	// trustedFor is how long a success spares a user the failures of others at the same address, as behind a proxy.
	trustedFor = time.Hour
	// auditEvery is how often a user's requests from one address count as a new login.
	auditEvery = 10 * time.Minute
	// maxNoise is how many refusals that cost a client nothing are audited in a minute.
	maxNoise = 600
)

// Throttle slows down the guessing of passwords. It counts failures by address, and by address and
// user, so no one is locked out from elsewhere. It refuses and never waits. The zero value is ready.
type Throttle struct {
	seeded sync.Once
	seed   maphash.Seed

	mu sync.RWMutex
	// Each failure puts the time at which its client is forgiven an interval later.
	addresses recent[netip.Addr, time.Time]
	users     recent[claimant, time.Time]
	successes recent[claimant, success]
	// noise counts the unchecked refusals that were audited since noiseSince.
	noise      int
	noiseSince time.Time

	checks inFlight
}

type claimant struct {
	address netip.Addr
	claim   uint64
}

type success struct{ at, audited time.Time }

func (t *Throttle) claimant(address, claim string) claimant {
	t.seeded.Do(func() { t.seed = maphash.MakeSeed() })
	ip, _ := netip.ParseAddr(address) // clients with no IP address count as one
	return claimant{ip.Unmap(), maphash.String(t.seed, claim)}
}

// network is c as failures count it: one IPv6 host can choose among a whole /64.
func (c claimant) network() claimant {
	if c.address.Is6() {
		c.address = netip.PrefixFrom(c.address, 64).Masked().Addr()
	}
	return c
}

// holds reports whether a client must wait before it tries again.
func (t *Throttle) holds(c claimant, now time.Time) bool {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.isSpent(c, now)
}

func (t *Throttle) isSpent(c claimant, now time.Time) bool {
	from := c.network()
	if forgiven, found := t.users.get(from); found && forgiven.Sub(now) > (userBurst-1)*userInterval {
		return true
	}
	if forgiven, found := t.addresses.get(from.address); !found || forgiven.Sub(now) <= (addressBurst-1)*addressInterval {
		return false
	}
	last, found := t.successes.get(c)
	return !found || now.Sub(last.at) > trustedFor
}

// fail counts a failure, unless the client had none left to make.
func (t *Throttle) fail(c claimant, now time.Time) (counted bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.isSpent(c, now) {
		return false
	}
	charge(&t.users, c.network(), userBurst, userInterval, now)
	charge(&t.addresses, c.network().address, addressBurst, addressInterval, now)
	return true
}

// abandon counts a login that was left unfinished. Nothing was guessed, so the user is not held up.
func (t *Throttle) abandon(c claimant, now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	charge(&t.addresses, c.network().address, addressBurst, addressInterval, now)
}

// charge never lets a debt pass the burst. Those whom a limit spares could otherwise run up one that the rest wait hours for.
func charge[K comparable](debts *recent[K, time.Time], key K, burst int, interval time.Duration, now time.Time) {
	forgiven, _ := debts.get(key)
	debt := max(forgiven.Sub(now), 0)
	debts.put(key, now.Add(min(debt+interval, time.Duration(burst)*interval)))
}

// succeed notes a success, and reports whether a routine one is due to be audited.
// It forgives nothing, or a busy client would cover for a guesser beside it.
func (t *Throttle) succeed(c claimant, routine bool, now time.Time) (due bool) {
	t.mu.RLock()
	last, _ := t.successes.get(c)
	t.mu.RUnlock()
	if routine && now.Sub(last.audited) < auditEvery {
		return false
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	last, _ = t.successes.get(c)
	if due = routine && now.Sub(last.audited) >= auditEvery; due {
		last.audited = now
	}
	t.successes.put(c, success{now, last.audited})
	return due
}

// hearsNoise reports whether a refusal that counts as no failure is to be audited.
func (t *Throttle) hearsNoise(now time.Time) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if now.Sub(t.noiseSince) >= time.Minute {
		t.noise, t.noiseSince = 0, now
	}
	t.noise++
	return t.noise <= maxNoise
}
