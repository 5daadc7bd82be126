package hotrod

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/tx"
)

// xid returns the request's XA id as an operator sees it.
func (c *call) xid() string {
	t := &c.Transaction
	return fmt.Sprintf("xa:%d:%x:%x", t.Format, t.Global, t.Branch)
}

// parseXID reports false for the id of a transaction that a Go program prepared.
func parseXID(text string) (id wire.Transaction, ok bool) {
	parts := strings.Split(text, ":")
	if len(parts) != 4 || parts[0] != "xa" {
		return id, false
	}
	format, formatErr := strconv.ParseInt(parts[1], 10, 32)
	global, globalErr := hex.DecodeString(parts[2])
	branch, branchErr := hex.DecodeString(parts[3])
	return wire.Transaction{Format: int32(format), Global: global, Branch: branch}, errors.Join(formatErr, globalErr, branchErr) == nil
}

// items returns the request's writes as the cache is to have them.
func (c *call) items() (items []ledger.Item, err error) {
	for _, write := range c.Transaction.Writes {
		expiry := write.At(c.Version, c.server.node.Now)
		w := cache.Write{Remove: write.Control&wire.TxRemove != 0, Lifespan: expiry.Lifespan, MaxIdle: expiry.MaxIdle}
		key, err := c.target.KeyIn.Apply(write.Key)
		if err == nil && !w.Remove {
			w.Value, err = c.target.ValueIn.Apply(write.Value)
		}
		if err != nil {
			return nil, err
		}
		w.Value = bytes.Clone(w.Value) // or each would keep the whole request
		item := c.target.cache.ItemOf(bytes.Clone(key), w)
		if write.Control&wire.TxNotRead == 0 {
			item.Seen = &ledger.Seen{Found: write.Control&wire.TxAbsent == 0, Version: write.VersionRead}
		}
		items = append(items, item)
	}
	return items, nil
}

// prepareTransaction fails for a cache with no transactions, which is how a client, sending no writes, finds that out.
func (c *call) prepareTransaction() error {
	const longest = 24 * time.Hour
	if c.target.cache == nil {
		return fmt.Errorf("%w: the schemas have no transactions", tx.ErrRefused)
	}
	items, err := c.items()
	if err != nil {
		return err
	}
	t, manager := &c.Transaction, c.server.node.Transactions()
	terms := tx.Terms{XID: c.xid(), Recoverable: t.Recoverable, Timeout: time.Duration(min(t.Timeout, longest.Milliseconds())) * time.Millisecond, Allow: c.mayWrite}
	switch err = manager.PrepareBranch(c.ctx, terms, c.target.cache.Cache, items); {
	case errors.Is(err, tx.ErrConflict), errors.Is(err, cache.ErrLocked):
		c.reply.XA = wire.XARolledBack
	case err != nil: // the client rolls back too, and logs the cause
		return err
	case len(items) == 0:
		c.reply.XA = wire.XAReadOnly
	case t.OnePhase:
		if err = manager.Complete(c.ctx, terms.XID, true, c.mayWrite); !errors.Is(err, tx.ErrRolledBack) {
			return err
		}
		c.reply.XA = wire.XARolledBack
	}
	return nil
}

// mayWrite implements [tx.Allow].
func (c *call) mayWrite(name string) error {
	v := c.server.node.View()
	return c.client.Check(v.Policy, security.Action{Need: security.Write, Operation: c.Op.String(), Resource: name, Rule: v.RuleOf(name)})
}

// completeTransaction gives every failure a code, since the Java client takes an error for a rollback.
func (c *call) completeTransaction() error {
	switch err := c.server.node.Transactions().Complete(c.ctx, c.xid(), c.Op == wire.TxCommit, c.mayWrite); {
	case err == nil:
	case errors.Is(err, tx.ErrUnknown):
		c.reply.XA = wire.XAUnknown
	case errors.Is(err, tx.ErrRolledBack):
		c.reply.XA = wire.XAHeuristicRollback
	case errors.Is(err, tx.ErrCommitted):
		c.reply.XA = wire.XAHeuristicCommit
	case errors.Is(err, tx.ErrInDoubt):
		c.server.opts.Log.Warn("a client's transaction stays in doubt", "xid", c.xid(), "error", err)
		c.reply.XA = wire.XAUnavailable
	default:
		return err
	}
	return nil
}

func (c *call) forgetTransaction() error {
	if err := c.server.node.Transactions().Forget(c.ctx, c.xid(), c.mayWrite); !errors.Is(err, tx.ErrUnknown) {
		return err
	}
	return nil
}

// recoverTransactions waits for a silent node to answer or be found down, since the Java client takes an error for an empty list.
func (c *call) recoverTransactions() error {
	const patience, pause = 15 * time.Second, 100 * time.Millisecond
	v, manager := c.server.node.View(), c.server.node.Transactions()
	allow := func(name string) error {
		if !c.client.Granted(v.Policy, v.RuleOf(name)).Has(security.Write) {
			return security.ErrDenied
		}
		return nil
	}
	until := time.Now().Add(patience)
	doubts, err := manager.InDoubt(c.ctx, allow)
	for errors.Is(err, tx.ErrInDoubt) && c.ctx.Err() == nil && time.Now().Before(until) {
		time.Sleep(pause)
		doubts, err = manager.InDoubt(c.ctx, allow)
	}
	for _, d := range doubts {
		if id, ok := parseXID(d.XID); ok && d.Recoverable {
			c.reply.InDoubt = append(c.reply.InDoubt, id)
		}
	}
	return err
}
