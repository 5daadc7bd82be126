package security

import (
	"context"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/runtime/internal/clientconn"
)

// patient is a mechanism that challenges until it hears "done". It counts the exchanges that were abandoned.
type patient struct {
	SASL
	abandoned int
}

func (p *patient) Begin(Peer, string) (Exchange, error) { return p, nil }
func (p *patient) Abandon()                             { p.abandoned++ }

func (p *patient) Step(_ context.Context, response []byte) ([]byte, User, error) {
	if string(response) == "done" {
		return nil, &user{&Identity{Name: "ada"}}, nil
	}
	return []byte("more"), nil, nil
}

func TestHowALoginEnds(t *testing.T) {
	for name, tc := range map[string]struct {
		steps     [][2]string // a mechanism and a message
		abandoned int
		lasts     time.Duration
	}{
		"it never begins":     {nil, 0, LoginTime},
		"it is left":          {[][2]string{{"A", "first"}, {"A", "second"}}, 1, LoginTime},
		"it is finished":      {[][2]string{{"A", "first"}, {"A", "done"}}, 0, time.Hour},
		"another replaces it": {[][2]string{{"A", "first"}, {"B", "done"}}, 1, time.Hour},
	} {
		synctest.Test(t, func(t *testing.T) {
			ours, theirs := net.Pipe()
			mechanism, began := new(patient), time.Now()
			s := (&Gate{SASL: mechanism}).Admit(clientconn.New(ours, nil, clientconn.Limits{}), "hotrod")
			for _, step := range tc.steps {
				if _, err := s.Step(t.Context(), step[0], []byte(step[1])); err != nil {
					t.Fatal(err)
				}
			}
			if err := theirs.SetDeadline(began.Add(time.Hour)); err != nil {
				t.Fatal(err)
			}
			_, _ = io.ReadAll(theirs) // it ends either way, and the time tells how
			if s.Close(); mechanism.abandoned != tc.abandoned || time.Since(began) != tc.lasts {
				t.Errorf("%s: %d exchanges are abandoned, and the connection lasts %v", name, mechanism.abandoned, time.Since(began))
			}
		})
	}
}
