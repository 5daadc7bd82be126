// Package extension is the Go code that stands in for the Java classes which a configuration names.
package extension

// Set has such code by the name of its class. Every node of a cluster needs the same.
type Set struct {
	// Groupers are for <grouper class="…">.
	Groupers map[string]Grouper
	// MergePolicies are for <partition-handling merge-policy="…">.
	MergePolicies map[string]MergePolicy
}

// Grouper returns the group of a key, or nil if it has none. Keys of one group
// have the same owners. It must always give a key the same group, and must not keep the key.
type Grouper func(key []byte) (group []byte)

// MergePolicy settles a key that both sides of a network split changed. preferred
// is the value on the side that has the key's primary after healing, and other
// that of the other side; either is nil if its side removed the key. It returns
// the value to keep, or nil to remove the key. It must not use the cache.
type MergePolicy func(key, preferred, other []byte) []byte
