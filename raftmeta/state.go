package raftmeta

import (
	"errors"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// Source is the way by which a change came.
type Source string

// The sources.
const (
	FromFiles Source = "files"
	FromREST  Source = "rest"
	FromGo    Source = "go"
)

// Entry is one cache or template.
type Entry struct {
	Name string
	// Node is the declaration as it was written, with its pinned settings resolved.
	Node *schema.Node
	// Problems are what this release cannot read of the stored declaration.
	Problems configparse.Diagnostics
	// Source is where Node came from.
	Source Source
	// FileDigest is the [Digest] of the files' declaration when it was last
	// applied, or "" if they have none. An API's edit lasts until that changes.
	FileDigest string
	// Remote declarations may not read the environment.
	Remote bool
	// Orphaned entries have left the files, and are kept for the sake of data.
	Orphaned bool
	// Volatile entries do not outlive the cluster.
	Volatile bool
	// Created is the revision that first had the entry. It tells a cache from
	// an earlier one of the same name.
	Created uint64

	stored wireNode
}

// Revision describes one accepted change.
type Revision struct {
	Number  uint64    `json:"number"`
	ID      string    `json:"id"`
	Source  Source    `json:"source"`
	Author  string    `json:"author"`
	Time    time.Time `json:"time"`
	Summary string    `json:"summary"`
}

// Change is a proposal. It is applied whole or not at all.
type Change struct {
	// Base is the revision that the change was made from.
	Base    uint64
	Source  Source
	Author  string
	Time    time.Time
	Summary string

	// Container, if not nil, replaces the container's settings.
	Container *schema.Node
	// FilesDigest, if not "", identifies the content of the files that is now applied.
	FilesDigest string
	Put         []*Entry
	Delete      []string
	// Starts ends [Cluster.Starting]. If the change does nothing else, it makes no revision.
	Starts bool
}

// IsEmpty reports whether the change leaves the definitions as they are.
func (c Change) IsEmpty() bool {
	return c.Container == nil && c.FilesDigest == "" && len(c.Put)+len(c.Delete) == 0
}

// ErrStale refuses a change that was not made from the current revision.
var ErrStale = errors.New("the configuration has changed in the meantime")

// State is what the cluster has agreed on. It never changes, and goroutines may share it.
type State struct {
	// Index is that of the last command in it, and only grows.
	Index uint64
	Cluster

	// Container is the cache-container element without its caches and
	// node-local settings. It is nil before the first revision.
	Container   *Entry
	FilesDigest string
	// History ends with the current revision.
	History []Revision

	entries map[string]*Entry
	names   []string // sorted
	undos   []undo   // one for each of History
	passed  []string // the digests that FilesDigest has been, the oldest first
}

// Revision returns the current revision, whose Number is 0 before the first change.
func (s *State) Revision() Revision {
	if len(s.History) == 0 {
		return Revision{}
	}
	return s.History[len(s.History)-1]
}

// Entry returns the cache or template with that name, or nil.
func (s *State) Entry(name string) *Entry { return s.entries[name] }

// Len returns the number of caches and templates.
func (s *State) Len() int { return len(s.names) }

// Entries yields the caches and templates in the order of their names.
func (s *State) Entries() iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) {
		for _, name := range s.names {
			if !yield(s.entries[name]) {
				return
			}
		}
	}
}

// With returns the state that a change leads to, for checking it before it is proposed.
func (s *State) With(c Change) *State { return s.next(c, "") }

func (s *State) next(c Change, id string) *State {
	next, number := *s, s.Revision().Number+1
	if c.Starts {
		if next.Starting = false; c.IsEmpty() {
			return &next
		}
	}
	next.remember(Revision{number, id, c.Source, c.Author, c.Time, c.Summary}, c)
	if c.Container != nil {
		next.Container = &Entry{Node: c.Container}
	}
	next.entries = make(map[string]*Entry, len(s.entries)+len(c.Put))
	maps.Copy(next.entries, s.entries)
	if len(c.Delete) > 0 {
		next.Tables = maps.Clone(s.Tables)
		for _, name := range c.Delete {
			delete(next.entries, name)
			delete(next.Tables, name)
		}
		gone := func(name string) bool { return next.entries[name] == nil }
		for _, names := range []*[]string{&next.names, &next.FrozenCaches, &next.DegradedCaches} {
			*names = slices.DeleteFunc(slices.Clone(*names), gone)
		}
	}
	var added []string
	for _, put := range c.Put {
		e := *put
		if old := next.entries[e.Name]; old != nil {
			e.Created = old.Created
		} else {
			e.Created, added = number, append(added, e.Name)
		}
		next.entries[e.Name] = &e
	}
	if added != nil {
		next.names = slices.Concat(next.names, added)
		slices.Sort(next.names)
	}
	return &next
}
