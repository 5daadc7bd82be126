package ledger

import (
	"time"

	"github.com/gridform/gridform/runtime/internal/container"
)

// Verb is what a segment's primary is asked to do. Each is safe to repeat.
type Verb uint8

// The verbs.
const (
	// Acquire locks all the Items or none. With a Home it prepares them, and otherwise it reads them.
	Acquire Verb = iota
	// Await returns once the first of the Items is not locked.
	Await
	// Advance takes a Step, and returns the record.
	Advance
	// Writes returns the transaction's prepared items.
	Writes
	// Commit makes the prepared writes, and releases the locks.
	Commit
	// Release drops the locks and the writes.
	Release
	// Lapse is Release, unless the transaction has been prepared.
	Lapse
	// Forget drops the record.
	Forget
)

// Request is a verb, with those parts of a change that it needs. Acquire makes the Record if there is none.
type Request struct {
	Verb Verb `json:"verb"`
	Change
	Step Step `json:"step,omitzero"`
	// Wait is how long a lock may be waited for.
	Wait time.Duration `json:"wait,omitempty"`
	// Heard has a Commit wait for synchronous listeners, once it has released the locks.
	Heard bool `json:"heard,omitempty"`
}

// Reply answers a request.
type Reply struct {
	// Blocker still holds a lock after the Wait.
	Blocker *Party `json:"blocker,omitempty"`
	// Conflict says why the transaction cannot go on.
	Conflict string `json:"conflict,omitempty"`
	// Entries has one for each item, or nil where the key has none.
	Entries []*container.Entry `json:"entries,omitempty"`
	Items   []Item             `json:"items,omitempty"`
	Record  *Record            `json:"record,omitempty"`
}
