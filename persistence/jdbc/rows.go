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

// rowStore is a table-jdbc-store or a query-jdbc-store: an application's own rows, as entries.
type rowStore struct {
	database
	protobuf func() Protobuf
	source   *inspected[source]
	latest   atomic.Pointer[mapping]
}

func newRowStore(db database, protobuf func() Protobuf, sourceOf func(database) (inspector, error)) (*rowStore, error) {
	inspect, err := sourceOf(db)
	if err != nil {
		return nil, err
	}
	s := &rowStore{database: db, protobuf: protobuf}
	s.source = newInspected(func(ctx context.Context) (found *source, err error) {
		err = db.read(ctx, func(c sqldb.Conn) error {
			found, err = inspect(c)
			return err
		})
		return found, err
	})
	err = s.checkSchema()
	return s, err
}

func (*rowStore) KeepsNoMetadata() {}

func (s *rowStore) with(ctx context.Context, f func(*mapping) error) error {
	return s.source.with(ctx, func(src *source) error {
		m, err := s.mappingOf(src)
		if err != nil {
			return err
		}
		return f(m)
	})
}

func (s *rowStore) entry(key, value []byte) persistence.Entry {
	return persistence.Entry{Key: key, Value: value, Segment: s.config.SegmentOf(key), Lifespan: -1, MaxIdle: -1, Created: -1, LastUsed: -1}
}

func (s *rowStore) Load(ctx context.Context, _ int, key []byte) (e persistence.Entry, found bool, err error) {
	err = s.with(ctx, func(m *mapping) error {
		args, err := m.argumentsOf(key, nil)
		if err != nil {
			return nil //nolint:nilerr // no row can have such a key
		}
		var r row
		if err := s.read(ctx, func(c sqldb.Conn) (err error) { r, err = m.find(c, args); return err }); err != nil || !m.hasKey(r, args) {
			return err
		}
		value, err := m.value.fromRow(r)
		e, found = s.entry(slices.Clone(key), value), value != nil
		return m.blame(r, err)
	})
	return e, found && err == nil, err
}

func (s *rowStore) Write(ctx context.Context, changes []persistence.Change) error {
	if len(changes) == 0 {
		return nil
	}
	return s.with(ctx, func(m *mapping) error {
		steps, err := m.stepsOf(changes)
		if err != nil {
			return err
		}
		return s.write(ctx, steps.run)
	})
}

// steps each change one row.
type steps []func(sqldb.Conn) error

func (s steps) run(c sqldb.Conn) error {
	for _, step := range s {
		if err := step(c); err != nil {
			return err
		}
	}
	return nil
}

func (m *mapping) stepsOf(changes []persistence.Change) (s steps, _ error) {
	for i := range changes {
		if c := &changes[i]; !c.Remove {
			args, err := m.argumentsOf(c.Key, &c.Value)
			if err != nil {
				return nil, sqldb.Reject(err)
			}
			s = append(s, func(c sqldb.Conn) error { return m.put(c, args) })
		} else if args, err := m.argumentsOf(c.Key, nil); err == nil { // or no row can have the key
			s = append(s, func(c sqldb.Conn) error { return m.remove(c, args) })
		}
	}
	return s, nil
}

// put is undone if it has changed another key's row, as it would under a collation that ignores case.
func (m *mapping) put(c sqldb.Conn, args arguments) error {
	if err := m.exec(c, m.upsert, args); err != nil || m.exact {
		return err
	}
	r, err := m.find(c, args)
	switch {
	case err != nil || m.hasKey(r, args) || r == nil && !m.mustFind:
		return err
	case r == nil:
		return sqldb.Reject(errors.New("the key's columns would not hold it exactly, or another row has one of its unique values"))
	}
	return m.blame(r, errors.New("the database takes that for the same key as the entry's"))
}

func (m *mapping) remove(c sqldb.Conn, args arguments) error {
	if !m.exact {
		if r, err := m.find(c, args); err != nil || r != nil && !m.hasKey(r, args) {
			return err
		}
	}
	return m.exec(c, m.deleteOne, args)
}

func (s *source) bind(statement sqldb.Statement, args arguments) []any {
	bound := make([]any, len(statement.Params))
	for i, name := range statement.Params {
		bound[i] = args[s.place(name)]
	}
	return bound
}

func (s *source) exec(c sqldb.Conn, statements []sqldb.Statement, args arguments) error {
	for _, statement := range statements {
		if err := c.Exec(statement.SQL, s.bind(statement, args)...); err != nil {
			return err
		}
	}
	return nil
}

// find returns the row of a key or, failing that, one that the database takes to have it, or nil.
func (s *source) find(c sqldb.Conn, args arguments) (found row, err error) {
	err = s.each(c, s.selectOne, args, func(r row) error {
		if found = r; s.hasKey(r, args) {
			return sqldb.ErrEnough
		}
		return nil
	})
	return found, err
}

func (s *source) hasKey(r row, args arguments) bool {
	return r != nil && !slices.ContainsFunc(s.key, func(i int) bool { return r[i].V != s.columns[i].Format(args[i]) })
}

// each visits the rows of a query, whose columns may come in any order.
func (s *source) each(c sqldb.Conn, query sqldb.Statement, args arguments, visit func(row) error) error {
	values := make([]any, len(s.columns))
	var into []any
	return c.Each(query.SQL, s.bind(query, args), func(rows *sql.Rows) (err error) {
		if into == nil {
			if into, err = s.destinations(rows, values); err != nil {
				return err
			}
		}
		if err := rows.Scan(into...); err != nil {
			return err
		}
		r := make(row, len(values))
		for i, v := range values {
			if v != nil {
				r[i] = sql.Null[string]{V: s.columns[i].Read(v), Valid: true}
			}
		}
		return visit(r)
	})
}

func (s *source) destinations(rows *sql.Rows, values []any) ([]any, error) {
	names, err := rows.Columns()
	into := make([]any, len(names))
	given := make([]bool, len(values))
	for n, name := range names {
		into[n] = new(any)
		if i := s.place(name); i >= 0 && !given[i] {
			into[n], given[i] = &values[i], true
		}
	}
	for i, column := range s.columns {
		if err == nil && !given[i] && s.place(column.Name) == i {
			err = fmt.Errorf("a query's result lacks the column %s; select-all and select-single must have the same ones", column.Name)
		}
	}
	return into, err
}

// blame names the row that an error is about.
func (s *source) blame(r row, err error) error {
	if err == nil {
		return nil
	}
	var key []string
	for _, i := range s.key {
		key = append(key, fmt.Sprintf("%s %.60q", s.columns[i].Name, r[i].V))
	}
	return sqldb.Reject(fmt.Errorf("the row with %s: %w", strings.Join(key, " and "), err))
}

// Scan reads all the rows before it yields one. A user's query cannot be cut into pages,
// and one left open would hold a connection, and perhaps locks, while the loop runs.
func (s *rowStore) Scan(ctx context.Context, segments []int) iter.Seq2[persistence.Entry, error] {
	return func(yield func(persistence.Entry, error) bool) {
		entries := spool{dir: s.config.Dir}
		defer entries.discard()
		err := s.with(ctx, func(m *mapping) error {
			return s.read(ctx, func(c sqldb.Conn) error {
				return m.each(c, m.selectAll, nil, func(r row) error { return s.keep(&entries, m, r, segments) })
			})
		})
		if err == nil {
			err = entries.replay(ctx, func(key, value []byte) bool { return yield(s.entry(key, value), nil) })
		}
		if err != nil {
			yield(persistence.Entry{}, err)
		}
	}
}

// keep adds a row's entry, if it has one. With NULL in its key, or for its whole value, it has none.
func (s *rowStore) keep(entries *spool, m *mapping, r row, segments []int) error {
	if slices.ContainsFunc(m.source.key, func(i int) bool { return !r[i].Valid }) {
		return nil
	}
	key, err := m.key.fromRow(r)
	if err != nil || !among(segments, s.config.SegmentOf(key)) {
		return m.blame(r, err)
	}
	value, err := m.value.fromRow(r)
	if err != nil || value == nil {
		return m.blame(r, err)
	}
	return entries.add(key, value)
}

func (s *rowStore) Count(ctx context.Context, segments []int, now time.Time) (n int, err error) {
	if !s.isAll(segments) {
		return countByScan(ctx, s, segments, now)
	}
	err = s.with(ctx, func(m *mapping) error {
		return s.read(ctx, func(c sqldb.Conn) error { _, err := c.First(m.size(m.value.lone()), nil, &n); return err })
	})
	return n, err
}

func (s *rowStore) Clear(ctx context.Context, segments []int) error {
	if !s.isAll(segments) {
		return clearByScan(ctx, s, segments)
	}
	return s.with(ctx, func(m *mapping) error {
		return s.write(ctx, func(c sqldb.Conn) error { return m.exec(c, m.deleteAll, nil) })
	})
}

// Ping also fails while a schema is missing, or does not fit the columns.
func (s *rowStore) Ping(ctx context.Context) error {
	return s.with(ctx, func(m *mapping) error {
		return s.read(ctx, func(c sqldb.Conn) error { _, err := m.find(c, make(arguments, len(m.columns))); return err })
	})
}
