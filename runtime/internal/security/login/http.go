package login

import (
	"crypto"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"net/http"
	"strconv"
	"strings"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/security/login/proof"
)

// Infinispan's names for the mechanisms of HTTP.
const (
	clientCert   = "CLIENT_CERT"
	bearerToken  = "BEARER_TOKEN"
	digestSHA256 = "DIGEST-SHA-256"
	digestMD5    = "DIGEST"
	basic        = "BASIC"
)

type web struct {
	checker
	nonces *nonces
}

// NewHTTP returns the logins of a REST connector.
func NewHTTP(r security.Realm, opts Options) (security.HTTP, error) {
	o, err := newOffer([]proof.Mechanism{
		{Name: clientCert, Family: proof.Certificate},
		{Name: bearerToken, Family: proof.Token},
		{Name: digestSHA256, Family: proof.Digest, Hash: crypto.SHA256},
		{Name: digestMD5, Family: proof.Digest, Hash: crypto.MD5},
		{Name: basic, Family: proof.Password},
	}, strings.Fields(opts.Settings.Text("mechanisms")), r)
	if err != nil {
		return nil, err
	}
	w := &web{checker: newChecker(r, opts, o)}
	w.nonces = newNonces(w.Now())
	return w, nil
}

func peerOf(r *http.Request) security.Peer { return security.PeerAt(r.RemoteAddr, "rest", r.TLS) }

// Authenticate prefers the Authorization header to a certificate, which may be a proxy's.
func (w *web) Authenticate(r *http.Request) (security.User, error) {
	a, header := attempt{peer: peerOf(r), routine: true}, r.Header.Get("Authorization")
	if header == "" {
		return w.certificate(r, &a)
	}
	scheme, rest, _ := strings.Cut(header, " ")
	var password string
	var d proof.Directives
	ok := len(header) <= security.MaxLoginRequest
	switch {
	case !ok:
		return nil, w.refuse(&a, errMalformed)
	case strings.EqualFold(scheme, "Basic"):
		a.name, password, ok = r.BasicAuth()
		a.mechanism, a.claim = basic, a.name
	case strings.EqualFold(scheme, "Bearer"):
		a.mechanism, a.claim = bearerToken, strings.TrimSpace(rest)
		ok = a.claim != ""
	case strings.EqualFold(scheme, "Digest"):
		ok = d.Parse(rest)
		a.name, a.claim = d.Username, d.Username
		if algorithm := d.Algorithm; algorithm == "" || strings.EqualFold(algorithm, "MD5") {
			a.mechanism = digestMD5
		} else if strings.EqualFold(algorithm, "SHA-256") {
			a.mechanism = digestSHA256
		}
	} // any other scheme is kept out of the log, since it may be a bare token
	m, err := w.offer.find(&a.peer, a.mechanism)
	switch {
	case !ok:
		return nil, w.refuse(&a, errMalformed)
	case err != nil:
		return nil, w.refuse(&a, err)
	case m.Family == proof.Password:
		return w.judge(&a, func() (security.User, error) { return w.realm.Password(r.Context(), a.name, password) })
	case m.Family == proof.Token:
		return w.judge(&a, func() (security.User, error) { return w.realm.Token(r.Context(), a.claim) })
	}
	return w.digest(r, &a, m.Hash, &d)
}

// certificate does not count failures: there is nothing to guess, and the client may go on to answer a challenge.
func (w *web) certificate(r *http.Request, a *attempt) (security.User, error) {
	if len(a.peer.Chain) == 0 || len(w.offer.mechanisms) == 0 || w.offer.mechanisms[0].Name != clientCert {
		return nil, nil
	}
	a.mechanism, a.claim = clientCert, string(a.peer.Chain[0].Signature)
	w.identify(a)
	user, err := w.realm.Certificate(r.Context(), a.peer.Chain)
	if err != nil {
		a.name = a.peer.Chain[0].Subject.String()
	}
	return w.conclude(a, user, err, false)
}

// digest is RFC 7616, with the qop auth.
func (w *web) digest(r *http.Request, a *attempt, h crypto.Hash, d *proof.Directives) (security.User, error) {
	count, err := strconv.ParseUint(d.NC, 16, 32)
	switch {
	case err != nil || d.QOP != "auth" || d.CNonce == "" || d.Realm != w.realm.Name():
		return nil, w.refuse(a, errMalformed)
	case !isTarget(d.URI, r):
		return nil, w.refuse(a, clientError("the uri of the Digest answer is not that of the request"))
	}
	return w.judge(a, func() (security.User, error) {
		var room [2 * sha256.Size]byte
		secret, secrets, err := w.digestSecret(r.Context(), a.name, h)
		right := proof.AppendDigestSum(room[:0], h, secret, d, r.Method, d.URI)
		user, err := verdict(subtle.ConstantTimeCompare([]byte(d.Response), right) == 1, secrets, err)
		if err == nil { // so only users take up room, and only they are told to try a new nonce
			err = w.nonces.spend(d.Nonce, count, a.began)
		}
		return user, err
	})
}

// isTarget reports whether uri is the request's path and query, or its whole URL.
func isTarget(uri string, r *http.Request) bool {
	origin, found := strings.CutSuffix(uri, r.RequestURI)
	return found && (origin == "" || origin == "http://"+r.Host || origin == "https://"+r.Host)
}

func (w *web) Challenge(h http.Header, r *http.Request, err error) {
	p, realm, nonce := peerOf(r), " realm="+proof.Quote(w.realm.Name()), ""
	for _, m := range w.offer.to(&p) {
		switch m.Family {
		case proof.Token:
			challenge := "Bearer" + realm
			if scheme, _, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") && errors.Is(err, security.ErrRefused) {
				challenge += `, error="invalid_token"`
			}
			h.Add("WWW-Authenticate", challenge)
		case proof.Digest:
			if nonce == "" { // one for both, since some clients read the headers as one
				nonce = w.nonces.issue(w.Now())
			}
			challenge := "Digest" + realm + `, nonce="` + nonce + `", opaque="0", algorithm=` + m.Hash.String() + `, qop="auth", charset=UTF-8`
			if errors.Is(err, errStale) || errors.Is(err, errReplayed) {
				challenge += ", stale=true"
			}
			h.Add("WWW-Authenticate", challenge)
		case proof.Password:
			h.Add("WWW-Authenticate", "Basic"+realm+`, charset="UTF-8"`)
		default: // a certificate is asked for in the TLS handshake
		}
	}
}
