package jdbc

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/internal/sqldb"
)

// WriteAll takes the rows in the order of their ids. So it removes each by a statement
// of its own: one that names several locks them in whatever order the database finds them.
func (s *keyedStore) WriteAll(ctx context.Context, changes []persistence.Change, confirm func() error) error {
	if len(changes) == 0 {
		return confirm()
	}
	rows := make([][]any, len(changes)) // that of a removal has only its id
	for i := range changes {
		if c := &changes[i]; c.Remove {
			rows[i] = []any{idOf(c.Key)}
		} else {
			rows[i] = s.row(idOf(c.Key), &c.Entry)
		}
	}
	slices.SortFunc(rows, byID)
	var refusal error
	err := s.table.with(ctx, func(t *keyedTable) (err error) {
		refusal, err = s.writeIf(ctx, s.inTurn(s.statementsInOrder(t, rows)), confirm)
		return err
	})
	return cmp.Or(refusal, err)
}

func byID(a, b []any) int { return strings.Compare(a[0].(string), b[0].(string)) }

func (s *keyedStore) statementsInOrder(t *keyedTable, rows [][]any) (statements []statement) {
	for {
		next := slices.IndexFunc(rows, func(row []any) bool { return len(row) == 1 })
		if next < 0 {
			return append(statements, s.upserts(t, rows)...)
		}
		statements = append(statements, s.upserts(t, rows[:next])...)
		statements, rows = append(statements, s.removal(t, rows[next:next+1])), rows[next+1:]
	}
}

// WriteAll takes the rows in the order of their keys.
func (s *rowStore) WriteAll(ctx context.Context, changes []persistence.Change, confirm func() error) error {
	if len(changes) == 0 {
		return confirm()
	}
	changes = slices.Clone(changes)
	slices.SortFunc(changes, func(a, b persistence.Change) int { return bytes.Compare(a.Key, b.Key) })
	var refusal error
	err := s.with(ctx, func(m *mapping) error {
		steps, err := m.stepsOf(changes)
		if err == nil {
			refusal, err = s.writeIf(ctx, steps.run, confirm)
		}
		return err
	})
	return cmp.Or(refusal, err)
}

// writeIf runs f in a transaction, and commits that unless confirm refuses. A refusal is kept apart
// from the database's errors, so that it is not taken for one. Nor does confirm's time count as the database's.
func (db database) writeIf(ctx context.Context, f func(sqldb.Conn) error, confirm func() error) (refusal, err error) {
	if db.readOnly {
		return nil, errReadOnly
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	limit := db.limit(writeTimeout)
	startClock := func() (stop func() bool) {
		if limit == 0 {
			return func() bool { return true }
		}
		return time.AfterFunc(limit, func() { cancel(unanswered(writeTimeout, limit)) }).Stop
	}
	stopClock := startClock()
	defer func() { stopClock() }()
	err = db.TransactIf(ctx, f, func() bool {
		if !stopClock() || ctx.Err() != nil { // it is being rolled back, and holds nothing
			<-ctx.Done()
			refusal = context.Cause(ctx)
			return false
		}
		refusal = confirm()
		stopClock = startClock()
		return refusal == nil
	})
	return refusal, err
}
