package realm

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/security/testca"
)

type object = map[string]any

// issuer is an authorization server, whose certificate the rig's own realm trusts.
type issuer struct {
	*rig
	url string

	state   sync.Mutex
	answers map[string]any // by path, or by token
	asked   int
}

func newIssuer(t *testing.T) *issuer {
	ca := testca.New(t, "ca")
	s := &issuer{rig: newRig(t).trusting(ca.Leaf), answers: object{}}
	server := httptest.NewUnstartedServer(s)
	server.TLS, server.Config.ErrorLog = &tls.Config{Certificates: []tls.Certificate{ca.Issue("issuer").Certificate}}, log.New(io.Discard, "", 0)
	server.StartTLS()
	t.Cleanup(server.Close)
	s.url = server.URL
	s.answer("/.well-known/openid-configuration", object{"issuer": s.url, "jwks_uri": s.url + "/keys"})
	return s
}

func (s *issuer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.state.Lock()
	defer s.state.Unlock()
	s.asked++
	key := r.URL.Path
	if id, secret, _ := r.BasicAuth(); key == "/introspect" && id == "grid" && secret == "s%2B1" {
		key = r.PostFormValue("token")
	}
	if s.answers[key] == nil || json.NewEncoder(w).Encode(s.answers[key]) != nil {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
}

func (s *issuer) answer(key string, value any) {
	s.state.Lock()
	defer s.state.Unlock()
	s.answers[key] = value
}

// requests counts those since the last call.
func (s *issuer) requests() string {
	s.state.Lock()
	defer s.state.Unlock()
	defer func() { s.asked = 0 }()
	return fmt.Sprint(s.asked)
}

func (s *issuer) newKey(id string) jose.JSONWebKey {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	s.check(err)
	return jose.JSONWebKey{Key: key, KeyID: id, Algorithm: "ES256"}
}

func (s *issuer) sign(key jose.JSONWebKey, changes object, options *jose.SignerOptions) string {
	claims := object{"iss": s.url, "aud": "grid", "username": "ann", "exp": s.now().Add(time.Hour).Unix()}
	maps.Copy(claims, changes)
	payload, err := json.Marshal(claims)
	s.check(err)
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.SignatureAlgorithm(key.Algorithm), Key: key}, options)
	s.check(err)
	message, err := signer.Sign(payload)
	s.check(err)
	token, err := message.CompactSerialize()
	s.check(err)
	return token
}

func (s *issuer) present(token, want string) security.User {
	s.t.Helper()
	u, err := s.Token(s.t.Context(), token)
	if got := outcome(u, err); !strings.Contains(got, want) || strings.Contains(got, token) {
		s.t.Errorf("got %q, want %q", got, want)
	}
	return u
}

func (s *issuer) realmWith(check string) string {
	return `<token-realm client-id="console" auth-server-url="` + s.url + `/">` + check + `</token-realm>`
}

func (s *issuer) introspecting(attributes string) string {
	return s.realmWith(`<oauth2-introspection client-id="grid" client-secret="s+1" introspection-url="` + s.url + `/introspect" ` + attributes + `/>`)
}

func TestSignedTokens(t *testing.T) {
	s := newIssuer(t)
	key, stranger := s.newKey("k"), s.newKey("k")
	der, err := x509.MarshalPKIXPublicKey(key.Public().Key)
	s.check(err)
	public := pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})
	check := `<jwt issuer="other ` + s.url + `" audience="x grid" public-key="` + string(public) + `"/>`
	s.open("", s.realmWith(check))
	for want, changes := range map[string]object{
		"ann[a b]":            {"realm_access": object{"roles": []string{"b"}}, "resource_access": object{"grid": object{"roles": []string{"a", "b"}}}},
		"ann[]":               {"aud": []string{"y", "grid"}, "nbf": s.now().Unix() + 30, "Realm_Access": object{"roles": []string{"admin"}}},
		"another issuer":      {"iss": s.url + "/x"},
		"another audience":    {"aud": "y"},
		"has expired":         {"exp": s.now().Unix()},
		"has no expiry":       {"exp": nil},
		"not valid yet":       {"nbf": s.now().Unix() + 90},
		"not an access token": {"typ": "Refresh"},
		"claim username":      {"username": 7},
	} {
		s.present(s.sign(key, changes, nil), want)
	}
	s.present(s.sign(stranger, nil, &jose.SignerOptions{EmbedJWK: true}), "not by a known key")
	s.present(s.sign(jose.JSONWebKey{Key: public, Algorithm: "HS256"}, nil, nil), "not a JWT")
	token := s.sign(key, nil, nil)
	s.present(base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`))+"."+strings.Split(token, ".")[1]+".", "not a JWT")
	user := s.present(token, "ann[]")
	s.steady(user)
	s.wait(time.Hour - time.Second)
	s.present(token, "ann[]")
	s.wait(time.Second)
	s.present(token, "has expired")
	s.expect(outcome(user, nil)+" "+s.requests(), "gone 0")

	s.open(`default-realm="t"`, strings.Replace(s.realmWith(check), " ", ` name="t" principal-claim="sub" `, 1))
	s.present(s.sign(key, object{"sub": "17"}, nil), "17[]")
}

func TestPublishedKeys(t *testing.T) {
	s := newIssuer(t)
	old, next, stranger := s.newKey("old"), s.newKey("next"), s.newKey("stranger")
	shared := jose.JSONWebKey{Key: make([]byte, 32), KeyID: "shared", Algorithm: "HS256"}
	s.answer("/keys", object{"keys": []any{object{"kty": "future"}, shared, old.Public()}})
	s.answer("/theirs", object{"keys": []any{stranger.Public()}})
	s.open("", s.realmWith(`<jwt jku-timeout="10m"/>`))
	s.present(s.sign(old, nil, nil), "ann[]")
	s.present(s.sign(old, object{"iss": s.url + "/tenant"}, nil), "another issuer")
	s.present(s.sign(shared, nil, nil), "not a JWT")
	s.present(s.sign(stranger, nil, new(jose.SignerOptions).WithHeader("jku", s.url+"/theirs")), "not by a known key")
	s.expect(s.requests(), "2")

	s.answer("/keys", object{"keys": []any{old.Public(), next.Public()}})
	s.wait(refetchPause)
	s.present(s.sign(next, nil, nil), "ann[]")
	s.answer("/keys", object{"keys": []any{next.Public()}})
	s.wait(9 * time.Minute)
	s.present(s.sign(old, nil, nil), "ann[]")
	s.wait(time.Minute)
	s.present(s.sign(old, nil, nil), "not by a known key")
	s.expect(s.requests(), "4")

	s.answer("/tenant/.well-known/openid-configuration", object{"jwks_uri": s.url + "/theirs"})
	s.answer("/weak/.well-known/openid-configuration", object{"jwks_uri": strings.Replace(s.url, "https", "http", 1)})
	s.open("", s.realmWith(fmt.Sprintf(`<jwt issuer="%[1]s/tenant %[1]s/weak %[1]s/down plain"/>`, s.url)))
	s.present(s.sign(stranger, object{"iss": s.url + "/tenant"}, nil), "ann[]")
	s.present(s.sign(stranger, object{"iss": "plain"}, nil), "not by a known key")
	s.present(s.sign(next, object{"iss": "plain"}, nil), "ann[]")
	s.present(s.sign(next, object{"iss": s.url + "/weak"}, nil), "less secure")
	s.present(s.sign(next, object{"iss": s.url + "/down"}, nil), security.ErrRealmDown.Error())
}

func TestIntrospection(t *testing.T) {
	s := newIssuer(t)
	s.open("", s.introspecting(""))
	active := object{"active": true, "username": "ann"}
	s.answer("t&1", active)
	s.answer("t&2", object{"active": false, "username": "ann"})
	s.answer("t&3", object{"active": true, "username": "bob", "exp": s.now().Unix() + 10})
	s.present("t&2", "not active")
	ann, bob := s.present("t&1", "ann[]"), s.present("t&3", "bob[]")
	s.steady(ann)
	before := ann.Identity()
	after := func(d time.Duration, answer any) string {
		s.answer("t&1", answer)
		s.wait(d)
		s.leases.renew(t.Context())
		return outcome(ann, nil)
	}
	s.wait(10 * time.Second)
	s.expect(outcome(bob, nil), "gone")
	if after(time.Minute, active); ann.Identity() != before {
		t.Error("a renewal changed the identity")
	}
	s.expect(after(0, object{"active": true, "username": "ann", "realm_access": object{"roles": []string{"a"}}}), "ann[a]")
	s.expect(after(59*time.Second, nil), "ann[a]")
	s.expect(after(time.Second, nil), "gone")
	s.present("t&1", security.ErrRealmDown.Error())
	s.expect(after(0, active), "ann[]")
	s.expect(after(0, object{"active": false}), "gone")
	s.expect(after(0, active), "gone")

	s.open("", s.realmWith(`<oauth2-introspection client-id="grid" introspection-url="`+s.url+`/introspect">
		<credential-reference store="s" alias="s+1"/></oauth2-introspection>`))
	s.present("t&1", "ann[]")
}

func TestWhatIsRemembered(t *testing.T) {
	s := newIssuer(t)
	for i := range 5 {
		s.answer(fmt.Sprint("t-", i), object{"active": true, "username": "ann"})
	}
	for attributes, want := range map[string]string{"": "1", `cache-lifespan="1h"`: "1", `cache-lifespan="30s"`: "2", `cache-lifespan="0"`: "3", `cache-max-size="0"`: "3"} {
		s.open(attributes, s.introspecting(""))
		for range 3 {
			s.present("t-0", "ann[]")
			s.wait(20 * time.Second)
		}
		s.expect(attributes+s.requests(), attributes+want)
	}
	s.open(`cache-max-size="2"`, s.introspecting(""))
	held := s.present("t-0", "ann[]")
	for i := range 5 {
		s.present(fmt.Sprint("t-", i), "ann[]")
	}
	s.expect(fmt.Sprint(len(s.logins.kept)), "2")

	s.wait(time.Minute)
	s.logins.sweep()
	runtime.GC()
	s.requests()
	s.leases.renew(t.Context())
	s.expect(s.requests()+" "+outcome(held, nil), "1 ann[]") // only what someone holds is renewed
}

func TestCallingOut(t *testing.T) {
	s := newIssuer(t)
	// It accepts no connection, so neither a handshake nor a request is answered.
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	s.check(err)
	defer silent.Close()
	token, served, at := s.sign(s.newKey("k"), nil, nil), s.url, "://"+silent.Addr().String()
	for _, c := range []struct{ url, attributes, want string }{
		{served, `client-ssl-context="empty"`, "unknown authority"},
		{"https" + at, `connection-timeout="20" read-timeout="1h"`, "deadline exceeded|i/o timeout"}, // the second if the time is up before it has connected,
		{"http" + at, `connection-timeout="1h" read-timeout="20"`, "timeout awaiting response"},
	} {
		s.url = c.url
		for _, realm := range []string{s.introspecting(c.attributes), s.realmWith("<jwt " + c.attributes + "/>")} {
			if _, err := s.open("", realm).Token(t.Context(), token); !errors.Is(err, security.ErrRealmDown) || !regexp.MustCompile(c.want).MatchString(err.Error()) {
				t.Errorf("%s: %v", realm, err)
			}
		}
	}
	for _, start := range []string{`"ldaps` + at + `" connection-timeout="20" read-timeout="1h"`, `"ldap` + at + `" connection-timeout="1h" read-timeout="20"`} {
		s.save(UsersFile, "ann=pw").open("", `<ldap-realm url=`+start+`><identity-mapping search-dn="o=x" rdn-identifier="uid"/></ldap-realm><properties-realm/><distributed-realm/>`)
		if _, err := s.Password(t.Context(), "ann", "pw"); !errors.Is(err, security.ErrRealmDown) {
			t.Errorf("%s: %v", start, err)
		}
	}
}
