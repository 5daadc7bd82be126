package login

import (
	"context"
	"crypto"
	"crypto/rand"
	"fmt"
	"strings"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/security/login/proof"
)

// digestSecret returns the hash of "user:realm:password". An answer is to be checked even if it fails, so that a refusal takes as long.
func (c *checker) digestSecret(ctx context.Context, name string, h crypto.Hash) (secret []byte, secrets security.Secrets, err error) {
	if secrets, err = c.realm.Secrets(ctx, name); err == nil {
		var known bool
		if secret, known = secrets.Digest(h); !known {
			err = fmt.Errorf("%w: the realm has no Digest secret of the user for %v", security.ErrRefused, h)
		}
	}
	return secret, secrets, err
}

// digestFirst begins RFC 2831, which Elytron extends to other hashes. A client that
// sends an answer from an earlier login is challenged like any other.
func (e *exchange) digestFirst(context.Context, string) (string, security.User, error) {
	nonce := rand.Text()
	e.next = func(ctx context.Context, message string) (string, security.User, error) {
		d := new(proof.Directives)
		ok := d.Parse(message)
		e.name, e.claim = d.Username, d.Username
		service, host, _ := strings.Cut(d.DigestURI, "/")
		switch qop, as := d.QOP, d.AuthzID; {
		case !ok || d.Nonce != nonce || d.NC != "00000001" || d.CNonce == "" || qop != "auth" && qop != "":
			return e.fail(errMalformed)
		case as != "" && as != e.name:
			return e.fail(errImpersonation)
		case d.Realm != e.realm.Name():
			return e.fail(clientError("the realm must be " + e.realm.Name()))
		case !strings.EqualFold(service, e.peer.Protocol) || e.serverName != "" && !strings.EqualFold(host, e.serverName):
			return e.fail(clientError("the digest-uri must be " + e.peer.Protocol + "/" + e.serverName))
		}
		var server string
		user, err := e.judge(&e.attempt, func() (security.User, error) {
			secret, secrets, err := e.digestSecret(ctx, e.name, e.Hash)
			var client string
			client, server = proof.SASLDigestSums(e.Hash, secret, d)
			return verdict(proof.Equal(d.Response, client), secrets, err)
		})
		return "rspauth=" + server, user, err
	}
	return fmt.Sprintf(`realm=%s,nonce=%s,qop="auth",charset=utf-8,algorithm=md5-sess`, proof.Quote(e.realm.Name()), proof.Quote(nonce)), nil, nil
}
