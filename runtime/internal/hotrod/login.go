package hotrod

import (
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/security"
)

func (c *call) authMechList() error {
	for _, name := range c.client.Mechanisms() {
		c.reply.Keys = append(c.reply.Keys, []byte(name))
	}
	return nil
}

// auth may wait on the connection's goroutine, since nothing else is served before it.
func (c *call) auth() (err error) {
	c.reply.Value, err = c.client.Step(c.ctx, c.Name, c.Value)
	// The Java client passes over a challenge that is marked as the last, and needs SCRAM's to trust the server.
	// It finishes OAUTHBEARER only on an empty one.
	c.reply.Last = !c.client.IsStranger() && len(c.reply.Value) == 0 && c.Name != "OAUTHBEARER"
	return err
}

// needOf adds what a request's options need to what its operation does.
func (c *call) needOf(op *operation) security.Permission {
	need := op.need
	if need == security.Write && c.Flags&wire.ReturnPrevious != 0 {
		need |= security.Read
	}
	if (c.Op == wire.TxPrepare || c.Op == wire.TxPrepare2) && len(c.Transaction.Writes) == 0 { // a reader asks whether the cache has transactions
		need = security.Some
	}
	if need == security.Listen && c.Filter.Name+c.Converter.Name != "" { // they see values
		need |= security.Read
	}
	if op.need == security.Listen && c.CurrentState {
		need |= security.BulkRead
	}
	if writes := security.Write | security.BulkWrite; need&writes != 0 && c.target != nil && c.target.cache == nil {
		need = need&^writes | security.Create // they are the schemas
	}
	return need
}

func (c *call) authorize(need security.Permission) error {
	if c.target == nil {
		return c.client.Check(c.server.node.View().Policy, security.Action{Need: need, Operation: c.Op.String(), Resource: c.Cache})
	}
	action := security.Action{Need: need, Operation: c.Op.String(), Resource: c.target.name}
	if c.target.cache != nil {
		action.Rule = c.target.cache.Rule
	}
	return c.client.Check(c.target.view.Policy, action)
}

// mayHear is asked for each batch of events, so that access which is taken away ends a listener.
func (l *listener) mayHear() bool {
	v, need := l.session.server.node.View(), security.Listen
	if l.filter != nil || l.converter != nil {
		need |= security.Read
	}
	return l.session.client.Granted(v.Policy, v.RuleOf(l.target.name)).Has(need)
}

// listenerKey keeps one user from replacing or removing another's listener.
type listenerKey struct{ user, id string }
