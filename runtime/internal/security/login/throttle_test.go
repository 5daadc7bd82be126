package login

import (
	"fmt"
	"testing"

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

func TestLoginsThatAreLeftUnfinishedAreSlowed(t *testing.T) {
	r := newRig(t)
	s := r.sasl()
	begin := func(address string) error {
		e, err := s.Begin(from(address), "SCRAM-SHA-256")
		if err == nil {
			_, _, err = e.Step(t.Context(), []byte("n,,n=ada,r=nonce"))
			e.Abandon()
		}
		return err
	}
	for i := range addressBurst {
		if err := begin(afar); err != nil {
			t.Fatalf("login %d: %v", i, err)
		}
	}
	r.checking = func() { t.Error("a throttled login reached the realm") }
	r.want(security.ErrThrottled)(nil, begin(afar))
	r.checking = func() {}
	if err := begin(here); err != nil {
		t.Errorf("from another address: %v", err)
	}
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
