package lock

import (
	"context"
	"hash/fnv"
	"slices"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/record"
)

// state is what a lock's entry holds.
type state struct {
	// token is the last that was given, or 0 if the entry is new.
	token int64
	// claim is the number that the holder drew for its attempt, or 0 if the lock is free.
	claim int64
	// node and incarnation are the holder's.
	node, incarnation int64
	renewals          int64
	// queue has the claims that wait, at most one of each running node.
	queue []int64
}

func (s *state) encode() []byte {
	return record.Append(record.New(s.token, s.claim, s.node, s.incarnation, s.renewals), s.queue...)
}

func decode(value []byte) (state, error) {
	n, err := record.Read(value, 5)
	if err != nil {
		return state{}, err
	}
	return state{n[0], n[1], n[2], n[3], n[4], n[5:]}, nil
}

func (s *state) free() { *s = state{token: s.token, queue: s.queue} }

// leaveQueue reports whether the claim was in it.
func (s *state) leaveQueue(claim int64) bool {
	before := len(s.queue)
	s.queue = slices.DeleteFunc(s.queue, func(other int64) bool { return other == claim })
	return len(s.queue) < before
}

func numberOf(h raftmeta.Holder) int64 {
	hash := fnv.New64a()
	hash.Write([]byte(h.ID))
	return int64(hash.Sum64())
}

// outcome is what to do with a state that was edited.
type outcome uint8

const (
	unchanged outcome = iota
	quiet             // store it
	announced         // and wake the lock's holder and those who wait
)

// change edits a lock's state atomically, and so may call edit again. For a lock with no entry, it is given the zero state.
func (t *Table) change(ctx context.Context, name string, edit func(s *state, found bool) (outcome, error)) error {
	var failure error
	_, err := t.cache.Compute(ctx, []byte(name), func(old cache.Entry, found bool) (cache.Write, bool) {
		var s state
		if found {
			if s, failure = decode(old.Value); failure != nil {
				return cache.Write{}, false
			}
		}
		var o outcome
		o, failure = edit(&s, found)
		return cache.Write{Value: s.encode(), Quiet: o == quiet}, o != unchanged && failure == nil
	})
	if err != nil {
		return err
	}
	return failure
}
