package node

import (
	"cmp"
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/templates"
)

// Past is a revision, with what it did to the container, the caches and the templates.
type Past struct {
	raftmeta.Revision
	// Changes are in effective settings, by this node's present properties.
	Changes []templates.Step `json:"changes"`
	Edits   []Edit           `json:"edits"`
}

// Edit is a declaration before and after a revision, in YAML and with its secrets masked.
// A text is "" where there was no declaration, and the name is "" for the container.
type Edit struct {
	Name   string `json:"name"`
	Before string `json:"before"`
	After  string `json:"after"`
}

// Past reports false if the revision is not in the history.
func (n *Node) Past(revision uint64) (Past, bool) {
	n.mu.Lock()
	scope, state := n.applied.scope, n.View().State
	n.mu.Unlock()
	before, after, ok := state.Around(revision)
	if !ok {
		return Past{}, false
	}
	resolver := templates.NewResolver(scope)
	from, _ := resolve(resolver, before) // what has problems is compared as far as it goes
	to, _ := resolve(resolver, after)
	past := Past{
		Revision: state.History[slices.IndexFunc(state.History, func(r raftmeta.Revision) bool { return r.Number == revision })],
		Changes:  append([]templates.Step{}, templates.Plan(from, to)...), Edits: []Edit{},
	}
	compare := func(name string, old, now *raftmeta.Entry) {
		if old != now && (old == nil || now == nil || raftmeta.Digest(old.Node) != raftmeta.Digest(now.Node)) {
			past.Edits = append(past.Edits, Edit{name, Written(old), Written(now)})
		}
	}
	if revision == 1 { // nothing came before it
		compare("", nil, after.Container)
	} else {
		compare("", before.Container, after.Container)
	}
	for e := range after.Entries() {
		compare(e.Name, before.Entry(e.Name), e)
	}
	for e := range before.Entries() {
		if after.Entry(e.Name) == nil {
			compare(e.Name, e, nil)
		}
	}
	slices.SortFunc(past.Edits, func(a, b Edit) int { return cmp.Compare(a.Name, b.Name) })
	return past, true
}

// Written returns a declaration in YAML with its secrets masked, or "" for nil.
func Written(e *raftmeta.Entry) string {
	if e == nil {
		return ""
	}
	return string(configparse.Write(e.Node.MaskedLiterals(), configparse.YAML))
}
