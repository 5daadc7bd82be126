package raftmeta

import (
	"cmp"
	"slices"
)

// The bounds of the past that a state carries.
const (
	maxHistory     = 100    // revisions
	maxUndoEntries = 50_000 // definitions that those replaced
	maxPassed      = 1000   // contents of the files
)

// undo is what one revision replaced.
type undo struct {
	container *Entry
	replaced  []*Entry
	added     []string
}

// remember adds a revision to the history of s, which is a copy that c has not changed yet.
func (s *State) remember(r Revision, c Change) {
	var u undo
	if c.Container != nil {
		u.container = s.Container
	}
	touched := slices.Clone(c.Delete)
	for _, e := range c.Put {
		touched = append(touched, e.Name)
	}
	slices.Sort(touched)
	for _, name := range slices.Compact(touched) {
		if old := s.Entry(name); old != nil {
			u.replaced = append(u.replaced, old)
		} else {
			u.added = append(u.added, name)
		}
	}
	first, held := len(s.undos), len(u.replaced)
	for ; first > 0 && len(s.undos)-first+1 < maxHistory; first-- {
		if held += len(s.undos[first-1].replaced); held > maxUndoEntries {
			break
		}
	}
	s.History, s.undos = append(slices.Clone(s.History[first:]), r), append(slices.Clone(s.undos[first:]), u)

	if c.FilesDigest != "" {
		s.FilesDigest = c.FilesDigest
		s.passed = append(slices.Clone(s.passed[max(len(s.passed)-maxPassed+1, 0):]), c.FilesDigest)
	}
}

// Passed reports whether the files of the cluster have had a content.
func (s *State) Passed(digest string) bool { return slices.Contains(s.passed, digest) }

// Since returns what has changed after a revision, as it was then: the container,
// or nil if that is the same, and the entries by name, with nil for one that did
// not exist. It reports false if the revision is not in the history.
func (s *State) Since(revision uint64) (container *Entry, entries map[string]*Entry, ok bool) {
	at := slices.IndexFunc(s.History, func(r Revision) bool { return r.Number == revision })
	if at < 0 {
		return nil, nil, false
	}
	container, entries = undone(s.undos[at+1:])
	return container, entries, true
}

// Around returns states with the container, caches and templates as they were just before and just after a
// revision. Nothing else in them is of that time. It reports false if the revision is not in the history.
func (s *State) Around(revision uint64) (before, after *State, ok bool) {
	at := slices.IndexFunc(s.History, func(r Revision) bool { return r.Number == revision })
	if at < 0 {
		return nil, nil, false
	}
	without := func(undos []undo) *State {
		container, entries := undone(undos)
		then := &State{Container: cmp.Or(container, s.Container)}
		for _, e := range s.ordered {
			if _, changed := entries[e.Name]; !changed {
				then.ordered = append(then.ordered, e)
			}
		}
		for _, e := range entries {
			if e != nil {
				then.ordered = append(then.ordered, e)
			}
		}
		slices.SortFunc(then.ordered, func(a, b *Entry) int { return cmp.Compare(a.Name, b.Name) })
		return then
	}
	return without(s.undos[at:]), without(s.undos[at+1:]), true
}

// undone returns what some revisions replaced, as [State.Since] does.
func undone(undos []undo) (container *Entry, entries map[string]*Entry) {
	entries = map[string]*Entry{}
	for _, u := range slices.Backward(undos) {
		if u.container != nil {
			container = u.container
		}
		for _, e := range u.replaced {
			entries[e.Name] = e
		}
		for _, name := range u.added {
			entries[name] = nil
		}
	}
	return container, entries
}
