package grid

import (
	"cmp"
	"context"

	"github.com/gridform/gridform/runtime/internal/node"
)

// ChangeKind is what happened to a grid.
type ChangeKind string

// The kinds of change. A cache that is made anew stops and then starts.
const (
	CacheStarted ChangeKind = "cache started"
	CacheChanged ChangeKind = "cache changed"
	CacheStopped ChangeKind = "cache stopped"
	MemberJoined ChangeKind = "member joined" // or came back within reach
	MemberLeft   ChangeKind = "member left"   // or was lost
)

// Change is an event of a grid's caches or members.
type Change struct {
	Kind ChangeKind
	// Name is the cache's or the member's.
	Name string
}

// Listen calls fn with each change after it returns, one at a time and in a goroutine of
// its own, until ctx ends. While fn is busy, a change that is undone again goes unheard.
func (g *Grid) Listen(ctx context.Context, fn func(context.Context, Change)) *Listener {
	kinds := map[node.Verb]ChangeKind{
		node.Created: CacheStarted, node.Updated: CacheChanged, node.Removed: CacheStopped, node.Joined: MemberJoined, node.Left: MemberLeft,
	}
	since := g.node.Moment()
	return startListener(ctx, func(ctx context.Context) error {
		for c := range g.node.Changes(ctx, since) {
			if c.Definition == nil || !c.Definition.Template {
				fn(ctx, Change{kinds[c.Verb], c.Name})
			}
		}
		return cmp.Or(ctx.Err(), ErrClosed)
	})
}
