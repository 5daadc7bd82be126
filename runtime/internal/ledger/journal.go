package ledger

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/runtime/internal/backing"
)

// A node with a store of its own keeps prepared writes and records in a journal, or a restart could leave
// half of a commit in the store. An entry's value is journalFormat, and then a [Change] as JSON.
const journalFormat = 1

// Encode returns one of this package's types as it is sent and stored.
func Encode(v any) []byte {
	encoded, _ := json.Marshal(v) // they have nothing that can fail
	return encoded
}

// SetJournal keeps the book in a journal from now on.
func (b *Book) SetJournal(q *backing.Queue) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.journal == q {
		return
	}
	b.journal = q
	for segment, p := range b.pages {
		for _, id := range p.transactions() {
			state := p.state(id)
			b.writeJournal(segment, &state)
		}
	}
}

// writeJournal follows a change. It needs mu.
func (b *Book) writeJournal(segment int, c *Change) {
	if b.journal == nil || c.Home == nil && c.Record == nil && !c.Release && !c.Forget { // a lock alone ends with its coordinator
		return
	}
	state := b.pages[segment].state(c.Tx)
	e := persistence.Entry{Key: fmt.Appendf(nil, "%s/%d", c.Tx, segment), Segment: segment, Lifespan: -1, MaxIdle: -1, Created: -1, LastUsed: -1}
	gone := state.Home == nil && state.Record == nil
	if !gone {
		e.Value = append([]byte{journalFormat}, Encode(state)...)
	}
	b.journal.Put(persistence.Change{Entry: e, Remove: gone})
}

// Flush returns once the journal, if there is one, has every change so far.
func (b *Book) Flush(ctx context.Context) error {
	b.mu.Lock()
	q := b.journal
	b.mu.Unlock()
	if q == nil {
		return nil
	}
	return q.Flush(ctx)
}

// Recall takes up what an earlier run left in a journal.
func (b *Book) Recall(ctx context.Context, q *backing.Queue) error {
	watch := func(replaced map[int]bool) {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.replaced = replaced
	}
	watch(map[int]bool{})
	defer watch(nil)
	for e, err := range q.Scan(ctx, nil) {
		if err != nil {
			return err
		}
		c, err := readJournal(e.Value)
		if err != nil {
			return err
		}
		b.mu.Lock()
		if !b.replaced[e.Segment] {
			b.apply(e.Segment, &c)
		}
		b.mu.Unlock()
	}
	return nil
}

func readJournal(value []byte) (c Change, err error) {
	if len(value) > 0 && value[0] > journalFormat {
		return c, fmt.Errorf("the journal of transactions has format %d, and this release reads up to %d", value[0], journalFormat)
	}
	if len(value) == 0 || json.Unmarshal(value[1:], &c) != nil || c.Tx == "" {
		return c, errors.New("the journal of transactions is damaged")
	}
	return c, nil
}
