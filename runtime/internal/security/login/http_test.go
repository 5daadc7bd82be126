package login

import (
	"crypto"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/security/login/proof"
)

const target = "/rest/v2/caches/a%20b?action=size"

func request(address, authorization string) *http.Request {
	r := httptest.NewRequest(http.MethodGet, target, http.NoBody)
	r.RemoteAddr = address + ":1"
	r.Header.Set("Authorization", authorization)
	return r
}

func basicOf(name, password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+password))
}

func challenges(h security.HTTP, r *http.Request, err error) string {
	header := http.Header{}
	h.Challenge(header, r, err)
	return strings.Join(header.Values("WWW-Authenticate"), "\n")
}

func nonceOf(h security.HTTP) string {
	return regexp.MustCompile(`nonce="(.*?)"`).FindStringSubmatch(challenges(h, request(afar, ""), nil))[1]
}

func digestOf(h crypto.Hash, name, password, nonce string, count int) string {
	d := &proof.Directives{Nonce: nonce, NC: fmt.Sprintf("%08x", count), CNonce: "c"}
	return fmt.Sprintf(`Digest username=%s, realm="default", nonce=%s, uri=%q, algorithm=%v, qop=auth, nc=%s, cnonce="c", response=%q`,
		proof.Quote(name), proof.Quote(nonce), target, h, d.NC, proof.AppendDigestSum(nil, h, proof.Sum(h, name, "default", password), d, "GET", target))
}

func TestEachScheme(t *testing.T) {
	r := newRig(t)
	h := r.http()
	for name, outcome := range map[string]any{"ada": "ada", odd: odd, "nobody": security.ErrRefused, "down": security.ErrRealmDown} {
		for _, header := range []string{basicOf(name, password), "bearer token of " + name, digestOf(crypto.MD5, name, password, nonceOf(h), 1), digestOf(crypto.SHA256, name, password, nonceOf(h), 1)} {
			r.want(outcome)(h.Authenticate(request(here, header)))
		}
		certified := request(afar, "")
		certified.TLS = &tls.ConnectionState{PeerCertificates: chainOf(name)}
		r.want(outcome)(h.Authenticate(certified))
		r.want(nil)(r.http("mechanisms=BASIC").Authenticate(certified))
		certified.Header.Set("Authorization", basicOf("bob", password))
		r.want("bob")(h.Authenticate(certified))
	}
	const offered = "that mechanism is not on offer on this connection; these are: BEARER_TOKEN, DIGEST-SHA-256, DIGEST"
	good := digestOf(crypto.MD5, "ada", password, nonceOf(h), 1)
	for header, outcome := range map[string]any{
		"": nil, basicOf("ada", password): offered, password: offered, "Basic !": errMalformed, "Bearer": errMalformed,
		digestOf(crypto.MD5, "ada", "wrong", "unknown", 1):     security.ErrRefused,
		digestOf(crypto.SHA1, "ada", password, nonceOf(h), 1):  offered,
		strings.Replace(good, "qop=auth, ", "", 1):             errMalformed,
		strings.Replace(good, `uri="/rest`, `uri="/x/rest`, 1): "the uri of the Digest answer is not that of the request",
	} {
		r.want(outcome)(h.Authenticate(request(afar, header)))
	}
	other := request(afar, good)
	other.Method = http.MethodDelete
	r.want(security.ErrRefused)(h.Authenticate(other))
	if r.audited(password)+r.audited("token of") > 0 {
		t.Errorf("the audit log has a secret:\n%s", &r.log)
	}
}

func TestHTTPChallenges(t *testing.T) {
	const digest = `Digest realm="default", nonce="…", opaque="0", algorithm=%s, qop="auth", charset=UTF-8`
	const bearer, basic = `Bearer realm="default"`, `Basic realm="default", charset="UTF-8"`
	md5, sha := fmt.Sprintf(digest, "MD5"), fmt.Sprintf(digest, "SHA-256")
	r := newRig(t)
	for _, c := range []struct {
		mechanisms, address string
		err                 error
		want                []string
	}{
		{"", afar, nil, []string{bearer, sha, md5}},
		{"", here, security.ErrRefused, []string{bearer + `, error="invalid_token"`, sha, md5, basic}},
		{"BASIC DIGEST CLIENT_CERT", afar, errStale, []string{md5 + ", stale=true", basic}},
	} {
		got := challenges(r.http("mechanisms="+c.mechanisms), request(c.address, "Bearer x"), c.err)
		if regexp.MustCompile(`[\w-]{48}`).ReplaceAllString(got, "…") != strings.Join(c.want, "\n") {
			t.Errorf("%+v gives\n%s", c, got)
		}
	}
	for mechanism, want := range map[string]string{"SPNEGO": "needs Kerberos", "PLAIN": "there are CLIENT_CERT, BEARER_TOKEN"} {
		if _, err := NewHTTP(r, r.options("mechanisms="+mechanism)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s gives %v", mechanism, err)
		}
	}
}

func TestEachNonceCountWorksOnce(t *testing.T) {
	r := newRig(t)
	h := r.http()
	nonce := nonceOf(h)
	try := func(nonce string, count int, want any) {
		t.Helper()
		r.want(want)(h.Authenticate(request(afar, digestOf(crypto.SHA256, "ada", password, nonce, count))))
	}
	for round := range 3 {
		order := rand.New(rand.NewPCG(1, 2)).Perm(window)
		for _, want := range []any{"ada", errReplayed} {
			for _, i := range order {
				try(nonce, round*window+i+1, want)
			}
		}
	}
	try(nonce, 2*window, errStale)
	try(nonce, 1<<32-1, "ada")
	try(nonce+"\n", 1, errStale)
	try(nonceOf(r.http()), 1, errStale) // another node's
	nonce = nonceOf(h)
	r.now = r.now.Add(nonceLife)
	try(nonce, 1, "ada")
	r.now = r.now.Add(time.Second)
	try(nonce, 2, errStale)
}

func TestAForgottenNonceCannotBeReplayed(t *testing.T) {
	r := newRig(t)
	n := newNonces(r.now)
	first := n.issue(r.now)
	r.check(n.spend(first, 1, r.now))
	for range 2 * generation {
		r.check(n.spend(n.issue(r.now), 1, r.now))
	}
	r.want(errStale)(nil, n.spend(first, 1, r.now))
}

func TestRequestsAreAuditedNowAndThen(t *testing.T) {
	r := newRig(t)
	h := r.http("mechanisms=BASIC")
	for range 2 {
		for range 3 {
			r.want("ada")(h.Authenticate(request(here, basicOf("ada", password))))
			r.want("ada")(h.Authenticate(request(afar, basicOf("ada", password))))
			r.want(security.ErrRefused)(h.Authenticate(request(afar, basicOf("ada", "wrong"))))
		}
		r.now = r.now.Add(auditEvery)
	}
	if r.audited("outcome=allowed") != 4 || r.audited("outcome=denied") != 6 {
		t.Errorf("the audit log is\n%s", &r.log)
	}
}

// FuzzAuthorization holds that no header but one with a password or a token logs in.
func FuzzAuthorization(f *testing.F) {
	for _, seed := range []string{basicOf("ada", "x"), "Bearer x", digestOf(crypto.MD5, "ada", password, strings.Repeat("A", 48), 1)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, header string) {
		h, q := newRig(t).http(), request(here, header)
		_, given, _ := q.BasicAuth()
		u, err := h.Authenticate(q)
		if challenges(h, q, err); u != nil && given != password && !strings.Contains(header, "token of") {
			t.Errorf("%q logs in", header)
		}
	})
}
