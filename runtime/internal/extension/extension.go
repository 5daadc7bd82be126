// Package extension is the Go code that stands in for the Java classes which a configuration names.
package extension

import (
	"github.com/gridform/gridform/persistence"
)

// Set has such code by the name of its class. Every node of a cluster needs the same.
type Set struct {
	// Groupers are for <grouper class="…">.
	Groupers map[string]Grouper
	// MergePolicies are for <partition-handling merge-policy="…">.
	MergePolicies map[string]MergePolicy
	// Stores are for <store class="…">.
	Stores map[string]persistence.Factory
	// Filters are the filter and converter factories that Hot Rod clients name, for listeners and iterations.
	Filters map[string]Filter
}

// Grouper returns the group of a key, or nil if it has none. Keys of one group
// have the same owners. It must always give a key the same group, and must not keep the key.
type Grouper func(key []byte) (group []byte)

// MergePolicy settles a key that both sides of a network split changed. preferred
// is the value on the side that has the key's primary after healing, and other
// that of the other side; either is nil if its side removed the key. It returns
// the value to keep, or nil to remove the key. It must not use the cache.
type MergePolicy func(key, preferred, other []byte) []byte

// Filter picks and converts what is sent to a Hot Rod client.
type Filter struct {
	// MediaType is that of the arguments, keys, values and results that it deals in.
	// If it is "", they are as the client has them.
	MediaType string
	// New makes the function for one listener or iteration. That reports whether a change is
	// sent and, if the client named it as a converter, what is sent for it.
	New func(args [][]byte) (func(Change) (converted []byte, send bool), error)
}

// Change is an event or, with only a Value, an entry. Its bytes must not be changed.
type Change struct {
	Key []byte
	// Value is nil if the entry was removed or has expired, and Previous if it was created.
	Value, Previous []byte
	Version         uint64
}
