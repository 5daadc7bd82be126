package hotrod

import (
	"crypto/rand"
	"iter"
	"strconv"
	"strings"
	"sync"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

const (
	// maxBatch is the size in bytes at which a batch ends, however many entries were asked for.
	maxBatch = 4 << 20
	// keysOnly is the converter by which the Java client asks for no values.
	keysOnly = "org.infinispan.server.hotrod.HotRodServer$ToEmptyBytesKeyValueFilterConverter"
)

// iteration goes through a cache a segment at a time, and tells the client of
// each that has ended. So if this node is lost, another need only do the rest.
type iteration struct {
	// id is random, and follows its number. A client that has connected anew must not get another's entries.
	id       string
	target   *target
	filter   *filter
	keysOnly bool
	size     int
	withMeta bool

	mu       sync.Mutex
	next     func() (cache.Entry, error, bool)
	stop     func()
	finished wire.Bits // since the last batch
}

func (it *iteration) close() {
	it.mu.Lock()
	defer it.mu.Unlock()
	it.stop()
}

func (c *call) iterationStart() (err error) {
	it := &iteration{target: c.target, size: max(c.Count, 1), withMeta: c.WithMeta, keysOnly: c.Filter.Name == keysOnly}
	if !it.keysOnly {
		if it.filter, err = c.newFilter(c.Filter); err != nil {
			return err
		}
	}
	it.next, it.stop = iter.Pull2(c.target.entries(c.ctx, c.Segments, func(segment int) { it.finished = it.finished.With(segment) }))
	it.id = rand.Text()
	number, err := c.iterations.add(it, "iterations")
	c.reply.Value = append(append(strconv.AppendUint(nil, uint64(number), 10), '-'), it.id...)
	return err
}

// iteration returns the one that the request names, or nil.
func (c *call) iteration() (*iteration, uint32) {
	digits, id, _ := strings.Cut(string(c.Handle), "-")
	number, _ := strconv.ParseUint(digits, 10, 32) // none has the number 0
	if it, found := c.iterations.use(uint32(number)); found && it.id == id {
		return it, uint32(number)
	}
	c.reply.Status = wire.InvalidIteration
	return nil, 0
}

func (c *call) iterationNext() error {
	it, number := c.iteration()
	if it == nil {
		return nil
	}
	err := it.fill(&c.reply)
	if err != nil {
		c.iterations.remove(number) // or its next batch would be empty, as if it had ended
	}
	return err
}

func (c *call) iterationEnd() error {
	if it, number := c.iteration(); it != nil {
		c.iterations.remove(number)
	}
	return nil
}

func (it *iteration) fill(reply *wire.Response) error {
	it.mu.Lock()
	defer it.mu.Unlock()
	for size := 0; len(reply.Entries) < it.size && size < maxBatch; {
		e, err, more := it.next()
		if !more {
			break
		} else if err != nil {
			return err
		}
		p, send, err := it.convert(e)
		if err != nil {
			return err
		} else if send {
			reply.Entries = append(reply.Entries, wire.Entry{Key: p.Key, Value: p.Value, Meta: metaOf(e)})
			size += len(e.Key) + max(len(e.Value), len(p.Value)) + itemCost
		}
	}
	reply.WithMeta, reply.Finished, it.finished = it.withMeta, it.finished, nil
	return nil
}

func (it *iteration) convert(e cache.Entry) (p wire.Pair, send bool, err error) {
	switch {
	case it.keysOnly:
	case it.filter == nil:
		p, err = it.target.out(e)
		return p, true, err
	default:
		if p.Value, send, err = it.filter.convert(events.Event{Kind: events.Created, Entry: e}); err != nil || !send {
			return p, false, err
		}
	}
	p.Key, err = it.target.KeyOut.Apply(e.Key)
	return p, true, err
}
