package rest

import (
	"fmt"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/security"
)

type fixedUser struct{ id *security.Identity }

func (u fixedUser) Identity() *security.Identity { return u.id }

func clientNamed(name string) *security.Client {
	return &security.Client{User: fixedUser{&security.Identity{Name: name}}, Peer: security.Peer{Address: "here"}}
}

func at(now time.Time) func() time.Time { return func() time.Time { return now } }

func TestASessionEnds(t *testing.T) {
	var all sessions
	began := time.Unix(0, 0)
	idle, busy := all.begin(clientNamed("ada"), began), all.begin(clientNamed("ada"), began)
	if all.resume(busy, "elsewhere", at(began)) != nil || all.resume("", "here", at(began)) != nil {
		t.Error("another address or token has the session")
	}
	if all.resume(idle, "here", at(began.Add(sessionIdle+time.Second))) != nil {
		t.Error("an idle session goes on")
	}
	for age := time.Duration(0); age <= sessionLife+sessionIdle; age += sessionIdle {
		if goesOn := all.resume(busy, "here", at(began.Add(age))) != nil; goesOn != (age <= sessionLife) {
			t.Errorf("after %v, a session in use goes on: %v", age, goesOn)
		}
	}
}

func TestSessionsAreBounded(t *testing.T) {
	var all sessions
	now := time.Unix(0, 0)
	begin := func(name string) string {
		now = now.Add(time.Millisecond)
		return all.begin(clientNamed(name), now)
	}
	other, first := begin("bob"), begin("ada")
	for range maxUserSessions {
		begin("ada")
	}
	if all.resume(first, "here", at(now)) != nil || all.resume(other, "here", at(now)) == nil {
		t.Error("a user's many sessions must end its own first, and no other's")
	}
	for i := len(all.byToken); i < maxSessions; i++ {
		all.byToken[[32]byte{byte(i), byte(i >> 8)}] = &session{clientNamed("").User, fmt.Sprint(i), "here", now, now}
	}
	if last := begin("eve"); len(all.byToken) != maxSessions || all.resume(last, "here", at(now)) == nil {
		t.Errorf("there are %d sessions", len(all.byToken))
	}
}
