package sqldb

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/gridform/gridform/persistence"
)

// DB is a pool of connections to one database.
type DB struct {
	*Dialect
	target *target
	pool   *sql.DB
	slots  chan struct{} // one for each connection in use
	wait   time.Duration

	pools *Pools
	key   string
	users int // guarded by pools.mu
}

// Use lends f a connection. f must not ask for another, since the pool may have only one.
func (db *DB) Use(ctx context.Context, f func(Conn) error) error {
	return db.lend(ctx, func(ctx context.Context, conn *sql.Conn) error { return f(Conn{ctx, conn}) })
}

// Transact is like Use, in a transaction. It starts again if the database gives that up for another's sake.
// Even one statement needs it: one that was given up for lost may still arrive, after later ones, and must not commit then.
func (db *DB) Transact(ctx context.Context, f func(Conn) error) error {
	return db.persist(ctx, func(ctx context.Context, conn *sql.Conn) error { return inTransaction(ctx, conn, f, (*sql.Tx).Commit) })
}

// inTransaction runs f and then end, and rolls back unless that commits.
func inTransaction(ctx context.Context, conn *sql.Conn, f func(Conn) error, end func(*sql.Tx) error) error {
	tx, err := conn.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // a connection that cannot roll back is discarded
	if err := f(Conn{ctx, tx}); err != nil {
		return err
	}
	return end(tx)
}

func (db *DB) persist(ctx context.Context, f func(context.Context, *sql.Conn) error) error {
	const longestPause = 256 * time.Millisecond
	for pause := 2 * time.Millisecond; ; pause *= 2 {
		err := db.lend(ctx, f)
		if err == nil || db.classify(err) != conflict || pause > longestPause {
			return err
		}
		time.Sleep(rand.N(pause))
	}
}

// Ping returns nil if the database answers.
func (db *DB) Ping(ctx context.Context) error {
	return db.Use(ctx, func(c Conn) error { return c.Exec("SELECT 1") })
}

func (db *DB) lend(ctx context.Context, f func(context.Context, *sql.Conn) error) error {
	var tooLong <-chan time.Time
	if db.wait > 0 {
		tooLong = time.After(db.wait)
	}
	select {
	case db.slots <- struct{}{}:
		defer func() { <-db.slots }()
	case <-tooLong:
		return db.explain(ctx, fmt.Errorf("none of the pool's %d connections became free within %v", cap(db.slots), db.wait))
	case <-ctx.Done():
		return db.explain(ctx, ctx.Err())
	}
	conn, err := db.connection(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	if db.confine != nil {
		if err := db.confine(conn); err != nil {
			return db.explain(ctx, err)
		}
	}
	ctx, end := db.target.watch(ctx, conn)
	defer end()
	return db.explain(ctx, f(ctx, conn))
}

func (db *DB) explain(ctx context.Context, err error) error {
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil: // each driver has its own words for that
		err = context.Cause(ctx)
	case db.classify(err) == badData:
		err = Reject(err)
	}
	return fmt.Errorf("%s: %w", db.target.name, err)
}

// IsMissingTable reports whether a statement failed because its table does not exist.
func (db *DB) IsMissingTable(err error) bool { return err != nil && db.classify(err) == noTable }

// Reject marks an error as due to one entry, and keeps its text.
func Reject(err error) error { return rejectedError{err} }

type rejectedError struct{ error }

func (e rejectedError) Unwrap() []error { return []error{e.error, persistence.ErrRejected} }

// Conn is a connection or a transaction, for the length of one call.
type Conn struct {
	ctx context.Context
	on  interface {
		ExecContext(context.Context, string, ...any) (sql.Result, error)
		QueryContext(context.Context, string, ...any) (*sql.Rows, error)
	}
}

// Exec runs one statement.
func (c Conn) Exec(statement string, args ...any) error {
	_, err := c.on.ExecContext(c.ctx, statement, args...)
	return err
}

// ErrEnough ends [Conn.Each] early, and without an error.
var ErrEnough = errors.New("enough rows")

// Each calls visit for each row of a query.
func (c Conn) Each(query string, args []any, visit func(*sql.Rows) error) error {
	rows, err := c.on.QueryContext(c.ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := visit(rows); errors.Is(err, ErrEnough) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return rows.Err()
}

// First scans a query's first row, if it has one.
func (c Conn) First(query string, args []any, into ...any) (found bool, err error) {
	err = c.Each(query, args, func(rows *sql.Rows) error {
		if err := rows.Scan(into...); err != nil {
			return err
		}
		found = true
		return ErrEnough
	})
	return found, err
}

// Columns returns those of a query's result.
func (c Conn) Columns(query string, args ...any) ([]Column, error) {
	rows, err := c.on.QueryContext(c.ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	types, err := rows.ColumnTypes()
	columns := make([]Column, len(types))
	for i, t := range types {
		columns[i] = columnOf(t)
	}
	return columns, errors.Join(err, rows.Err())
}
