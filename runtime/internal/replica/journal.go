package replica

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/runtime/internal/backing"
)

// A node with a store of its own keeps its offers in a journal, as it makes the changes.
// Otherwise what it wrote while it was alone would be overwritten after a restart, by an owner
// that was down at the time. An entry's value is journalFormat, and then the offer as it is sent.
const journalFormat = 1

func (c *Cache) journal() *backing.Queue {
	if b := c.store.Backing(); b != nil {
		return b.Journal
	}
	return nil
}

func (s *segment) writeJournal(o *offer) {
	if journal := s.cache.journal(); journal != nil {
		s.journaled = true
		journal.Put(persistence.Change{Entry: persistence.Entry{
			Key: bytes.Clone(o.Key), Value: appendOffer([]byte{journalFormat}, o), Segment: s.index, Lifespan: -1, MaxIdle: -1, Created: -1, LastUsed: -1,
		}})
	}
}

func readJournal(value []byte) (offer, error) {
	d := decoder{rest: value}
	if format := d.uint(); format > journalFormat {
		return offer{}, fmt.Errorf("the journal of a split has format %d, and this release reads up to %d", format, journalFormat)
	}
	if o := d.offer(); d.err == nil {
		return o, nil
	}
	return offer{}, errors.New("the journal of a split is damaged")
}

// complete returns an offer as it is to be sent, and whether it is worth sending.
func (s *segment) complete(ctx context.Context, o offer) (_ offer, wanted bool, err error) {
	if !o.journaled {
		return o, true, nil
	}
	e, found, err := s.cache.journal().Load(ctx, s.index, o.Key)
	if found {
		o, err = readJournal(e.Value)
	}
	return o, found && (!o.removed || o.existed || o.blind), err
}

func (s *segment) tidyJournal() {
	if s.journaled && s.split == nil && len(s.unsure)+len(s.offers) == 0 {
		s.journaled = false
		s.cache.journal().Clear(s.index)
	}
}

// Recall takes up the offers that an earlier run left in the journal. It comes before the stores are ready.
func (c *Cache) Recall(ctx context.Context) error {
	journal := c.journal()
	if journal == nil {
		return nil
	}
	for e, err := range journal.Scan(ctx, nil) {
		if err == nil {
			_, err = readJournal(e.Value)
		}
		if err != nil {
			return err
		}
		s, o := c.segmentOf(e.Key), offer{journaled: true}
		o.Key = e.Key
		s.mu.Lock()
		s.offers, s.journaled = append(s.offers, o), true
		s.mu.Unlock()
	}
	c.offering.run(c.offer)
	return nil
}

// flushShared sends what this node wrote behind as a primary, before the next primary writes the same keys.
func (e *Engine) flushShared(ctx context.Context) {
	for _, value := range e.caches.Range {
		if c, ok := value.(*Cache); ok && c.store.Backing().HasShared() {
			_ = c.store.Backing().FlushShared(ctx) // a store that is slow must not hold the cluster up
		}
	}
}
