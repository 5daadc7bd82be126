package raftmeta

import (
	"errors"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// Source is the way by which a change came.
type Source string

// The sources.
const (
	// FromMemcached is the cache that a memcached connector makes for its first client.
	FromMemcached Source = "memcached"

	FromFiles  Source = "files"
	FromREST   Source = "rest"
	FromHotRod Source = "hotrod"
	FromGo     Source = "go"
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
	Schemas     []Schema
	Access      Access
	Primitives  Primitives
	// Starts ends [Cluster.Starting]. If the change does nothing else, it makes no revision.
	Starts bool
}

// IsEmpty reports whether the change leaves the definitions as they are.
func (c Change) IsEmpty() bool {
	return c.Container == nil && c.FilesDigest == "" && len(c.Put)+len(c.Delete)+len(c.Schemas) == 0 && c.Access.IsZero() && c.Primitives.IsZero()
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
	// Schemas are in the order in which they were first registered.
	Schemas    []Schema
	Access     Access
	Primitives Primitives
	// History ends with the current revision.
	History []Revision

	ordered []*Entry // by name; a map would cost far more to copy for each change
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
func (s *State) Entry(name string) *Entry {
	if at, exists := s.find(name); exists {
		return s.ordered[at]
	}
	return nil
}

func (s *State) find(name string) (at int, exists bool) {
	return slices.BinarySearchFunc(s.ordered, name, func(e *Entry, name string) int { return strings.Compare(e.Name, name) })
}

// Len returns the number of caches and templates.
func (s *State) Len() int { return len(s.ordered) }

// Entries yields the caches and templates in the order of their names.
func (s *State) Entries() iter.Seq[*Entry] { return slices.Values(s.ordered) }

// EditedSince returns the entries that differ from an earlier state's. It
// reports false if any was added, removed or made anew.
func (s *State) EditedSince(earlier *State) (edited []*Entry, ok bool) {
	if len(s.ordered) != len(earlier.ordered) {
		return nil, false
	}
	for i, e := range s.ordered {
		if old := earlier.ordered[i]; e != old {
			if edited = append(edited, e); e.Name != old.Name || e.Created != old.Created {
				return nil, false
			}
		}
	}
	return edited, true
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
	next.Schemas, next.Access = withSchemas(s.Schemas, c.Schemas), s.Access.with(c.Access)
	next.ordered = slices.Clone(s.ordered)
	next.Primitives = s.Primitives.with(c.Primitives)
	// An internal cache that is made or removed must have no table of an earlier one.
	if names := slices.AppendSeq(slices.Clone(c.Delete), maps.Keys(c.Primitives.Caches)); len(names) > 0 {
		next.Tables = maps.Clone(s.Tables)
		deleted := make(map[string]bool, len(names))
		for _, name := range names {
			deleted[name] = true
			delete(next.Tables, name)
		}
		gone := func(name string) bool { return deleted[name] }
		next.ordered = slices.DeleteFunc(next.ordered, func(e *Entry) bool { return gone(e.Name) })
		next.unlist(gone)
	}
	for _, put := range c.Put {
		e := *put
		at, exists := next.find(e.Name)
		if e.Created = number; exists {
			e.Created, next.ordered[at] = next.ordered[at].Created, &e
		} else {
			next.ordered = slices.Insert(next.ordered, at, &e)
		}
	}
	return &next
}
