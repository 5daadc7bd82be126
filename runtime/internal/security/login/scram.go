package login

import (
	"context"
	"crypto"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/security/login/proof"
)

// salted is a password as SCRAM knows it.
type salted struct {
	key, salt  []byte
	iterations int
}

func saltedOf(ctx context.Context, r security.Realm, name string, h crypto.Hash) (s salted, secrets security.Secrets, err error) {
	if secrets, err = r.Secrets(ctx, name); err == nil {
		var known bool
		if s.key, s.salt, s.iterations, known = secrets.SCRAM(h); !known {
			err = fmt.Errorf("%w: the realm has no SCRAM secret of the user for %v", security.ErrRefused, h)
		}
	}
	return s, secrets, err
}

// scramFirst begins RFC 5802, with no channel binding.
func (e *exchange) scramFirst(ctx context.Context, message string) (string, security.User, error) {
	as, first, ok := cutGS2(message)
	fields := strings.SplitN(first, ",", 3)
	if !ok || len(fields) < 2 || !strings.HasPrefix(fields[0], "n=") || !strings.HasPrefix(fields[1], "r=") || fields[1] == "r=" {
		return e.fail(errMalformed)
	}
	if e.name, ok = proof.UnescapeName(fields[0][2:]); !ok {
		return e.fail(errMalformed)
	} else if e.claim = e.name; as != "" && as != e.name {
		return e.fail(errImpersonation)
	}
	e.identify(&e.attempt)
	if err := e.admit(&e.attempt); err != nil {
		return "", nil, err
	}
	decoy := e.decoys.of(ctx, e.realm, e.DecoyKey(), e.name, e.Hash) // for everyone, so that it takes no longer for a stranger
	s, _, err := saltedOf(ctx, e.realm, e.name, e.Hash)
	if errors.Is(err, security.ErrRefused) {
		s = decoy
	} else if err != nil {
		return e.fail(err)
	}
	e.unproved = true
	encode, nonce := base64.StdEncoding.EncodeToString, fields[1]+rand.Text()
	challenge := fmt.Sprintf("%s,s=%s,i=%d", nonce, encode(s.salt), s.iterations)
	start := "c=" + encode([]byte(strings.TrimSuffix(message, first))) + "," + nonce + ","

	e.next = func(ctx context.Context, message string) (signature string, user security.User, _ error) {
		at := strings.LastIndex(message, ",p=")
		if at < 0 || !strings.HasPrefix(message, start) {
			return e.fail(errMalformed)
		}
		e.unproved = false
		user, err := e.judge(&e.attempt, func() (security.User, error) {
			// The realm is asked again, since the password may have changed while the client waited.
			s, secrets, err := saltedOf(ctx, e.realm, e.name, e.Hash)
			client, server := proof.SCRAMSums(e.Hash, s.key, first+","+challenge+","+message[:at])
			signature = "v=" + encode(server)
			return verdict(proof.Equal(message[at+3:], encode(client)), secrets, err)
		})
		return signature, user, err
	}
	return challenge, nil, nil
}

// verdict returns the user whose secrets an answer matched. err is that of looking them up.
func verdict(matches bool, secrets security.Secrets, err error) (security.User, error) {
	if err != nil {
		return nil, err
	} else if !matches {
		return nil, security.ErrRefused
	}
	return secrets.User(), nil
}

// decoys make up salts, so that a challenge does not tell who is a user.
type decoys struct {
	mu     sync.Mutex
	models map[crypto.Hash]salted
}

// of returns a salt and a count like those of the realm's first user. It is made from key and that user's salt, so it lasts
// as a real one does. Nothing that follows from a password may go into it, or a stranger could check guesses against it.
func (d *decoys) of(ctx context.Context, r security.Realm, key, name string, h crypto.Hash) salted {
	d.mu.Lock()
	model, found := d.models[h]
	d.mu.Unlock()
	if !found {
		model = d.keep(h, modelOf(ctx, r, h))
	}
	const longest = 255 * sha256.Size
	model.salt, _ = hkdf.Key(sha256.New, []byte(key), model.salt, "decoy "+name, min(len(model.salt), longest)) // it fails only beyond longest
	return model
}

// keep returns the first model that it was given for a hash.
func (d *decoys) keep(h crypto.Hash, model salted) salted {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.models == nil {
		d.models = map[crypto.Hash]salted{}
	}
	if _, found := d.models[h]; !found {
		d.models[h] = model
	}
	return d.models[h]
}

func modelOf(ctx context.Context, r security.Realm, h crypto.Hash) salted {
	if users := r.Users(); len(users) > 0 {
		if s, _, err := saltedOf(ctx, r, users[0], h); err == nil {
			return salted{salt: s.salt, iterations: s.iterations}
		}
	}
	return salted{salt: []byte(rand.Text()[:12]), iterations: 20_000} // as Infinispan hashes a password
}
