package login

import (
	"regexp"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/security/login/proof"
)

func TestEachMechanism(t *testing.T) {
	for _, m := range proof.SASL() {
		t.Run(m.Name, func(t *testing.T) {
			r := newRig(t)
			s, p := r.sasl(), from(here)
			for name, outcome := range map[string]any{"ada": "ada", odd: odd, "nobody": security.ErrRefused, "down": security.ErrRealmDown} {
				p.Chain = chainOf(name)
				r.want(outcome)(logIn(s, p, m.Name, as(name, password)))
			}
			if r.audited("outcome=allowed") != 2 || r.audited("outcome=denied") != 2 || r.audited(realmIsBroke) != 1 || r.audited(password)+r.audited("token of") > 0 {
				t.Errorf("the audit log is\n%s", &r.log)
			}
			if m.Family != proof.Certificate && m.Family != proof.Token {
				r.want(security.ErrRefused)(logIn(s, p, m.Name, as("ada", "wrong")))
				r.want(security.ErrRefused)(logIn(s, p, m.Name, as("nobody", "")))
			}
		})
	}
}

func TestRefusedMessages(t *testing.T) {
	for _, c := range []struct {
		mechanism, old, edited string
		want                   any
	}{
		{"PLAIN", "\x00ada", "ada\x00ada", "ada"},
		{"PLAIN", "\x00ada", "bob\x00ada", errImpersonation},
		{"PLAIN", password, password + "\x00", errMalformed},
		{"PLAIN", password, strings.Repeat("x", security.MaxLoginRequest), errMalformed},
		{"EXTERNAL", "", "ada", "ada"},
		{"EXTERNAL", "", "bob", errImpersonation},
		{"OAUTHBEARER", "n,,", "n,a=ada,\x01host=h", "ada"},
		{"OAUTHBEARER", "n,,", "n,a=bob,", errImpersonation},
		{"OAUTHBEARER", "\x01", "%x01", "ada"},
		{"OAUTHBEARER", "\x01", "%x01,", "ada"},
		{"OAUTHBEARER", "Bearer", "Basic", errMalformed},
		{"SCRAM-SHA-256", "n,,", "n,a=bob,", errImpersonation},
		{"SCRAM-SHA-256", "n,,", "p=tls-unique,,", errMalformed},
		{"SCRAM-SHA-256", "n,,", "y,,", errMalformed}, // the last message then names another header
		{"SCRAM-SHA-256", "n,,", "n,,m=must,", errMalformed},
		{"SCRAM-SHA-256", "n=ada", "n=a=da", errMalformed},
		{"SCRAM-SHA-256", "biws,r=", "biws,r=x", errMalformed},
		{"DIGEST-MD5", "qop=auth", `qop=auth,authzid="bob"`, errImpersonation},
		{"DIGEST-MD5", "qop=auth", "qop=auth-conf", errMalformed},
		{"DIGEST-MD5", `,nonce="`, `,nonce="x`, errMalformed},
		{"DIGEST-MD5", "nc=00000001", "nc=00000002", errMalformed},
		{"DIGEST-MD5", "qop=auth", `qop=auth,username="bob"`, errMalformed},
		{"DIGEST-MD5", `"default"`, `"other"`, "the realm must be default"},
	} {
		t.Run(c.mechanism, func(t *testing.T) {
			r, p := newRig(t), from(here)
			p.Chain = chainOf("ada")
			r.want(c.want)(logIn(r.sasl(), p, c.mechanism, as("ada", password), c.old, c.edited))
			if r.audited("event=login") != 1 {
				t.Errorf("the audit log is\n%s", &r.log)
			}
		})
	}
}

func TestDigestNamesThisServer(t *testing.T) {
	r, c := newRig(t), as("ada", password)
	r.want("the digest-uri must be hotrod/grid")(logIn(r.sasl("server-name=grid"), from(here), "DIGEST-MD5", c))
	c.Service = "hotrod/grid"
	r.want("ada")(logIn(r.sasl("server-name=grid"), from(here), "DIGEST-MD5", c))
	r.want("ada")(logIn(r.sasl(), from(here), "DIGEST-MD5", c))
	c.Service = "imap/grid"
	r.want("the digest-uri must be hotrod/")(logIn(r.sasl(), from(here), "DIGEST-MD5", c))
}

// salting returns the salt and the count that a name is challenged with, as after a restart.
func (r *rig) salting(name string) string {
	e, err := r.sasl().Begin(from(afar), "SCRAM-SHA-256")
	r.check(err)
	challenge, _, err := e.Step(r.Context(), []byte("n,,n="+name+",r=x"))
	r.check(err)
	return regexp.MustCompile(`s=[\w+/]{22}==,i=1000$`).FindString(string(challenge))
}

func TestAStrangersChallengeLooksLikeAUsers(t *testing.T) {
	r := newRig(t)
	if known, first, again, other := r.salting("ada"), r.salting("eve"), r.salting("eve"), r.salting("mal"); known == "" || first == "" || first != again || first == other {
		t.Errorf("a user gets %q, a stranger %q and then %q, and another %q", known, first, again, other)
	}
}

// Anyone gets a challenge, so one that followed from a password would let guesses at that be checked with no limit.
func TestAStrangersChallengeTellsNothingOfAPassword(t *testing.T) {
	r := newRig(t)
	before := r.salting("eve")
	for name := range r.passwords {
		r.passwords[name] = "another"
	}
	if after := r.salting("eve"); after != before {
		t.Errorf("with other passwords, %s becomes %s", before, after)
	}
	if r.cluster = "another"; r.salting("eve") == before {
		t.Error("it is the same with another key, so a stranger can make it too")
	}
}

func TestAnExchangeMayStartEmptyAndEndsOnce(t *testing.T) {
	r := newRig(t)
	e, err := r.sasl().Begin(from(here), "PLAIN")
	r.check(err)
	for i, want := range []any{nil, "ada", "the login is over"} {
		_, u, err := e.Step(t.Context(), []byte("\x00ada\x00" + password)[:min(i*100, 11)])
		r.want(want)(u, err)
	}
}

func TestAPasswordThatChangesDuringSCRAMIsRefused(t *testing.T) {
	r := newRig(t)
	e, err := r.sasl().Begin(from(here), "SCRAM-SHA-512")
	r.check(err)
	r.want(security.ErrRefused)(nil, as("ada", password).Prove(proof.SASL()[2], func(message string) (string, error) {
		challenge, _, err := e.Step(t.Context(), []byte(message))
		r.passwords["ada"] = "new"
		return string(challenge), err
	}))
}

func TestWhatIsOnOffer(t *testing.T) {
	const hashed = "SCRAM-SHA-512 SCRAM-SHA-384 SCRAM-SHA-256 SCRAM-SHA-1 DIGEST-SHA-512 DIGEST-SHA-384 DIGEST-SHA-256 DIGEST-SHA DIGEST-MD5"
	const properties = security.ByPassword | security.BySecret
	certified := security.Peer{Address: afar, Encrypted: true, Chain: chainOf("ada")}
	for _, c := range []struct {
		takes         security.Evidence
		peer          security.Peer
		setting, want string
	}{
		{properties, from(afar), "", hashed},
		{properties, from("::1"), "", hashed + " PLAIN"},
		{properties, certified, "", hashed + " PLAIN"},
		{security.ByPassword, from(afar), "", "PLAIN"},
		{anyEvidence, from(afar), "", "OAUTHBEARER " + hashed},
		{anyEvidence, certified, "", "EXTERNAL OAUTHBEARER " + hashed + " PLAIN"},
		{properties, from(afar), "mechanisms=PLAIN OAUTHBEARER SCRAM-SHA-1", "SCRAM-SHA-1 PLAIN"},
		{anyEvidence, certified, "policy=no-anonymous no-plain-text", "EXTERNAL " + hashed},
		{anyEvidence, certified, "policy=no-dictionary", "EXTERNAL OAUTHBEARER"},
		{anyEvidence, certified, "policy=no-active", "EXTERNAL"},
		{properties, from(afar), "qop=auth-conf auth", hashed},
		{properties, from(afar), "qop=auth-conf auth-int", "the SASL qop must include auth; use TLS in place of auth-int and auth-conf"},
		{anyEvidence, certified, "policy=forward-secrecy", "the SASL policy forward-secrecy leaves no mechanism on offer"},
		{anyEvidence, certified, "policy=none", `there is no SASL policy "none"`},
		{anyEvidence, certified, "mechanisms=PLAIN GS2-KRB5", `the mechanism "GS2-KRB5" needs Kerberos, which gridform does not have`},
		{security.ByToken, certified, "mechanisms=PLAIN", `the realm "default" can check none of the mechanisms PLAIN`},
	} {
		r := newRig(t)
		r.takes = c.takes
		var got string
		if s, err := NewSASL(r, r.options(c.setting)); err != nil {
			got = err.Error()
		} else {
			got = strings.Join(s.Mechanisms(c.peer), " ")
		}
		if got != c.want {
			t.Errorf("%+v gives %s", c, got)
		}
	}
}

func TestAMechanismThatIsNotOnOffer(t *testing.T) {
	r := newRig(t)
	s := r.sasl("mechanisms=EXTERNAL SCRAM-SHA-1 DIGEST-MD5")
	for _, mechanism := range []string{"PLAIN", "EXTERNAL", "GSSAPI"} {
		r.want("that mechanism is not on offer on this connection; these are: SCRAM-SHA-1, DIGEST-MD5")(logIn(s, from(here), mechanism, as("ada", password)))
	}
	r.want("this connector takes no password in clear; use the binary protocol")(s.Password(t.Context(), from(here), "ada", password))
	r.want("ada")(r.sasl().Password(t.Context(), from(afar), "ada", password))
}

// FuzzSASL holds that no messages but those with the password or the token log in.
func FuzzSASL(f *testing.F) {
	f.Add(uint8(1), "n,a=ada,\x01auth=Bearer x\x01\x01", "")
	f.Add(uint8(4), "n,,n=ada,r=x", "c=biws,r=x,p=AA==")
	f.Add(uint8(10), "", `username="ada",realm="default",nonce="x",nc=00000001,cnonce="y",digest-uri="hotrod/x",response=0,qop=auth`)
	f.Add(uint8(11), "\x00ada\x00x", "")
	f.Fuzz(func(t *testing.T, which uint8, first, second string) {
		r, p := newRig(t), from(here)
		p.Chain = chainOf("nobody")
		e, err := r.sasl().Begin(p, proof.SASL()[int(which)%len(proof.SASL())].Name)
		r.check(err)
		for _, message := range []string{first, second} {
			if _, u, _ := e.Step(t.Context(), []byte(message)); u != nil && !strings.Contains(message, password) && !strings.Contains(message, "token of") {
				t.Errorf("%q logs in", message)
			}
		}
	})
}
