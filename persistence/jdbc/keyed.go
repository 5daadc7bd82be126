package jdbc

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/internal/sqldb"
)

// The limits of one statement, and of one page of a scan. A single entry may be larger.
const (
	statementRows = 100
	statementSize = 1 << 20
	pageSize      = 8 << 20
)

// keyedStore is a string-keyed-jdbc-store: a table of its own, with a row for each entry.
type keyedStore struct {
	database
	layout
	table *inspected[keyedTable]
	// claimed is the last table that was found to be this cache's.
	claimed atomic.Pointer[keyedTable]
}

func newKeyedStore(db database) (*keyedStore, error) {
	l, err := layoutOf(db)
	s := &keyedStore{database: db, layout: l}
	s.table = newInspected(s.findTable)
	return s, err
}

func (s *keyedStore) Load(ctx context.Context, segment int, key []byte) (e persistence.Entry, found bool, err error) {
	err = s.table.with(ctx, func(t *keyedTable) error {
		e, found, err = s.loadRow(ctx, t, idOf(key))
		return err
	})
	e.Segment = segment
	return e, found, err
}

func (s *keyedStore) loadRow(ctx context.Context, t *keyedTable, id string) (e persistence.Entry, found bool, err error) {
	err = s.read(ctx, func(c sqldb.Conn) error {
		var data []byte
		if found, err = c.First(t.load, []any{id}, &data); found {
			e, err = t.decode(id, data)
		}
		return err
	})
	return e, found && err == nil, err
}

func (s *keyedStore) Write(ctx context.Context, changes []persistence.Change) error {
	var puts, removals [][]any
	for i := range changes {
		if c := &changes[i]; c.Remove {
			removals = append(removals, []any{idOf(c.Key)})
		} else {
			puts = append(puts, s.row(idOf(c.Key), &c.Entry))
		}
	}
	return s.table.with(ctx, func(t *keyedTable) error {
		var statements []statement
		for rows := range batches(removals) {
			statements = append(statements, s.removal(t, rows))
		}
		return s.exec(ctx, append(statements, s.upserts(t, puts)...)...)
	})
}

func (s *keyedStore) removal(t *keyedTable, ids [][]any) statement {
	return statement{fmt.Sprintf("DELETE FROM %s WHERE %s IN %s", t.quoted, s.id, marks(len(ids))), slices.Concat(ids...)}
}

func (s *keyedStore) upserts(t *keyedTable, puts [][]any) (statements []statement) {
	for rows := range batches(puts) {
		statements = append(statements, s.insert(t, rows, s.columns[1:]))
	}
	return statements
}

// batches puts rows in the order of their ids, so that two writers do not deadlock, and cuts them to fit a statement.
func batches(rows [][]any) iter.Seq[[][]any] {
	slices.SortFunc(rows, byID)
	return func(yield func([][]any) bool) {
		first, size := 0, 0
		for i, row := range rows {
			data, _ := row[min(1, len(row)-1)].([]byte)
			if size += len(data); i > first && (i-first == statementRows || size > statementSize) {
				if !yield(rows[first:i]) {
					return
				}
				first, size = i, len(data)
			}
		}
		if first < len(rows) {
			yield(rows[first:])
		}
	}
}

// statement is one of our own, with ? for each argument.
type statement struct {
	sql  string
	args []any
}

func marks(n int) string { return "(" + strings.Repeat("?, ", n-1) + "?)" }

func (s *keyedStore) insert(t *keyedTable, rows [][]any, update []string) statement {
	values := strings.Join(slices.Repeat([]string{marks(len(s.columns))}, len(rows)), ", ")
	return statement{
		fmt.Sprintf("INSERT INTO %s (%s) VALUES %s%s", t.quoted, strings.Join(s.columns, ", "), values, s.OnConflict(s.columns[:1], update)),
		slices.Concat(rows...),
	}
}

func (s *keyedStore) exec(ctx context.Context, statements ...statement) error {
	if len(statements) == 0 {
		return nil
	}
	return s.write(ctx, s.inTurn(statements))
}

func (s *keyedStore) inTurn(statements []statement) func(sqldb.Conn) error {
	return func(c sqldb.Conn) error {
		for _, st := range statements {
			if err := c.Exec(s.Bind(st.sql), st.args...); err != nil {
				return err
			}
		}
		return nil
	}
}

func (s *keyedStore) Scan(ctx context.Context, segments []int) iter.Seq2[persistence.Entry, error] {
	return func(yield func(persistence.Entry, error) bool) {
		t, err := s.table.get(ctx)
		switch {
		case err != nil:
			yield(persistence.Entry{}, err)
		case s.isAll(segments) || !t.segmented:
			s.pages(ctx, statement{}, func(e persistence.Entry, err error) bool {
				return err == nil && !among(segments, e.Segment) || yield(e, err)
			})
		default:
			// One at a time, which is the order of the index.
			for _, segment := range segments {
				if !s.pages(ctx, statement{" AND " + s.segment + " = ?", []any{segment}}, yield) {
					return
				}
			}
		}
	}
}

func (s *keyedStore) Expired(ctx context.Context, now time.Time) iter.Seq2[persistence.Entry, error] {
	return func(yield func(persistence.Entry, error) bool) {
		s.pages(ctx, statement{fmt.Sprintf(" AND %[1]s >= 0 AND %[1]s < ?", s.timestamp), []any{now.UnixMilli()}}, yield)
	}
}

// pages yields the entries that meet a condition, and reports whether the loop wants more.
// It goes by id and holds no connection between pages, so the loop may write.
func (s *keyedStore) pages(ctx context.Context, condition statement, yield func(persistence.Entry, error) bool) bool {
	for after, more := "", true; more; {
		var page []persistence.Entry
		err := s.table.with(ctx, func(t *keyedTable) (err error) {
			page, more, err = s.page(ctx, t, condition, after)
			return err
		})
		if err != nil {
			yield(persistence.Entry{}, err)
			return false
		}
		for i, e := range page {
			if i == len(page)-1 {
				after = idOf(e.Key)
			}
			if !yield(e, nil) {
				return false
			}
		}
	}
	return true
}

func (s *keyedStore) page(ctx context.Context, t *keyedTable, condition statement, after string) (page []persistence.Entry, more bool, err error) {
	query := fmt.Sprintf("SELECT %[1]s, %[2]s FROM %[3]s WHERE %[1]s > ? AND %[1]s <> ?%[4]s ORDER BY %[1]s LIMIT %[5]d", s.id, s.data, t.quoted, condition.sql, s.fetchSize)
	err = s.read(ctx, func(c sqldb.Conn) error {
		size := 0
		return c.Each(s.Bind(query), append([]any{after, claimID}, condition.args...), func(rows *sql.Rows) error {
			var id string
			var data []byte
			if err := rows.Scan(&id, &data); err != nil {
				return err
			}
			e, err := t.decode(id, data)
			if err != nil {
				return err
			}
			e.Segment = s.config.SegmentOf(e.Key)
			page, size = append(page, e), size+len(data)
			if more = len(page) == s.fetchSize || size > pageSize; more {
				return sqldb.ErrEnough
			}
			return nil
		})
	})
	return page, more, err
}

// rowsOf returns the condition for the entries of segments, if the table can tell them.
func (s *keyedStore) rowsOf(t *keyedTable, segments []int) (_ statement, possible bool) {
	where := statement{t.quoted + " WHERE " + s.id + " <> ?", []any{claimID}}
	if s.isAll(segments) {
		return where, true
	}
	// Written out, since there may be more of them than a statement has arguments.
	var list strings.Builder
	for _, segment := range segments {
		fmt.Fprintf(&list, ", %d", segment)
	}
	where.sql += " AND " + s.segment + " IN (NULL" + list.String() + ")"
	return where, t.segmented
}

func (s *keyedStore) Count(ctx context.Context, segments []int, now time.Time) (n int, err error) {
	err = s.table.with(ctx, func(t *keyedTable) error {
		rows, possible := s.rowsOf(t, segments)
		if !possible {
			n, err = countByScan(ctx, s, segments, now)
			return err
		}
		return s.read(ctx, func(c sqldb.Conn) error {
			query := fmt.Sprintf("SELECT COUNT(*) FROM %s AND (%[2]s < 0 OR %[2]s >= ?)", rows.sql, s.timestamp)
			_, err := c.First(s.Bind(query), append(rows.args, now.UnixMilli()), &n)
			return err
		})
	})
	return n, err
}

func (s *keyedStore) Clear(ctx context.Context, segments []int) error {
	return s.table.with(ctx, func(t *keyedTable) error {
		rows, possible := s.rowsOf(t, segments)
		if !possible {
			return clearByScan(ctx, s, segments)
		}
		return s.exec(ctx, statement{"DELETE FROM " + rows.sql, rows.args})
	})
}

// Ping reads the table, so that it also finds one that is gone.
func (s *keyedStore) Ping(ctx context.Context) error {
	return s.table.with(ctx, func(t *keyedTable) error {
		_, _, err := s.loadRow(ctx, t, claimID)
		return err
	})
}

// LeaveToOthers keeps Close from dropping a table that other nodes still use.
func (s *keyedStore) LeaveToOthers() { s.dropOnExit = false }

func (s *keyedStore) Close() (err error) {
	if t := s.claimed.Load(); t != nil && s.dropOnExit && !s.readOnly {
		ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
		defer cancel()
		err = s.exec(ctx, statement{sql: "DROP TABLE IF EXISTS " + t.quoted})
	}
	return errors.Join(err, s.DB.Close())
}
