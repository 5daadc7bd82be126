package login

import (
	"bytes"
	"context"
	"crypto"
	"crypto/pbkdf2"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/security/login/proof"
	"github.com/gridform/gridform/schema"
)

const (
	// odd has each character that some mechanism must escape.
	odd          = `a,=3D"\é`
	password     = "pencil"
	anyEvidence  = security.ByPassword | security.BySecret | security.ByToken | security.ByCertificate
	here, afar   = "127.0.0.1", "192.0.2.1" // no test sends to them
	realmIsBroke = "ldap://directory is down"
)

type user security.Identity

func (u *user) Identity() *security.Identity { return (*security.Identity)(u) }

// rig is a realm, with a clock and an audit log. A user's token is "token of" and the name.
type rig struct {
	testing.TB
	takes     security.Evidence
	passwords map[string]string
	now       time.Time
	log       bytes.Buffer
	throttle  Throttle
	cluster   string
	checking  func() // runs within a check of a password
}

func newRig(tb testing.TB) *rig {
	return &rig{TB: tb, takes: anyEvidence, passwords: map[string]string{"ada": password, "bob": password, odd: password}, now: time.Unix(1e9, 0), checking: func() {}}
}

func (r *rig) Name() string             { return "default" }
func (r *rig) Takes() security.Evidence { return r.takes }
func (r *rig) Users() []string          { return []string{"ada"} }

func (r *rig) user(name string, proved bool) (security.User, error) {
	if name == "down" {
		return nil, fmt.Errorf("%w: %s", security.ErrRealmDown, realmIsBroke)
	} else if r.passwords[name] == "" || !proved {
		return nil, fmt.Errorf("%w: only the log may say why", security.ErrRefused)
	}
	return &user{Name: name}, nil
}

func (r *rig) Password(_ context.Context, name, password string) (security.User, error) {
	r.checking()
	return r.user(name, r.passwords[name] == password)
}

func (r *rig) Token(_ context.Context, token string) (security.User, error) {
	return r.user(strings.CutPrefix(token, "token of "))
}

func (r *rig) Certificate(_ context.Context, chain []*x509.Certificate) (security.User, error) {
	return r.user(chain[0].Subject.CommonName, true)
}

func (r *rig) Secrets(_ context.Context, name string) (security.Secrets, error) {
	if _, err := r.user(name, true); err != nil {
		return nil, err
	}
	return secrets{name, r.passwords[name]}, nil
}

type secrets struct{ name, password string }

func (s secrets) SCRAM(h crypto.Hash) (salted, salt []byte, iterations int, known bool) {
	salt = proof.Sum(crypto.MD5, s.name)
	salted, err := pbkdf2.Key(h.New, s.password, salt, 1000, h.Size())
	return salted, salt, 1000, err == nil
}

func (s secrets) Digest(h crypto.Hash) ([]byte, bool) {
	return proof.Sum(h, s.name, "default", s.password), true
}
func (s secrets) User() security.User { return &user{Name: s.name} }

// options takes attributes as name=value, which both the <authentication> and its <sasl> get.
func (r *rig) options(settings ...string) Options {
	var attrs []schema.Attr
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		attrs = append(attrs, schema.Attr{Name: name, Value: value})
	}
	return Options{
		Settings: &schema.Node{Attrs: attrs, Children: []*schema.Node{{Name: "sasl", Attrs: attrs}}},
		Audit:    security.Audit{Log: slog.New(slog.NewTextHandler(&r.log, nil))}, Throttle: &r.throttle, Now: func() time.Time { return r.now },
		DecoyKey: func() string { return r.cluster },
	}
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) sasl(settings ...string) security.SASL {
	s, err := NewSASL(r, r.options(settings...))
	r.check(err)
	return s
}

func (r *rig) http(settings ...string) security.HTTP {
	h, err := NewHTTP(r, r.options(settings...))
	r.check(err)
	return h
}

// want checks that a login gave the user with a name, or an error with just those words.
func (r *rig) want(outcome any) func(security.User, error) {
	return func(u security.User, err error) {
		r.Helper()
		got := fmt.Sprint(err)
		if u != nil && err == nil {
			got = u.Identity().Name
		}
		if got != fmt.Sprint(outcome) || u != nil && err != nil {
			r.Errorf("got %s, want %v", got, outcome)
		}
	}
}

func (r *rig) audited(text string) int { return strings.Count(r.log.String(), text) }

func chainOf(name string) []*x509.Certificate {
	return []*x509.Certificate{{Subject: pkix.Name{CommonName: name}, Signature: []byte(name)}}
}

func from(address string) security.Peer { return security.Peer{Address: address, Protocol: "hotrod"} }

func as(name, password string) proof.Credentials {
	return proof.Credentials{User: name, Password: password, Token: "token of " + name, Service: "hotrod/infinispan"}
}

// logIn runs an exchange, in which edits are pairs of texts to replace in the client's messages.
func logIn(s security.SASL, p security.Peer, mechanism string, c proof.Credentials, edits ...string) (u security.User, err error) {
	e, err := s.Begin(p, mechanism)
	for _, m := range proof.SASL() {
		if m.Name == mechanism && err == nil {
			err = c.Prove(m, func(message string) (string, error) {
				challenge, user, err := e.Step(context.Background(), []byte(strings.NewReplacer(edits...).Replace(message)))
				u = user
				return string(challenge), err
			})
		}
	}
	return u, err
}
