package tx

import (
	"context"
	"errors"

	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/ledger"
)

// conclude takes a step towards an outcome, and carries out whichever the record then has. The record is nil if there is none.
// Any number of nodes may do so at once. With an error, a record that is returned still stands, and is carried out later.
func (m *Manager) conclude(ctx context.Context, h homed, step ledger.Step) (*ledger.Record, error) {
	record, err := m.advance(ctx, h, step)
	if err != nil {
		return nil, err
	}
	if record == nil || record.State < ledger.Committed || record.Done {
		return record, nil
	}
	if record, err = m.carryOut(ctx, h, record); err == nil {
		_, err = m.advance(ctx, h, ledger.Step{From: record.State, To: record.State, Done: true})
	}
	return record, err
}

// carryOut tells the segments of a decision, and returns it as it then stands.
func (m *Manager) carryOut(ctx context.Context, h homed, record *ledger.Record) (*ledger.Record, error) {
	if record.State == ledger.Committed && !record.MayApply() {
		stored, err := m.store(ctx, h, record)
		if err == nil && stored == nil {
			err = errors.New("the transaction's record is gone")
		}
		if err != nil {
			return record, err
		}
		record = stored
	}
	verb, places, elsewhere := ledger.Release, map[ledger.Place]bool{}, map[ledger.Ref]string{}
	if record.State == ledger.Committed {
		verb = ledger.Commit
	}
	for _, part := range record.Parts {
		if !m.reaches(part) {
			elsewhere[part.Ref] = part.Node
		}
		for _, segment := range part.Segments {
			places[ledger.Place{Ref: part.Ref, Segment: segment}] = true
		}
	}
	return record, each(places, func(at ledger.Place) error {
		q := request(verb, h.Tx)
		q.Heard = verb == ledger.Commit && !events.IsWithin(ctx)
		if node, ok := elsewhere[at.Ref]; ok {
			return m.tell(ctx, node, errand{at, q})
		}
		_, err := m.ask(ctx, at, q)
		return err
	})
}

// errand is a request for a cache whose entries are one node's own.
type errand struct {
	At      ledger.Place    `json:"at"`
	Request *ledger.Request `json:"request"`
}

const methodErrand cluster.Method[errand, ledger.Reply] = "tell-transaction"

func (m *Manager) runErrand(ctx context.Context, e errand) (ledger.Reply, error) {
	if e.Request == nil {
		return ledger.Reply{}, errors.New("the request is missing")
	}
	return m.ask(ctx, e.At, e.Request)
}

// tell gives another node an outcome. A commit fails for as long as that is a member and is down, and so the
// record is kept: the node may return with the writes in its journal, and would take no record for a rollback.
func (m *Manager) tell(ctx context.Context, node string, e errand) error {
	r := m.cluster.Roster()
	switch {
	case m.isUp(node):
		ctx, cancel := context.WithTimeout(ctx, askTime)
		defer cancel()
		_, err := methodErrand.Call(ctx, m.cluster, node, e)
		return err
	case e.Request.Verb == ledger.Commit && r.Member(node) != nil:
		return errors.New(r.NameOf(node) + " is down")
	}
	return nil
}

func (m *Manager) isUp(node string) bool {
	r := m.cluster.Roster()
	member := r.Member(node)
	return member != nil && r.IsLive(member.Holder)
}

func (m *Manager) reaches(p ledger.Part) bool {
	return p.Node == "" || p.Node == m.cluster.Roster().Self.ID
}
