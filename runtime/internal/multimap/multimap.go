// Package multimap keeps the values of a key in one entry of an ordinary cache. It only
// turns one entry into the next: its callers make that atomic with the cache's Compute.
package multimap

import (
	"bytes"
	"slices"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/encoding"
)

// View is how one client sees a cache's entries. Those of a cache may differ in Duplicates.
type View struct {
	// Storage is the type of the cache's values, which each value of a key has too.
	Storage encoding.MediaType
	// Duplicates lets a key have a value more than once.
	Duplicates bool
}

// Values returns those of an entry, in the order in which they were added. They may share its memory.
func (v View) Values(entry []byte) ([][]byte, error) {
	values, err := decode(entry)
	if v.Duplicates || len(values) < 2 {
		return values, err
	}
	seen := make(map[string]bool, len(values))
	return slices.DeleteFunc(values, func(value []byte) bool {
		again := seen[string(value)]
		seen[string(value)] = true
		return again
	}), nil
}

func equalTo(value []byte) func([]byte) bool {
	return func(other []byte) bool { return bytes.Equal(other, value) }
}

// Check returns an error unless an entry is a multimap's.
func Check(entry []byte) error {
	_, err := decode(entry)
	return err
}

// Has reports whether an entry has a value.
func Has(entry, value []byte) (bool, error) {
	values, err := decode(entry)
	return slices.ContainsFunc(values, equalTo(value)), err
}

// With returns the entry with a value added. If that would be a duplicate that is not allowed, it returns the entry as it is.
func (v View) With(entry []byte, found bool, value []byte) (next []byte, added bool, err error) {
	var values [][]byte
	if found {
		if values, err = decode(entry); err != nil {
			return nil, false, err
		}
	}
	if !v.Duplicates && slices.ContainsFunc(values, equalTo(value)) {
		return entry, false, nil
	}
	next, err = v.encode(append(values, value))
	return next, err == nil, err
}

// Without returns the entry with every copy of a value removed, or nil if it had no other or is not changed.
func (v View) Without(entry, value []byte) (next []byte, removed bool, err error) {
	values, err := decode(entry)
	left := slices.DeleteFunc(values, equalTo(value))
	if removed = len(left) < len(values); removed && len(left) > 0 {
		next, err = v.encode(left)
	}
	return next, removed && err == nil, err
}

func (v View) encode(values [][]byte) ([]byte, error) {
	return encode(values, v.Storage.Base == encoding.ProtoStream)
}

// Remaining returns the lifespan with which a write leaves an entry to expire when it would have.
func Remaining(e cache.Entry, now time.Time) int64 {
	if e.Lifespan <= 0 {
		return e.Lifespan
	}
	return max(1, e.Lifespan-max(0, now.UnixMilli()-e.Created))
}
