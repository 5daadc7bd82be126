package login

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/security"
)

func TestGuessesAreSlowedWhereTheyComeFrom(t *testing.T) {
	for _, mechanism := range []string{"PLAIN", "SCRAM-SHA-1", "DIGEST-MD5"} {
		r := newRig(t)
		s := r.sasl("mechanisms=" + mechanism)
		try := func(address, name, password string, want any) {
			t.Helper()
			r.want(want)(logIn(s, from(address), mechanism, as(name, password)))
		}
		for i := range userBurst {
			try(fmt.Sprint("2001:db8::", i), "ada", password, "ada") // which forgives nothing
			try(fmt.Sprint("2001:db8::", i), "ada", "guess", security.ErrRefused)
		}
		try("2001:db8::ffff", "ada", password, security.ErrThrottled)
		try("2001:db8::ffff", "bob", password, "bob")
		try("2001:db8:0:1::1", "ada", password, "ada")
		r.now = r.now.Add(userInterval)
		try("2001:db8::1", "ada", password, "ada")
		try("2001:db8::1", "ada", "guess", security.ErrRefused)
		try("2001:db8::1", "ada", "guess", security.ErrThrottled)
	}
}

func TestASprayOfNamesSparesThoseWhoHaveLoggedIn(t *testing.T) {
	r := newRig(t)
	s := r.sasl()
	r.want("ada")(s.Password(t.Context(), from(afar), "ada", password))
	for i := range addressBurst {
		r.want(security.ErrRealmDown)(s.Password(t.Context(), from(afar), "down", password)) // which is not the client's failure
		r.want(security.ErrRefused)(s.Password(t.Context(), from(afar), fmt.Sprint(i), password))
	}
	r.checking = func() { t.Error("a throttled login reached the realm") }
	r.want(security.ErrThrottled)(s.Password(t.Context(), from(afar), "bob", password))
	r.checking = func() {}
	r.want("ada")(s.Password(t.Context(), from(afar), "ada", password))
	r.want("bob")(s.Password(t.Context(), from(here), "bob", password))
	r.now = r.now.Add(addressInterval)
	r.want("bob")(s.Password(t.Context(), from(afar), "bob", password))
}

// leave begins a login as ada, sends any more messages, and gives up. It returns the error of the beginning.
func (r *rig) leave(s security.SASL, address string, more ...string) error {
	e, err := s.Begin(from(address), "SCRAM-SHA-256")
	r.check(err)
	defer e.Abandon()
	_, _, err = e.Step(r.Context(), []byte("n,,n=ada,r=nonce"))
	for _, message := range more {
		if _, _, refusal := e.Step(r.Context(), []byte(message)); refusal == nil {
			r.Errorf("%.20q was taken", message)
		}
	}
	return err
}

func TestLoginsThatAreLeftUnfinishedAreSlowed(t *testing.T) {
	for name, more := range map[string][]string{
		"by silence": nil, "by beginning again": {"n,,n=ada,r=nonce"}, "by too long a message": {strings.Repeat("x", security.MaxLoginRequest+1)},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			s := r.sasl()
			for range addressBurst {
				r.check(r.leave(s, afar, more...))
			}
			r.want(security.ErrThrottled)(nil, r.leave(s, afar))
			r.check(r.leave(s, here))
		})
	}
}

func TestALoginThatEndsIsNotCountedAsLeft(t *testing.T) {
	r := newRig(t)
	s := r.sasl()
	for i := range addressBurst - 1 {
		r.want("ada")(logIn(s, from(afar), "SCRAM-SHA-1", as("ada", password)))
		r.want(security.ErrRefused)(logIn(s, from(afar), "SCRAM-SHA-1", as(fmt.Sprint(i), password)))
	}
	r.want("bob")(logIn(s, from(afar), "SCRAM-SHA-1", as("bob", password)))
}

func TestThoseWhoAreSparedLockNoOneOutForLong(t *testing.T) {
	r := newRig(t)
	s := r.sasl()
	r.want("ada")(s.Password(t.Context(), from(afar), "ada", password))
	for range 2 * addressBurst {
		r.check(r.leave(s, afar))
	}
	for range userBurst {
		r.want(security.ErrRefused)(s.Password(t.Context(), from(afar), "ada", "old"))
	}
	r.want(security.ErrThrottled)(s.Password(t.Context(), from(afar), "bob", password))
	r.now = r.now.Add(addressInterval)
	r.want("bob")(s.Password(t.Context(), from(afar), "bob", password))
}

func TestASlowCheckIsJudgedAsOfItsEnd(t *testing.T) {
	r := newRig(t)
	s := r.sasl()
	r.checking = func() {
		r.checking, r.now = func() {}, r.now.Add(time.Second)
		for range userBurst - 1 {
			r.want(security.ErrRefused)(s.Password(t.Context(), from(afar), "ada", "old"))
		}
	}
	r.want("ada")(s.Password(t.Context(), from(afar), "ada", password))
}

func TestGuessesMadeAtOnceLearnNoMore(t *testing.T) {
	for _, last := range []string{password, "guess"} {
		r := newRig(t)
		s := r.sasl()
		r.checking = func() { // the others overtake the last
			r.checking = func() {}
			for range userBurst {
				r.want(security.ErrRefused)(s.Password(t.Context(), from(afar), "ada", "guess"))
			}
		}
		r.want(security.ErrThrottled)(s.Password(t.Context(), from(afar), "ada", last))
	}
}

func TestRecentIsBounded(t *testing.T) {
	var r recent[int, int]
	for i := range 5 * generation {
		r.put(i, i)
		if _, kept := r.get(max(i-generation, 0)); !kept || len(r.young)+len(r.old) > 2*generation {
			t.Fatalf("after %d it has %d, and the last generation: %v", i, len(r.young)+len(r.old), kept)
		}
	}
}
