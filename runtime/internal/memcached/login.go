package memcached

import (
	"bytes"
	"errors"
	"strings"

	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
)

func (c *session) authorize(v *node.View, need security.Permission) error {
	action := security.Action{Need: need, Operation: "command", Resource: c.server.opts.Cache}
	if v == c.view {
		action.Rule = c.cache.Rule
	} else {
		action.Rule = v.RuleOf(action.Resource)
	}
	return c.client.Check(v.Policy, action)
}

func (c *session) mayReport(group string) error {
	if group == "reset" {
		return c.authorize(c.server.node.View(), security.Admin)
	}
	return c.authorize(c.server.node.View(), security.Monitor)
}

func isRefusal(err error) bool {
	return errors.Is(err, security.ErrDenied) || errors.Is(err, security.ErrNoLogin)
}

// login answers the binary protocol's three requests of SASL.
func (c *session) login(r *frame) error {
	if c.client.Gate.SASL == nil {
		return errUnknownCommand // which is how clients know that there is no login
	}
	if r.op == opSASLList {
		c.respond(r, frame{value: []byte(strings.Join(c.client.Mechanisms(), " "))})
		return nil
	}
	if r.op == opSASLAuth {
		c.client.Restart()
	}
	challenge, err := c.client.Step(c.ctx, string(r.key), r.value)
	switch {
	case err != nil:
		c.respond(r, frame{status: statusAuthError, value: []byte(oneLine(err))})
	case c.client.IsStranger():
		c.respond(r, frame{status: statusAuthContinue, value: challenge})
	default:
		c.respond(r, frame{value: challenge})
	}
	return nil
}

// login takes the value of a stranger's set, which is a user, a space and a password.
func (t *text) login(value []byte) {
	user, password, _ := bytes.Cut(value, []byte(" "))
	if err := t.client.Password(t.ctx, string(user), string(password)); err != nil {
		t.reply("CLIENT_ERROR authentication failure: " + oneLine(err))
	} else {
		t.reply("STORED")
	}
}
