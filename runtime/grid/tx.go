package grid

import (
	"context"
	"fmt"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/tx"
)

// The errors of transactions, and of flags.
var (
	// ErrConflict means that a transaction was rolled back, and may succeed if it is run again.
	ErrConflict = tx.ErrConflict
	// ErrDeadlock comes with ErrConflict, to the youngest of transactions that wait for each other.
	ErrDeadlock = tx.ErrDeadlock
	// ErrLocked means that a transaction held a key for longer than the acquire-timeout. The operation had no effect.
	ErrLocked = cache.ErrLocked
	// ErrInDoubt means that a transaction commits whole or not at all, and that it is not known which.
	ErrInDoubt = tx.ErrInDoubt
	// ErrTxOver refuses a transaction that has ended. It wraps the cause of a rollback.
	ErrTxOver = tx.ErrOver
	// ErrTxRefused refuses what a cache's settings, or a limit, do not allow in a transaction.
	ErrTxRefused = tx.ErrRefused
	// ErrNeedsTx refuses a write outside any transaction, to a cache that has no auto-commit.
	ErrNeedsTx = cache.ErrNeedsTransaction
	// ErrNoTx means that no prepared transaction has an id, or has had it lately.
	ErrNoTx = tx.ErrUnknown
	// ErrCommitted refuses to roll back a prepared transaction that has been committed.
	ErrCommitted = tx.ErrCommitted
	// ErrRolledBack refuses to commit one that has been rolled back.
	ErrRolledBack = tx.ErrRolledBack
	// ErrFull refuses a write that would pass the bound of a cache whose when-full is EXCEPTION,
	// or that needs more memory on a node that is near the limit of its cgroup or GOMEMLIMIT.
	ErrFull = cache.ErrFull
	// ErrNotOwner refuses a [LocalOnly] write on a node that holds no copy of the key.
	ErrNotOwner = cache.ErrNotOwner
)

// Tx is a transaction over any of a grid's caches that have a transaction mode. It may have 100,000 keys
// and 64 MiB. It is safe for concurrent use. An operation that fails rolls it back.
type Tx struct{ tx *tx.Tx }

// Transact commits what fn does, unless fn fails or panics. After [ErrConflict] it
// runs fn again, up to a hundred times, so fn should change nothing else.
func (g *Grid) Transact(ctx context.Context, fn func(*Tx) error) error {
	return g.node.Transactions().Run(ctx, func(t *tx.Tx) error { return fn(&Tx{t}) })
}

// Begin starts a transaction. It is rolled back if ctx ends, or its caches' complete-timeout passes, before it commits.
func (g *Grid) Begin(ctx context.Context) (*Tx, error) {
	t, err := g.node.Transactions().Begin(ctx)
	if err != nil {
		return nil, err
	}
	return &Tx{t}, nil
}

// Commit makes all the writes or none. Any error but [ErrInDoubt] means none.
func (t *Tx) Commit(ctx context.Context) error { return t.tx.Commit(ctx) }

// Rollback drops the writes and the locks. It does nothing after Commit or Prepare, and so can be deferred.
func (t *Tx) Rollback() { t.tx.Rollback() }

// Prepare is the first phase of a commit that a manager of several resources decides. It keeps the locks until
// [Grid.CommitPrepared] or [Grid.RollbackPrepared] is given the id, which is text, on any node. The caches must be
// NON_DURABLE_XA or FULL_XA. It reports false if there was nothing to commit, and so no second phase.
func (t *Tx) Prepare(ctx context.Context, id string) (bool, error) { return t.tx.Prepare(ctx, id) }

// CommitPrepared commits a prepared transaction. It may be called again.
func (g *Grid) CommitPrepared(ctx context.Context, id string) error {
	return g.node.Transactions().Complete(ctx, id, true, nil)
}

// RollbackPrepared rolls a prepared transaction back. It may be called again.
func (g *Grid) RollbackPrepared(ctx context.Context, id string) error {
	return g.node.Transactions().Complete(ctx, id, false, nil)
}

// PreparedTx is a transaction that waits for its second phase.
type PreparedTx struct {
	ID     string
	Caches []string
	Began  time.Time
}

// Prepared lists the cluster's prepared transactions, those of Hot Rod clients too.
func (g *Grid) Prepared(ctx context.Context) ([]PreparedTx, error) {
	doubts, err := g.node.Transactions().InDoubt(ctx, nil)
	var all []PreparedTx
	for _, d := range doubts {
		all = append(all, PreparedTx{d.XID, d.Caches, d.Began})
	}
	return all, err
}

// In returns a handle whose operations are part of a transaction of the same grid.
// Its Clear is refused, and its Evict, Listen and PutForExternalRead act at once.
func (c *Cache[K, V]) In(t *Tx) *Cache[K, V] {
	within := *c
	within.tx = t
	return &within
}

// Lock takes the locks of keys in a pessimistic cache, until the transaction of [Cache.In] ends.
// It reports false only if [FailSilently] hides why it could not.
func (c *Cache[K, V]) Lock(ctx context.Context, keys ...K) (bool, error) {
	if c.tx == nil {
		return false, fmt.Errorf("%w: a lock belongs to a transaction; use In", ErrTxRefused)
	}
	for _, key := range keys {
		k, err := encode(c.keys, "key", key)
		if err != nil {
			return false, err
		}
		if held, err := c.tx.tx.On(c.cache, c.flags).Lock(ctx, k); !held {
			return false, err
		}
	}
	return true, nil
}
