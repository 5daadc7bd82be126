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

// checkDigest checks an answer, in SASL or HTTP. expect is given the hash of "user:realm:password".
func (c *checker) checkDigest(ctx context.Context, name string, h crypto.Hash, answer string, expect func(secret []byte) string) (security.User, error) {
	var secret []byte
	secrets, err := c.realm.Secrets(ctx, name)
	if err == nil {
		var known bool
		if secret, known = secrets.Digest(h); !known {
			err = fmt.Errorf("%w: the realm has no Digest secret of the user for %v", security.ErrRefused, h)
		}
	}
	return verdict(proof.Equal(answer, expect(secret)), secrets, err)
}

// digestFirst begins RFC 2831, which Elytron extends to other hashes. A client that
// sends an answer from an earlier login is challenged like any other.
func (e *exchange) digestFirst(context.Context, string) (string, security.User, error) {
	nonce := rand.Text()
	e.next = func(ctx context.Context, message string) (string, security.User, error) {
		d, ok := proof.Directives(message)
		e.name, e.claim = d["username"], d["username"]
		service, host, _ := strings.Cut(d["digest-uri"], "/")
		switch qop, as := d["qop"], d["authzid"]; {
		case !ok || d["nonce"] != nonce || d["nc"] != "00000001" || d["cnonce"] == "" || qop != "auth" && qop != "":
			return e.fail(errMalformed)
		case as != "" && as != e.name:
			return e.fail(errImpersonation)
		case d["realm"] != e.realm.Name():
			return e.fail(clientError("the realm must be " + e.realm.Name()))
		case !strings.EqualFold(service, e.peer.Protocol) || e.serverName != "" && !strings.EqualFold(host, e.serverName):
			return e.fail(clientError("the digest-uri must be " + e.peer.Protocol + "/" + e.serverName))
		}
		var server string
		user, err := e.judge(&e.attempt, func() (security.User, error) {
			return e.checkDigest(ctx, e.name, e.Hash, d["response"], func(secret []byte) (client string) {
				client, server = proof.SASLDigestSums(e.Hash, secret, d)
				return client
			})
		})
		return "rspauth=" + server, user, err
	}
	return fmt.Sprintf(`realm=%s,nonce=%s,qop="auth",charset=utf-8,algorithm=md5-sess`, proof.Quote(e.realm.Name()), proof.Quote(nonce)), nil, nil
}
