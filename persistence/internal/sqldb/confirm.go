package sqldb

import (
	"context"
	"database/sql"
	"errors"

	"modernc.org/sqlite"
)

// TransactIf is like Transact, but commits only if confirm agrees, and otherwise returns nil. It asks once f has
// run and the deferred constraints hold. After that it never starts again, since its locks would be gone meanwhile.
func (db *DB) TransactIf(ctx context.Context, f func(Conn) error, confirm func() bool) error {
	var committing error
	err := db.persist(ctx, func(ctx context.Context, conn *sql.Conn) error {
		return inTransaction(ctx, conn, f, func(tx *sql.Tx) error {
			if db.checkDeferred != nil {
				if err := db.checkDeferred(Conn{ctx, tx}, conn); err != nil {
					return err
				}
			}
			if confirm() {
				committing = db.explain(ctx, tx.Commit())
			}
			return nil
		})
	})
	return errors.Join(err, committing)
}

func checkDeferredPostgres(tx Conn, _ *sql.Conn) error {
	return tx.Exec("SET CONSTRAINTS ALL IMMEDIATE")
}

// checkDeferredSQLite asks the connection, since PRAGMA foreign_key_check would read every table.
func checkDeferredSQLite(_ Conn, conn *sql.Conn) error {
	return conn.Raw(func(driverConn any) error {
		broken, _, err := driverConn.(sqlite.DBStatus).Status(sqlite.DBStatusDeferredFKs, false)
		if err == nil && broken > 0 {
			err = Reject(errors.New("a deferred FOREIGN KEY constraint failed"))
		}
		return err
	})
}
