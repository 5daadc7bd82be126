package login

import (
	"crypto"
	"crypto/hmac"
	"crypto/rand"
	"encoding/base64"
	"encoding/binary"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/security/login/proof"
)

const (
	errStale    clientError = "the nonce has expired"
	errReplayed clientError = "the nonce count has been used"
)

const (
	nonceLife = 5 * time.Minute
	// window is how far a count may lag the highest of its nonce, as concurrent requests overtake each other.
	window = 512
	// A nonce is a serial number and a time, and then their signature.
	nonceBody, nonceSize = 16, 36
)

// nonces are those of HTTP Digest. One takes no memory until a user has answered it.
type nonces struct {
	key    []byte
	began  time.Time
	serial atomic.Uint64

	mu   sync.Mutex
	used recent[string, *counts]
	// forgotten is the highest serial number that used has dropped. Any up to it that is not there may have been spent.
	forgotten uint64
}

// counts are those that a nonce has been used with.
type counts struct {
	serial  uint64
	issued  time.Duration
	highest uint64
	seen    [window / 64]uint64 // a ring of bits
}

func newNonces(now time.Time) *nonces { return &nonces{key: []byte(rand.Text()), began: now} }

func (n *nonces) sign(body []byte) []byte {
	return proof.MAC(crypto.SHA256, n.key, string(body))[:nonceSize-nonceBody]
}

func (n *nonces) issue(now time.Time) string {
	body := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, n.serial.Add(1)), uint64(now.Sub(n.began)))
	return base64.RawURLEncoding.EncodeToString(append(body, n.sign(body)...))
}

// read returns nil for a nonce that is not ours, such as another node's.
func (n *nonces) read(nonce string) *counts {
	raw, err := base64.RawURLEncoding.DecodeString(nonce)
	// The decoder skips line breaks, and a nonce must have only one spelling.
	if err != nil || len(raw) != nonceSize || len(nonce) != nonceSize/3*4 || !hmac.Equal(raw[nonceBody:], n.sign(raw[:nonceBody])) {
		return nil
	}
	return &counts{serial: binary.BigEndian.Uint64(raw), issued: time.Duration(binary.BigEndian.Uint64(raw[8:]))}
}

// spend takes each count of a nonce once.
func (n *nonces) spend(nonce string, count uint64, now time.Time) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	c, known := n.used.get(nonce)
	if !known {
		if c = n.read(nonce); c == nil || c.serial <= n.forgotten {
			return errStale
		}
		for _, dropped := range n.used.put(strings.Clone(nonce), c) {
			n.forgotten = max(n.forgotten, dropped.serial)
		}
	}
	if now.Sub(n.began)-c.issued > nonceLife || count+window <= c.highest {
		return errStale
	}
	return c.spend(count)
}

func (c *counts) spend(count uint64) error {
	bit := func(count uint64) (*uint64, uint64) { return &c.seen[count%window/64], 1 << (count % 64) }
	for next := c.highest + 1; next <= min(count, c.highest+window); next++ {
		word, mask := bit(next)
		*word &^= mask
	}
	c.highest = max(c.highest, count)
	word, mask := bit(count)
	if *word&mask != 0 {
		return errReplayed
	}
	*word |= mask
	return nil
}
