package sqldb

import (
	"context"
	"fmt"
)

// Exists reports whether there is a table.
func (db *DB) Exists(ctx context.Context, t Table) (exists bool, err error) {
	if db.family == postgresFamily { // which would log each failure
		err = db.Use(ctx, func(c Conn) error {
			_, err := c.First("SELECT to_regclass($1) IS NOT NULL", []any{db.QuoteTable(t)}, &exists)
			return err
		})
		return exists, err
	}
	err = db.Use(ctx, func(c Conn) error { return c.Exec("SELECT 1 FROM " + db.QuoteTable(t) + " WHERE 1 = 0") })
	if db.IsMissingTable(err) {
		return false, nil
	}
	return err == nil, err
}

// Ensure makes a table that is missing. It looks first, since a user may be allowed to use one and not to make one.
// Its indexes are named by the keys of indexes, and list their columns.
func (db *DB) Ensure(ctx context.Context, t Table, definitions []string, indexes map[string]string) error {
	if exists, err := db.Exists(ctx, t); exists || err != nil {
		return err
	}
	err := db.Transact(ctx, func(c Conn) error {
		for _, statement := range db.create(t, definitions, indexes) {
			if err := c.Exec(statement); err != nil {
				// Not wrapped, so that it is never taken for the fault of an entry.
				return fmt.Errorf("create the table %s: %s", t, err.Error())
			}
		}
		return nil
	})
	if err != nil {
		if exists, _ := db.Exists(ctx, t); exists { // another node made it at the same moment
			return nil
		}
	}
	return err
}
