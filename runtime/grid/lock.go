package grid

import (
	"context"
	"maps"
	"slices"

	"github.com/gridform/gridform/runtime/internal/lock"
	"github.com/gridform/gridform/runtime/internal/node"
)

// The errors of clustered locks, to be tested with errors.Is.
var (
	// ErrNoLock means that no lock has a name.
	ErrNoLock = lock.ErrNotFound
	// ErrLockHeld comes from [ClusteredLock.TryLock] if the lock is not free.
	ErrLockHeld = lock.ErrLocked
	// ErrLockLost says that a lease ended before it was unlocked.
	ErrLockLost = lock.ErrLost
)

// CreateLock adds a lock on every node, until the whole cluster stops. If there is one of the name, the error is [ErrExists].
func (g *Grid) CreateLock(ctx context.Context, name string) error {
	return g.node.DefineLock(ctx, g.request(), name)
}

// RemoveLock drops a lock that the files do not declare. Its holder loses it.
func (g *Grid) RemoveLock(ctx context.Context, name string) error {
	return g.node.RemoveLock(ctx, g.request(), name)
}

// LockNames returns the names of the locks, sorted.
func (g *Grid) LockNames() []string {
	return slices.Sorted(maps.Keys(g.node.View().State.Primitives.Locks))
}

// ClusteredLock is a lock that one caller in the cluster holds at a time. It is not reentrant, and is safe for concurrent use.
type ClusteredLock struct {
	node *node.Node
	name string
}

// ClusteredLock returns the lock with a name.
func (g *Grid) ClusteredLock(name string) (*ClusteredLock, error) {
	if _, err := g.node.View().Locks(name); err != nil {
		return nil, err
	}
	return &ClusteredLock{g.node, name}, nil
}

func onLock[T any](ctx context.Context, l *ClusteredLock, do func(*lock.Table, context.Context, string) (T, error)) (result T, err error) {
	table, err := l.node.View().Locks(l.name)
	if err != nil {
		return result, err
	}
	return do(table, ctx, l.name)
}

// Lock waits for the lock, in turn. ctx bounds only the wait.
func (l *ClusteredLock) Lock(ctx context.Context) (*Lease, error) {
	return leaseOf(onLock(ctx, l, (*lock.Table).Lock))
}

// TryLock takes the lock if it is free, and otherwise fails with [ErrLockHeld].
func (l *ClusteredLock) TryLock(ctx context.Context) (*Lease, error) {
	return leaseOf(onLock(ctx, l, (*lock.Table).TryLock))
}

// IsLocked reports whether anyone holds the lock.
func (l *ClusteredLock) IsLocked(ctx context.Context) (bool, error) {
	return onLock(ctx, l, (*lock.Table).IsLocked)
}

// ForceRelease frees the lock whoever holds it, and reports whether anyone did. The holder learns of that only afterwards.
func (l *ClusteredLock) ForceRelease(ctx context.Context) (bool, error) {
	return onLock(ctx, l, (*lock.Table).ForceRelease)
}

// Lease is one hold of a lock, which its node renews until Unlock. It is safe for concurrent use.
type Lease struct{ held *lock.Lease }

func leaseOf(held *lock.Lease, err error) (*Lease, error) {
	if err != nil {
		return nil, err
	}
	return &Lease{held}, nil
}

// Token returns the fencing token, which is above that of every earlier lease of the lock, and fits an int64.
// What the lock guards should refuse a token below the highest that it has seen.
func (l *Lease) Token() uint64 { return l.held.Token() }

// Context ends with the lease, so do the guarded work under it. Unless that was by Unlock, its cause is [ErrLockLost].
func (l *Lease) Context() context.Context { return l.held.Context() }

// Unlock frees the lock, and goes on with that if ctx ends first. It fails with [ErrLockLost] if the lease had ended.
func (l *Lease) Unlock(ctx context.Context) error { return l.held.Unlock(ctx) }
