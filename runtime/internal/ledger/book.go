package ledger

import (
	"errors"
	"hash/crc32"
	"maps"
	"slices"
	"strconv"
	"sync"

	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// ErrReleased refuses a transaction's write that comes after its locks are gone.
var ErrReleased = errors.New("the transaction is over")

// Book is the ledger of one cache on one node. It is safe for concurrent use, and waits for nothing under its lock.
type Book struct {
	// Released is notified when locks are dropped.
	Released signal.Signal
	busy     func()

	mu      sync.Mutex
	pages   map[int]*page // by segment
	stripes uint32        // 0 if each key has its own lock
	holds   int
	room    Room
	xids    map[string][]location
	// ended has those that released their locks lately, in two generations, so that a request which was held up cannot take them again.
	ended   [2]map[location]struct{}
	watched bool
	journal *backing.Queue
	// replaced has, while the journal is being read, the segments whose part of it is out of date.
	replaced map[int]bool
}

type location struct {
	tx      ID
	segment int
}

type page struct {
	holds map[ID]*hold
	locks map[string][]ID // by lock; more than one only after striping has changed
	// A record is in outcomes once it is done, where it is not looked at until it is swept.
	records, outcomes map[ID]*filed
}

type hold struct {
	Party
	timing
	home  *Place
	room  Room
	items map[string]Item
	// committing is held while the writes are made, and guards made.
	committing signal.Lock
	made       map[string]bool
}

type filed struct {
	*Record
	timing
}

// NewBook returns an empty one. busy is called, and must not wait, when it comes to need [Book.Due] and [Book.Sweep].
func NewBook(busy func()) *Book {
	return &Book{busy: busy, pages: map[int]*page{}, xids: map[string][]location{}}
}

// SetStripes makes the keys of a segment share so many locks or, given 0, have one each.
func (b *Book) SetStripes(stripes uint32) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.stripes == stripes {
		return
	}
	b.stripes = stripes
	for _, p := range b.pages {
		clear(p.locks)
		for id, h := range p.holds {
			for _, item := range h.items {
				p.lock(b.lockOf(item.Key), id)
			}
		}
	}
}

func (b *Book) lockOf(key []byte) string {
	if b.stripes == 0 {
		return string(key)
	}
	return strconv.Itoa(int(crc32.ChecksumIEEE(key) % b.stripes))
}

func (p *page) lock(name string, id ID) {
	if !slices.Contains(p.locks[name], id) {
		p.locks[name] = append(p.locks[name], id)
	}
}

// Apply makes a change, and keeps its items.
func (b *Book) Apply(segment int, c *Change) {
	if c.Tx == "" {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.apply(segment, c)
	b.writeJournal(segment, c)
}

func (b *Book) apply(segment int, c *Change) {
	p := b.pages[segment]
	if p == nil {
		p = &page{map[ID]*hold{}, map[string][]ID{}, map[ID]*filed{}, map[ID]*filed{}}
		b.pages[segment] = p
	}
	if len(c.Items) > 0 {
		b.hold(p, c)
	}
	if c.Release {
		if b.release(p, c.Tx); b.ended[0] == nil {
			b.ended[0] = map[location]struct{}{}
		}
		b.ended[0][location{c.Tx, segment}] = struct{}{}
	}
	if c.Forget || c.Record != nil {
		b.file(p, location{c.Tx, segment}, c.Record)
	}
	if !b.watched {
		b.watched = true
		b.busy()
	}
}

func (b *Book) hold(p *page, c *Change) {
	h := p.holds[c.Tx]
	if h == nil {
		h = &hold{Party: c.Party, timing: fresh(), items: map[string]Item{}, committing: signal.NewLock()}
		p.holds[c.Tx], b.holds = h, b.holds+1
	}
	if h.home == nil && c.Home != nil {
		h.home, h.room, h.timing, b.room = c.Home, c.Room, fresh(), b.room.Plus(1, c.Room)
	}
	for _, item := range c.Items {
		h.items[string(item.Key)] = item
		p.lock(b.lockOf(item.Key), c.Tx)
	}
}

func (b *Book) release(p *page, id ID) {
	h := p.holds[id]
	if h == nil {
		return
	}
	for _, item := range h.items {
		name := b.lockOf(item.Key)
		if p.locks[name] = slices.DeleteFunc(p.locks[name], func(other ID) bool { return other == id }); len(p.locks[name]) == 0 {
			delete(p.locks, name)
		}
	}
	delete(p.holds, id)
	b.holds, b.room = b.holds-1, b.room.Plus(-1, h.room)
	b.Released.Notify()
}

// file replaces a record or, given nil, drops it.
func (b *Book) file(p *page, at location, r *Record) {
	if old := p.record(at.tx); old != nil && old.XID != "" {
		if b.xids[old.XID] = slices.DeleteFunc(b.xids[old.XID], func(other location) bool { return other == at }); len(b.xids[old.XID]) == 0 {
			delete(b.xids, old.XID)
		}
	}
	delete(p.records, at.tx)
	delete(p.outcomes, at.tx)
	if r == nil {
		return
	}
	if r.XID != "" {
		b.xids[r.XID] = append(b.xids[r.XID], at)
	}
	if r.Done {
		p.outcomes[at.tx] = &filed{r, fresh()}
	} else {
		p.records[at.tx] = &filed{r, fresh()}
	}
}

// record is nil if there is none. p may be nil.
func (p *page) record(id ID) *Record {
	switch {
	case p == nil:
		return nil
	case p.records[id] != nil:
		return p.records[id].Record
	case p.outcomes[id] != nil:
		return p.outcomes[id].Record
	}
	return nil
}

func (p *page) hold(id ID) *hold {
	if p == nil {
		return nil
	}
	return p.holds[id]
}

// transactions yields each that has anything in the page.
func (p *page) transactions() []ID {
	ids := slices.Collect(maps.Keys(p.holds))
	ids = slices.AppendSeq(slices.AppendSeq(ids, maps.Keys(p.records)), maps.Keys(p.outcomes))
	slices.Sort(ids)
	return slices.Compact(ids)
}

// state returns the change that makes a transaction's state from nothing.
func (p *page) state(id ID) Change {
	c := Change{Party: Party{Tx: id}, Record: p.record(id)}
	if h := p.hold(id); h != nil {
		c.Party, c.Home, c.Room, c.Items = h.Party, h.home, h.room, slices.Collect(maps.Values(h.items))
	}
	return c
}

// Snapshot returns a segment's state, for [Book.Replace].
func (b *Book) Snapshot(segment int) (state []Change) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if p := b.pages[segment]; p != nil {
		for _, id := range p.transactions() {
			state = append(state, p.state(id))
		}
	}
	return state
}

// Replace gives a segment a state, which may be empty.
func (b *Book) Replace(segment int, state []Change) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if p := b.pages[segment]; p != nil {
		for _, id := range p.transactions() {
			b.release(p, id)
			b.file(p, location{id, segment}, nil)
		}
	}
	if b.replaced != nil {
		b.replaced[segment] = true
	}
	if delete(b.pages, segment); b.journal != nil {
		b.journal.Clear(segment)
	}
	for i := range state {
		b.apply(segment, &state[i])
		b.writeJournal(segment, &state[i])
	}
}
