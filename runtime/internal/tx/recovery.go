package tx

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/ledger"
)

// The errors of completing a prepared transaction.
var (
	ErrUnknown = errors.New("no such transaction")
	// ErrCommitted and ErrRolledBack say that it has had the other outcome.
	ErrCommitted  = errors.New("the transaction has been committed")
	ErrRolledBack = errors.New("the transaction has been rolled back")
)

// finding is a record as some owner has it. Only its home can say how it stands now.
type finding struct {
	homed
	Record *ledger.Record `json:"record"`
	// Node is set if only that one can reach the home.
	Node string `json:"node,omitempty"`
}

type conclusion struct {
	homed
	Step   ledger.Step `json:"step"`
	Forget bool        `json:"forget,omitempty"`
}

const (
	methodFind     cluster.Method[string, []finding]          = "find-transactions"
	methodConclude cluster.Method[conclusion, *ledger.Record] = "conclude-transaction"
)

func (m *Manager) busyCaches() []*cache.Cache {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Collect(maps.Keys(m.busy))
}

func (m *Manager) findHere(_ context.Context, xid string) (found []finding, _ error) {
	for _, c := range m.busyCaches() {
		for _, f := range c.Ledger().Find(xid) {
			one := finding{homed: homed{f.Tx, ledger.Place{Ref: c.Ref(), Segment: f.Segment}}, Record: f.Record}
			if !c.IsSpread() {
				one.Node = m.cluster.Roster().Self.ID
			}
			found = append(found, one)
		}
	}
	return found, nil
}

// lookUp asks every member for the records with an id or, given "", for all that are prepared.
// Those of spread caches come first. With an error, some may be missing.
func (m *Manager) lookUp(ctx context.Context, xid string) (found []finding, err error) {
	ctx, cancel := context.WithTimeout(ctx, askTime)
	defer cancel()
	for _, o := range methodFind.CallAll(ctx, m.cluster, m.cluster.Roster().Live(), xid) {
		if found = append(found, o.Reply...); o.Err != nil && m.cluster.Roster().IsLive(o.Member.Holder) {
			err = fmt.Errorf("%w: %s does not say which transactions it has: %s", ErrInDoubt, o.Member.Name, o.Err.Error())
		}
	}
	slices.SortFunc(found, func(a, b finding) int { return cmp.Or(strings.Compare(a.Node, b.Node), cmp.Compare(a.Tx, b.Tx)) })
	return slices.CompactFunc(found, func(a, b finding) bool { return a.homed == b.homed }), err
}

func (m *Manager) concludeHere(ctx context.Context, c conclusion) (*ledger.Record, error) {
	record, err := m.conclude(ctx, c.homed, c.Step)
	if err == nil && c.Forget && record != nil && record.State >= ledger.Committed {
		_, err = m.ask(ctx, c.Home, request(ledger.Forget, c.Tx))
	}
	if record != nil && (record.State != ledger.Committed || record.MayApply()) {
		err = nil // the outcome stands, and the home's primary does the rest
	}
	return record, err
}

func (m *Manager) concludeAt(ctx context.Context, f finding, c conclusion) (r *ledger.Record, err error) {
	if c.homed = f.homed; f.Node == "" {
		r, err = m.concludeHere(ctx, c)
	} else {
		r, err = methodConclude.Call(ctx, m.cluster, f.Node, c)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %s", ErrInDoubt, err.Error())
	}
	return r, nil
}

// Allow returns nil if the caller may write to a cache.
type Allow func(cache string) error

func (allow Allow) all(r *ledger.Record) (err error) {
	for _, part := range r.Parts {
		if allow != nil && err == nil {
			err = allow(part.Name)
		}
	}
	return err
}

func (allow Allow) findings(found []finding) error {
	for _, f := range found {
		if err := allow.all(f.Record); err != nil {
			return err
		}
	}
	return nil
}

// allowed returns the records with an id, of which there is at least one.
func (m *Manager) allowed(ctx context.Context, xid string, allow Allow) ([]finding, error) {
	if xid == "" {
		return nil, ErrUnknown
	}
	found, err := m.lookUp(ctx, xid)
	if denied := allow.findings(found); denied != nil {
		return nil, denied
	}
	switch {
	case found != nil:
		return found, nil
	case err != nil:
		return nil, err
	case !m.cluster.Roster().HasQuorum():
		return nil, fmt.Errorf("%w: none of the nodes that can be reached has it", ErrInDoubt)
	}
	if why := m.caches.OutOfReach(); why != nil {
		return nil, fmt.Errorf("%w: none of the nodes that can be reached has it, and %s", ErrInDoubt, why.Error())
	}
	return nil, fmt.Errorf("%w: %.80q", ErrUnknown, xid)
}

// Complete commits or rolls back a prepared transaction. It is safe to repeat, for as long as the outcome is kept. allow may be nil.
func (m *Manager) Complete(ctx context.Context, xid string, commit bool, allow Allow) error {
	found, err := m.allowed(ctx, xid, allow)
	if err != nil {
		return err
	}
	// There are several records only if local caches take part. The first decides for all.
	step := ledger.Step{From: ledger.Prepared, To: ledger.Committed}
	for _, f := range found {
		var record *ledger.Record
		if commit && len(found) > 1 {
			if record, err = m.concludeAt(ctx, f, conclusion{}); err != nil {
				return err
			}
		}
		if !commit || record != nil && (record.State == ledger.Preparing || record.State == ledger.Aborted) || m.hasLostAShare(ctx, f) {
			step = ledger.Step{To: ledger.Aborted}
		}
	}
	var outcome ledger.State
	for _, f := range found {
		record, err := m.concludeAt(ctx, f, conclusion{Step: step})
		if err == nil && record != nil && record.State == ledger.Preparing { // it is told to commit a part that it has not been promised
			record, err = m.concludeAt(ctx, f, conclusion{Step: ledger.Step{To: ledger.Aborted}})
		}
		if err != nil {
			return err
		} else if record != nil && outcome == ledger.Undecided {
			outcome, step = record.State, ledger.Step{To: record.State}
		}
		m.tally(f.Record, record)
	}
	switch {
	case outcome == ledger.Undecided:
		return fmt.Errorf("%w: %.80q", ErrUnknown, xid)
	case commit && outcome == ledger.Aborted:
		return ErrRolledBack
	case !commit && outcome == ledger.Committed:
		return ErrCommitted
	}
	return nil
}

// hasLostAShare reports whether a commit would be only partial. A segment that does not answer counts as having its share.
func (m *Manager) hasLostAShare(ctx context.Context, f finding) bool {
	if !f.Record.Split || f.Record.State != ledger.Prepared {
		return false
	}
	for _, part := range f.Record.Parts {
		c, _ := m.caches.Find(part.Ref)
		for i := 0; c != nil && c.IsSpread() && i < len(part.Segments); i++ {
			if r, err := c.Transact(ctx, part.Segments[i], request(ledger.Writes, f.Tx)); err == nil && len(r.Items) == 0 {
				m.log.Warn("a transaction that was prepared during a split has lost some of its writes, and is rolled back", "xid", f.Record.XID)
				return true
			}
		}
	}
	return false
}

// Forget drops the outcome of a transaction that has one.
func (m *Manager) Forget(ctx context.Context, xid string, allow Allow) error {
	found, err := m.allowed(ctx, xid, allow)
	for _, f := range found {
		_, failed := m.concludeAt(ctx, f, conclusion{Forget: true})
		err = errors.Join(err, failed)
	}
	return err
}

// Doubt is a transaction that waits for an XA manager.
type Doubt struct {
	XID    string    `json:"id"`
	Caches []string  `json:"caches"`
	Began  time.Time `json:"began"`
	// Recoverable is unset if it will be rolled back by itself.
	Recoverable bool `json:"recoverable"`
}

// InDoubt lists the prepared transactions that allow lets the caller complete, by their ids.
func (m *Manager) InDoubt(ctx context.Context, allow Allow) ([]Doubt, error) {
	found, err := m.lookUp(ctx, "")
	if err != nil {
		return nil, err
	}
	byID := map[string]Doubt{}
	for _, f := range found {
		if r := f.Record; allow.all(r) == nil {
			d := Doubt{r.XID, byID[r.XID].Caches, time.UnixMilli(r.Began).UTC(), r.Recoverable}
			for _, part := range r.Parts {
				d.Caches = append(d.Caches, part.Name)
			}
			byID[r.XID] = d
		}
	}
	return slices.SortedFunc(maps.Values(byID), func(a, b Doubt) int { return strings.Compare(a.XID, b.XID) }), nil
}
