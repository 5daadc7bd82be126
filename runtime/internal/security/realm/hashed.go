package realm

import (
	"crypto"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	// The format names these hashes.
	_ "crypto/md5"
	_ "crypto/sha1"
	_ "crypto/sha256"
	_ "crypto/sha512"

	"golang.org/x/text/unicode/norm"
)

// Infinispan stores a password as a run of "algorithm:base64;". The bytes are, for SCRAM and for Digest:
//
//	5, iterations, len(salt), salt, SaltedPassword
//	2, len(user), user, len(realm), realm, H(user:realm:password)
//
// A number is big-endian, seven bits to a byte, with the top bit set on all but the last.
const (
	scramTag, digestTag = 5, 2
	// These are Infinispan's, so a salt does not show where a user came from.
	scramIterations, scramSaltSize = 20_000, 12
	maxIterations                  = 10_000_000
)

type algorithm struct {
	name  string
	hash  crypto.Hash
	scram bool
}

func algorithms() []algorithm {
	return []algorithm{
		{"scram-sha-1", crypto.SHA1, true}, {"scram-sha-256", crypto.SHA256, true},
		{"scram-sha-384", crypto.SHA384, true}, {"scram-sha-512", crypto.SHA512, true},
		{"digest-md5", crypto.MD5, false}, {"digest-sha", crypto.SHA1, false}, {"digest-sha-256", crypto.SHA256, false},
		{"digest-sha-384", crypto.SHA384, false}, {"digest-sha-512", crypto.SHA512, false},
	}
}

func algorithmNames() (names []string) {
	for _, a := range algorithms() {
		names = append(names, a.name)
	}
	return names
}

// algorithmNamed does not repeat a name that it does not know, which may be a misplaced password.
func algorithmNamed(name string) (algorithm, error) {
	if i := slices.Index(algorithmNames(), name); i >= 0 {
		return algorithms()[i], nil
	}
	return algorithm{}, fmt.Errorf("the algorithm of a hash must be one of %s", strings.Join(algorithmNames(), ", "))
}

// hashed is one hash of a password, with what went into it.
type hashed struct {
	algorithm
	iterations  int
	salt        []byte
	user, realm string
	sum         []byte
}

func (h hashed) of(password string) []byte {
	if h.scram {
		// Infinispan normalises to NFKC, and does no more of SASLprep. Key fails only on a length that no hash has.
		key, _ := pbkdf2.Key(h.hash.New, norm.NFKC.String(password), h.salt, h.iterations, h.hash.Size())
		return key
	}
	digest := h.hash.New()
	digest.Write([]byte(h.user + ":" + h.realm + ":" + password))
	return digest.Sum(nil)
}

func (h hashed) matches(password string) bool {
	return subtle.ConstantTimeCompare(h.of(password), h.sum) == 1
}

func (h hashed) String() string {
	var data []byte
	if h.scram {
		data = appendField(appendNumber([]byte{scramTag}, h.iterations), string(h.salt))
	} else {
		data = appendField(appendField([]byte{digestTag}, h.user), h.realm)
	}
	return h.name + ":" + base64.StdEncoding.EncodeToString(append(data, h.sum...)) + ";"
}

func appendField(data []byte, field string) []byte {
	return append(appendNumber(data, len(field)), field...)
}

func appendNumber(data []byte, n int) []byte {
	groups := []byte{byte(n & 0x7f)}
	for n >>= 7; n > 0; n >>= 7 {
		groups = append(groups, byte(n)|0x80)
	}
	slices.Reverse(groups)
	return append(data, groups...)
}

// hashPassword returns the stored form, by the algorithms named or else by all.
func hashPassword(user, realm, password string, names []string) (string, error) {
	if len(names) == 0 {
		names = algorithmNames()
	}
	var text strings.Builder
	for _, name := range names {
		a, err := algorithmNamed(name)
		if err != nil {
			return "", err
		}
		h := hashed{algorithm: a, iterations: scramIterations, salt: make([]byte, scramSaltSize), user: user, realm: realm}
		rand.Read(h.salt)
		h.sum = h.of(password)
		text.WriteString(h.String())
	}
	return text.String(), nil
}

func parseHashes(text string) (all []hashed, _ error) {
	for item := range strings.SplitSeq(strings.TrimSuffix(text, ";"), ";") {
		name, encoded, _ := strings.Cut(item, ":")
		a, err := algorithmNamed(name)
		if err != nil {
			return nil, err
		}
		h := hashed{algorithm: a}
		data, err := base64.StdEncoding.DecodeString(encoded)
		if err != nil || !h.decode(data) {
			return nil, errors.New("the " + name + " hash is damaged or cut short")
		}
		all = append(all, h)
	}
	return all, nil
}

func (h *hashed) decode(data []byte) bool {
	r := fields{rest: data}
	tag := r.number()
	if h.scram {
		h.iterations, h.salt = r.number(), r.field()
		r.failed = r.failed || tag != scramTag || h.iterations < 1 || h.iterations > maxIterations
	} else {
		h.user, h.realm = string(r.field()), string(r.field())
		r.failed = r.failed || tag != digestTag
	}
	h.sum = r.rest
	return !r.failed && len(h.sum) == h.hash.Size()
}

type fields struct {
	rest   []byte
	failed bool
}

func (r *fields) number() (n int) {
	for i, b := range r.rest[:min(len(r.rest), 4)] {
		if n = n<<7 | int(b&0x7f); b < 0x80 {
			r.rest = r.rest[i+1:]
			return n
		}
	}
	r.failed = true
	return 0
}

func (r *fields) field() (field []byte) {
	n := r.number()
	if n > len(r.rest) {
		r.failed = true
		return nil
	}
	field, r.rest = r.rest[:n:n], r.rest[n:]
	return field
}
