package tx

import (
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/signal"
)

const (
	lookEvery = 500 * time.Millisecond
	// maxJobs is how many lingering transactions a node looks into at once.
	maxJobs = 256
)

// job is the looking into one thing that lingers.
type job struct {
	at     ledger.Place
	tx     ledger.ID
	record bool
}

func (m *Manager) pause() bool { return signal.Pause(m.ctx, lookEvery, nil) }

// Watch looks after a cache's ledger until it is empty. It is a cache's Busy.
func (m *Manager) Watch(c *cache.Cache) {
	m.mu.Lock()
	m.busy[c]++
	m.mu.Unlock()
	m.background(func() {
		m.watch(c)
		m.mu.Lock()
		defer m.mu.Unlock()
		if m.busy[c]--; m.busy[c] == 0 {
			delete(m.busy, c)
		}
	})
}

func (m *Manager) watch(c *cache.Cache) {
	book, swept, aged := c.Ledger(), time.Now(), time.Now()
	for m.pause() {
		rules := c.Rules()
		if rules == nil {
			m.bequeath(c)
			return
		}
		for _, l := range book.Due(c.Leads) {
			m.start(c, rules, l)
		}
		if time.Since(aged) > max(rules.Call, lookEvery) {
			book.Age()
			aged = time.Now()
		}
		if time.Since(swept) >= rules.Reap {
			// An outcome must outlast the request that asks for it.
			if swept = time.Now(); !book.Sweep(max(rules.Complete, rules.Call)) {
				return
			}
		}
	}
}

func (m *Manager) start(c *cache.Cache, rules *cache.Rules, l ledger.Lingering) {
	j := job{ledger.Place{Ref: c.Ref(), Segment: l.Segment}, l.Tx, l.Record != nil}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.reaping[j] || len(m.reaping) >= maxJobs || m.ctx.Err() != nil {
		return
	}
	m.reaping[j] = true
	m.running.Go(func() {
		var err error
		if j.record {
			err = m.reapRecord(homed{l.Tx, j.at}, l)
		} else {
			err = m.reapLocks(c, rules, l)
		}
		if err != nil && m.ctx.Err() == nil {
			m.log.Debug("a transaction is not settled yet", "cache", j.at.Name, "transaction", l.Tx, "error", err)
		}
		m.mu.Lock()
		defer m.mu.Unlock()
		delete(m.reaping, j)
	})
}

// reapRecord ends a transaction that nobody else will.
func (m *Manager) reapRecord(h homed, l ledger.Lingering) error {
	var step ledger.Step
	if r := l.Record; r.State < ledger.Committed {
		late := time.Now().UnixMilli() > r.Deadline
		if r.State == ledger.Prepared && (r.Recoverable || !late) || r.State == ledger.Preparing && !late && m.activity(m.ctx, l.Party).Active {
			return nil
		}
		step = ledger.Step{From: r.State, To: ledger.Aborted}
	}
	record, err := m.conclude(events.Within(m.ctx), h, step) // which no listener holds up
	if err == nil && record != nil && record.State == ledger.Aborted && step.To == ledger.Aborted {
		m.log.Warn("rolled back a transaction whose coordinator is gone, or is too late", "transaction", l.Tx, "xid", record.XID)
	}
	return err
}

// reapLocks releases locks that their coordinator has left, or that the home has no more use for.
func (m *Manager) reapLocks(c *cache.Cache, rules *cache.Rules, l ledger.Lingering) error {
	verb := ledger.Release
	if l.Home == nil {
		if verb = ledger.Lapse; l.Age < rules.Complete && m.activity(m.ctx, l.Party).Active {
			return nil
		}
	} else {
		switch r, err := m.advance(m.ctx, homed{l.Tx, *l.Home}, ledger.Step{}); {
		case err != nil:
			return err
		case r == nil || r.State == ledger.Aborted:
		case !r.MayApply():
			return nil
		case !r.Done || !c.IsSpread(): // a spread cache has been told by then, so these locks are those of a request that came twice
			verb = ledger.Commit
		}
	}
	_, err := c.Transact(m.ctx, l.Segment, request(verb, l.Tx))
	return err
}
