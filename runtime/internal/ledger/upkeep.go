package ledger

import "time"

// A transaction that is well is over long before it is first looked into. One that stays is looked into less and less often.
const (
	firstLook   = time.Second
	longestRest = 5 * time.Second
)

// timing is this node's own, and is not replicated.
type timing struct{ since, due time.Time }

func fresh() timing {
	now := time.Now()
	return timing{now, now.Add(firstLook)}
}

func (t *timing) isDue(now time.Time) bool {
	if now.Before(t.due) {
		return false
	}
	t.due = now.Add(min(now.Sub(t.since)/2, longestRest))
	return true
}

// Lingering is a transaction that has been in a segment for a while.
type Lingering struct {
	Party
	Segment int
	Age     time.Duration
	// Record is set if it is the record that lingers. Otherwise it is the locks, with Home if they are prepared.
	Record *Record
	Home   *Place
}

// Due returns what is to be looked into now, in the segments that this node leads.
func (b *Book) Due(leads func(segment int) bool) (due []Lingering) {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	for segment, p := range b.pages {
		if !leads(segment) {
			continue
		}
		for _, h := range p.holds {
			if h.isDue(now) {
				due = append(due, Lingering{Party: h.Party, Segment: segment, Age: now.Sub(h.since), Home: h.home})
			}
		}
		for id, f := range p.records {
			if f.isDue(now) {
				due = append(due, Lingering{Party: Party{id, f.Owner}, Segment: segment, Age: now.Sub(f.since), Record: f.Record})
			}
		}
	}
	return due
}

// Sweep forgets the outcomes that are older than kept. Each owner of a segment does so by itself.
// It reports false if nothing is left, and busy is then called at the next change.
func (b *Book) Sweep(kept time.Duration) (more bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for segment, p := range b.pages {
		for id, f := range p.outcomes {
			if time.Since(f.since) >= kept {
				b.file(p, location{id, segment}, nil)
				b.writeJournal(segment, &Change{Party: Party{Tx: id}, Forget: true})
			}
		}
		if len(p.holds)+len(p.records)+len(p.outcomes) == 0 {
			delete(b.pages, segment)
		}
	}
	b.watched = len(b.pages)+len(b.ended[0])+len(b.ended[1]) > 0
	return b.watched
}

// Age forgets which transactions ended before the last call. Calls must be further apart than a request can take.
func (b *Book) Age() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.ended[0], b.ended[1] = nil, b.ended[0]
}
