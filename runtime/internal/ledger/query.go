package ledger

import (
	"context"
	"maps"
	"slices"
)

// Blocker returns a transaction, other than id, that holds a key's lock, or nil.
func (b *Book) Blocker(segment int, key []byte, id ID) *Party {
	b.mu.Lock()
	defer b.mu.Unlock()
	if p := b.pages[segment]; p != nil && len(p.locks) > 0 {
		for _, holder := range p.locks[b.lockOf(key)] {
			if holder != id {
				return &p.holds[holder].Party
			}
		}
	}
	return nil
}

// Holds reports whether a transaction has locked a key.
func (b *Book) Holds(segment int, key []byte, id ID) (held bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if h := b.pages[segment].hold(id); h != nil {
		_, held = h.items[string(key)]
	}
	return held
}

// Admit returns nil if a transaction may write a key now. A write outside any has the id "".
func (b *Book) Admit(segment int, key []byte, id ID) error {
	switch {
	case id != "" && !b.Holds(segment, key, id):
		return ErrReleased
	case id == "" && b.Blocker(segment, key, id) != nil:
		return ErrLocked
	}
	return nil
}

// Standing is a transaction's state in a segment, but for its items.
type Standing struct {
	Holds, Prepared bool
	// Ended is set for a while after it has released its locks.
	Ended  bool
	Record *Record
}

// Standing returns a transaction's.
func (b *Book) Standing(segment int, id ID) Standing {
	b.mu.Lock()
	defer b.mu.Unlock()
	p := b.pages[segment]
	h := p.hold(id)
	_, young := b.ended[0][location{id, segment}]
	_, old := b.ended[1][location{id, segment}]
	return Standing{h != nil, h != nil && h.home != nil, young || old, p.record(id)}
}

// Items returns what a transaction has locked in a segment.
func (b *Book) Items(segment int, id ID) []Item {
	b.mu.Lock()
	defer b.mu.Unlock()
	if h := b.pages[segment].hold(id); h != nil {
		return slices.Collect(maps.Values(h.items))
	}
	return nil
}

// Load returns how many times a transaction holds a segment's keys, and the room that prepared writes will take.
func (b *Book) Load() (holds int, room Room) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.holds, b.room
}

// Locks returns how many are held in the segments that leads picks.
func (b *Book) Locks(leads func(segment int) bool) (n int) {
	held := map[int]int{}
	b.mu.Lock()
	for segment, p := range b.pages {
		held[segment] = len(p.locks)
	}
	b.mu.Unlock()
	for segment, locks := range held {
		if leads(segment) {
			n += locks
		}
	}
	return n
}

// EachWrite has write make a transaction's writes, for one caller at a time. One that it reports made is not given to it again,
// though it may have failed to reach every owner: EachWrite reports whether it passed over any.
func (b *Book) EachWrite(ctx context.Context, segment int, id ID, write func(Item) (made bool, err error)) (resumed bool, _ error) {
	b.mu.Lock()
	h := b.pages[segment].hold(id)
	b.mu.Unlock()
	if h == nil {
		return false, nil
	}
	if err := h.committing.Acquire(ctx); err != nil {
		return false, err
	}
	defer h.committing.Release()
	if h.made == nil {
		h.made = map[string]bool{}
	}
	for _, item := range b.Items(segment, id) {
		if item.Op == Lock {
			continue
		} else if h.made[string(item.Key)] {
			resumed = true
			continue
		}
		made, err := write(item)
		if h.made[string(item.Key)] = made; err != nil {
			return resumed, err
		}
	}
	return resumed, nil
}

// Filed is a record, with where it is.
type Filed struct {
	Tx      ID
	Segment int
	*Record
}

// Find returns the records that have an XID or, given "", all that wait for an XA manager.
func (b *Book) Find(xid string) (found []Filed) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if xid == "" {
		return b.inState(Prepared)
	}
	for _, at := range b.xids[xid] {
		found = append(found, Filed{at.tx, at.segment, b.pages[at.segment].record(at.tx)})
	}
	return found
}

// Commits returns the records of those that have been decided, and that some segment may not have heard of.
func (b *Book) Commits() []Filed {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.inState(Committed)
}

func (b *Book) inState(state State) (found []Filed) {
	for segment, p := range b.pages {
		for id, f := range p.records {
			if f.State == state {
				found = append(found, Filed{id, segment, f.Record})
			}
		}
	}
	return found
}
