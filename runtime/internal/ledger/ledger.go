// Package ledger is what transactions leave with a cache's segments: their locks, their
// prepared writes, and their decisions. It is part of a segment's state, and so is
// replicated, copied and stored as the entries are. Package tx has the protocol.
package ledger

import (
	"errors"
	"slices"

	"github.com/gridform/gridform/raftmeta"
)

// ErrLocked refuses a write of a key that a transaction holds. It had no effect.
var ErrLocked = errors.New("the key is locked by a transaction")

// ID names a transaction. Of two, the greater began later.
type ID string

// Party is a transaction, with the node that coordinates it.
type Party struct {
	Tx    ID              `json:"tx"`
	Owner raftmeta.Holder `json:"owner,omitzero"`
}

// Ref tells a cache from any other that had its name.
type Ref struct {
	Name    string `json:"name"`
	Created uint64 `json:"created"`
}

// Place is one segment of a cache.
type Place struct {
	Ref
	Segment int `json:"segment"`
}

// Op is what a commit does to a key.
type Op uint8

// The operations.
const (
	Lock Op = iota // nothing
	Put
	Remove
)

// Item is a transaction's part in one key.
type Item struct {
	Key       []byte `json:"key"`
	Op        Op     `json:"op,omitempty"`
	Value     []byte `json:"value,omitempty"`
	Lifespan  int64  `json:"lifespan,omitempty"`
	MaxIdle   int64  `json:"max_idle,omitempty"`
	SkipStore bool   `json:"skip_store,omitempty"`
	// Seen, if not nil, is what the key must still have.
	Seen *Seen `json:"seen,omitempty"`
	// Held says that the transaction took the lock earlier, and must not have lost it.
	Held bool `json:"held,omitempty"`
}

// Seen is what a read found.
type Seen struct {
	Found   bool   `json:"found,omitempty"`
	Version uint64 `json:"version,omitempty"`
}

// Room is an amount of a cache's bound.
type Room struct {
	Count int64 `json:"count,omitempty"`
	Bytes int64 `json:"bytes,omitempty"`
}

// Plus returns the sum of r and n times other.
func (r Room) Plus(n int64, other Room) Room {
	return Room{r.Count + n*other.Count, r.Bytes + n*other.Bytes}
}

// State is how far a transaction has got.
type State uint8

// The states. A transaction with no record is aborted, or is over everywhere.
const (
	Undecided State = iota // in a [Step], either of the next two
	Preparing
	Prepared // it waits for the word of an XA manager
	Committed
	Aborted
)

// Record is kept by one of a transaction's segments, its home. It alone decides the outcome. It never changes.
type Record struct {
	State State           `json:"state"`
	Owner raftmeta.Holder `json:"owner"`
	Parts []Part          `json:"parts"`
	// XID is set if an XA manager decides. A Recoverable one waits for that past its Deadline.
	XID         string `json:"xid,omitempty"`
	Recoverable bool   `json:"recoverable,omitempty"`
	// Began and Deadline are Unix milliseconds.
	Began    int64 `json:"began"`
	Deadline int64 `json:"deadline"`
	// Stored is set once transactional stores have the writes, and Done once every segment has the outcome.
	Stored bool `json:"stored,omitempty"`
	Done   bool `json:"done,omitempty"`
	// Split is set if it was prepared with no quorum, so that healing may have dropped some segments' shares.
	Split bool `json:"split,omitempty"`
}

// Part is a transaction's segments in one cache.
type Part struct {
	Ref
	Segments []int `json:"segments"`
	// Node is set if the cache's entries are that node's own.
	Node string `json:"node,omitempty"`
	// Stores is set if the cache has a transactional store.
	Stores bool `json:"stores,omitempty"`
}

// Has reports whether the transaction has a part in a cache.
func (r *Record) Has(cache Ref) bool {
	return slices.ContainsFunc(r.Parts, func(p Part) bool { return p.Ref == cache })
}

// MayApply reports whether segments are to make the transaction's writes.
func (r *Record) MayApply() bool {
	return r.State == Committed && (r.Stored || !slices.ContainsFunc(r.Parts, func(p Part) bool { return p.Stores }))
}

// Step moves a record on, if it is in the state From. The zero value moves none.
type Step struct {
	From State `json:"from,omitempty"`
	To   State `json:"to,omitempty"`
	// Join adds a record's parts, and hands the transaction to its owner.
	Join   *Record `json:"join,omitempty"`
	Stored bool    `json:"stored,omitempty"`
	Done   bool    `json:"done,omitempty"`
	Split  bool    `json:"split,omitempty"`
}

// After returns the record that a step leads to, which is r if it does not apply. r may be nil.
func (r *Record) After(s Step) *Record {
	// A commit can be taken back only while no segment may have acted on it.
	if r == nil || s.To == Undecided || s.From != r.State && (s.From != Undecided || r.State > Prepared) || r.MayApply() && s.To != Committed {
		return r
	}
	next := *r
	next.State, next.Stored, next.Done, next.Split = s.To, r.Stored || s.Stored, r.Done || s.Done, r.Split || s.Split
	if j := s.Join; j != nil {
		next.Owner, next.Parts, next.Deadline = j.Owner, slices.Concat(r.Parts, j.Parts), j.Deadline
		next.Recoverable = r.Recoverable || j.Recoverable
	}
	return &next
}

// Change is an edit of one transaction's state in a segment. The zero value changes nothing.
type Change struct {
	Party
	// Items are locked, in place of any earlier ones of their keys.
	Items []Item `json:"items,omitempty"`
	// Home is set from the prepare on, and Room is what the writes will take.
	Home *Place `json:"home,omitempty"`
	Room Room   `json:"room,omitzero"`
	// Release drops the locks, and Forget the record.
	Release bool    `json:"release,omitempty"`
	Record  *Record `json:"record,omitempty"`
	Forget  bool    `json:"forget,omitempty"`
}
