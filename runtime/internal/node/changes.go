package node

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// Verb is what happened to a definition or a member.
type Verb string

// The verbs.
const (
	Created Verb = "create"
	Updated Verb = "update"
	Removed Verb = "remove"
	Joined  Verb = "join"
	Left    Verb = "leave"
)

// Change is something that happened to the cluster, as this node saw it.
type Change struct {
	Verb Verb
	Name string
	// Definition is nil for a member. After a removal it is the last that there was.
	Definition *schema.Definition
}

// Moment is the definitions and the members at one time. The zero value has none.
type Moment struct {
	view    *View
	members []raftmeta.Member
}

// Moment returns the present one.
func (n *Node) Moment() Moment { return Moment{n.View(), n.cluster.Roster().Live()} }

// Changes yields what has happened since a moment, until ctx ends or the node closes. It
// compares states and queues nothing, so a slow reader misses only what has been undone meanwhile.
func (n *Node) Changes(ctx context.Context, since Moment) iter.Seq[Change] {
	return func(yield func(Change) bool) {
		for {
			changed, now := n.reconciled.Next(), n.Moment()
			gone, come := missing(since.members, now.members, Left), missing(now.members, since.members, Joined)
			for _, c := range slices.Concat(gone, come, definitionChanges(cmp.Or(since.view, &View{}), now.view)) {
				if !yield(c) {
					return
				}
			}
			since = now
			select {
			case <-changed:
			case <-ctx.Done():
				return
			case <-n.ctx.Done():
				return
			}
		}
	}
}

func missing(members, from []raftmeta.Member, verb Verb) (changes []Change) {
	for _, m := range members {
		if !slices.ContainsFunc(from, func(other raftmeta.Member) bool { return other.Holder == m.Holder }) {
			changes = append(changes, Change{Verb: verb, Name: m.Name})
		}
	}
	return changes
}

// definitionChanges gives a cache that was made anew as a removal and a creation.
func definitionChanges(old, next *View) (changes []Change) {
	if old == next {
		return nil
	}
	// in returns what a definition of one view is in another, if it is still the same cache or template.
	in := func(other, own *View, def *schema.Definition) *schema.Definition {
		if other.State == nil || other.State.Run != own.State.Run {
			return nil
		}
		then, now := other.Config.Definition(def.Name), other.State.Entry(def.Name)
		if then == nil || now == nil || now.Created != own.State.Entry(def.Name).Created || then.Template != def.Template {
			return nil
		}
		return then
	}
	if old.State != nil {
		for def := range old.Config.Definitions() {
			if in(next, old, def) == nil {
				changes = append(changes, Change{Removed, def.Name, def})
			}
		}
	}
	for def := range next.Config.Definitions() {
		if was := in(old, next, def); was == nil {
			changes = append(changes, Change{Created, def.Name, def})
		} else if was != def && len(templates.Diff(was.Node, def.Node)) > 0 {
			changes = append(changes, Change{Updated, def.Name, def})
		}
	}
	return changes
}
