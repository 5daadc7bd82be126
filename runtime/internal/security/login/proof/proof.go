// Package proof has what both ends of a login share: the names of the SASL
// mechanisms, and the sums of SCRAM (RFC 5802) and Digest (RFC 2831 and 7616).
package proof

import (
	"crypto"
	"crypto/hmac"
	"crypto/md5"
	_ "crypto/sha1" // for crypto.Hash.New
	"crypto/sha256"
	_ "crypto/sha512" // likewise
	"crypto/subtle"
	"encoding/hex"
	"strings"
)

// Family is a mechanism apart from its hash.
type Family uint8

// The families.
const (
	Certificate Family = iota
	Token
	SCRAM
	Digest
	Password
)

// Mechanism is one way to log in.
type Mechanism struct {
	Name   string
	Family Family
	Hash   crypto.Hash
}

// SASL returns the mechanisms of SASL, the strongest first.
func SASL() []Mechanism {
	return []Mechanism{
		{"EXTERNAL", Certificate, 0},
		{"OAUTHBEARER", Token, 0},
		{"SCRAM-SHA-512", SCRAM, crypto.SHA512},
		{"SCRAM-SHA-384", SCRAM, crypto.SHA384},
		{"SCRAM-SHA-256", SCRAM, crypto.SHA256},
		{"SCRAM-SHA-1", SCRAM, crypto.SHA1},
		{"DIGEST-SHA-512", Digest, crypto.SHA512},
		{"DIGEST-SHA-384", Digest, crypto.SHA384},
		{"DIGEST-SHA-256", Digest, crypto.SHA256},
		{"DIGEST-SHA", Digest, crypto.SHA1},
		{"DIGEST-MD5", Digest, crypto.MD5},
		{"PLAIN", Password, 0},
	}
}

// Names returns those of some mechanisms.
func Names(mechanisms []Mechanism) []string {
	names := make([]string, len(mechanisms))
	for i, m := range mechanisms {
		names[i] = m.Name
	}
	return names
}

// Equal compares in constant time.
func Equal(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }

// Sum hashes its parts with colons between them.
func Sum(h crypto.Hash, parts ...string) []byte {
	d := h.New()
	d.Write([]byte(strings.Join(parts, ":")))
	return d.Sum(nil)
}

// MAC is the HMAC of a message.
func MAC(h crypto.Hash, key []byte, message string) []byte {
	m := hmac.New(h.New, key)
	m.Write([]byte(message))
	return m.Sum(nil)
}

// SCRAMSums returns the client's proof and the server's signature of an exchange's AuthMessage.
func SCRAMSums(h crypto.Hash, salted []byte, transcript string) (client, server []byte) {
	client = MAC(h, salted, "Client Key")
	subtle.XORBytes(client, client, MAC(h, Sum(h, string(client)), transcript))
	return client, MAC(h, MAC(h, salted, "Server Key"), transcript)
}

// AppendDigestSum appends the response to a Digest challenge with the qop auth. secret is the hash of A1.
func AppendDigestSum(dst []byte, h crypto.Hash, secret []byte, d *Directives, method, uri string) []byte {
	var room [2][256]byte
	text := hex.AppendEncode(room[0][:0], secret)
	for _, part := range [...]string{d.Nonce, d.NC, d.CNonce, "auth:"} {
		text = append(append(text, ':'), part...)
	}
	return appendHexSum(dst, h, appendHexSum(text, h, append(append(append(room[1][:0], method...), ':'), uri...)))
}

// appendHexSum allocates nothing for the two hashes of HTTP.
func appendHexSum(dst []byte, h crypto.Hash, text []byte) []byte {
	switch h {
	case crypto.SHA256:
		sum := sha256.Sum256(text)
		return hex.AppendEncode(dst, sum[:])
	case crypto.MD5:
		sum := md5.Sum(text)
		return hex.AppendEncode(dst, sum[:])
	default:
		return hex.AppendEncode(dst, Sum(h, string(text)))
	}
}

// SASLDigestSums returns the client's response and the server's rspauth. secret is the hash of "user:realm:password".
func SASLDigestSums(h crypto.Hash, secret []byte, d *Directives) (client, server string) {
	a1 := []string{string(secret), d.Nonce, d.CNonce}
	if d.HasAuthzID {
		a1 = append(a1, d.AuthzID)
	}
	session := Sum(h, a1...)
	return string(AppendDigestSum(nil, h, session, d, "AUTHENTICATE", d.DigestURI)), string(AppendDigestSum(nil, h, session, d, "", d.DigestURI))
}
