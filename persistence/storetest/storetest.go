// Package storetest checks that a store keeps to the contract of package
// persistence, and has a store in memory for the tests of code that uses one.
//
//	func TestStore(t *testing.T) {
//		storetest.Run(t, storetest.Options{
//			New: func(t *testing.T) persistence.Factory { return newDatabase(t).Open },
//		})
//	}
package storetest

import (
	"testing"

	"github.com/gridform/gridform/persistence"
)

// Options says how to make a store, and what it cannot do. Whether it is
// [persistence.Bare], or has another optional interface, is seen from its type.
type Options struct {
	// New returns a factory whose storage is empty, and lasts until t ends. The suite
	// leaves Element, KeyType and ValueType unset: wrap the factory to give them.
	New func(t *testing.T) persistence.Factory
	// Volatile stores lose their entries when they are closed.
	Volatile bool
	// OneCache stores hold the same entries whatever the cache is called.
	OneCache bool
	// OwnMetadata stores keep Lifespan and MaxIdle, but give each entry a
	// version and times of their own, and expire it by their own clock.
	OwnMetadata bool
	// Text stores keep only keys and values that are UTF-8, not empty, and free of NUL.
	Text bool
	// MaxKey and MaxValue are the longest to try, in bytes: 4 KiB and 4 MiB if zero.
	MaxKey, MaxValue int
	// Key and Value make the nth distinct key or value, for a store that keeps only
	// those of some form. The store is then given no others.
	Key, Value func(n int) []byte
}

// Run tests a store, with a subtest for each part of the contract.
func Run(t *testing.T, o Options) {
	for _, c := range []struct {
		name    string
		applies bool
		run     func(*rig)
	}{
		{"Empty", true, empty},
		{"WriteReplaceRemove", true, writeReplaceRemove},
		{"Metadata", true, metadata},
		{"OddKeys", o.Key == nil, oddKeys},
		{"OddValues", o.Value == nil, oddValues},
		{"OwnershipOfBytes", true, ownershipOfBytes},
		{"Segments", true, bySegment},
		{"Expiry", !o.OwnMetadata, expiry},
		{"Reopening", !o.Volatile, reopening},
		{"CachesAreApart", !o.OneCache, cachesAreApart},
		{"LeavingAScan", true, leavingAScan},
		{"UseInsideAScan", true, useInsideAScan},
		{"Concurrency", true, concurrency},
		{"RandomChanges", true, randomChanges},
		{"AllOrNone", true, allOrNone},
		{"KeysAreHeld", true, keysAreHeld},
		{"CrossingTransactions", true, crossingTransactions},
	} {
		if c.applies {
			t.Run(c.name, func(t *testing.T) { c.run(newRig(t, o)) })
		}
	}
}
