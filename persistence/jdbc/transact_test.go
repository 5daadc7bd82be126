package jdbc

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/schema"
)

// writeAll takes changes such as "1=put 2", where the second is a removal.
func (r *rig) writeAll(s persistence.Store, text string, confirm func() error) error {
	var changes []persistence.Change
	for word := range strings.FieldsSeq(text) {
		key, value, isPut := strings.Cut(word, "=")
		changes = append(changes, persistence.Change{Entry: persistence.Entry{Key: []byte(key), Value: []byte(value), Lifespan: -1, MaxIdle: -1}, Remove: !isPut})
	}
	return s.(persistence.Transactor).WriteAll(r.Context(), changes, confirm)
}

func agree() error { return nil }

func unasked() error { return errors.New("confirm was called") }

func TestAConstraintRejectsAllBeforeConfirm(t *testing.T) {
	const keys = "connection-pool.connection-url=" + fileURL + "&foreign_keys=on"
	for _, element := range []*schema.Node{table(keys), queries(keys)} {
		r := newRig(t, `CREATE TABLE books (isbn INT PRIMARY KEY, title INT CHECK (title < 10) REFERENCES books DEFERRABLE INITIALLY DEFERRED);
			INSERT INTO books VALUES (1, 1)`)
		r.use(element, func(s persistence.Store) {
			r.wantError(r.writeAll(s, "2=1 3=10", unasked), true, "CHECK constraint failed")
			r.wantError(r.writeAll(s, "2=1 3=9", unasked), true, "FOREIGN KEY constraint failed")
			r.wantError(r.writeAll(s, "2=1 1", unasked), true, "FOREIGN KEY constraint failed")
			r.wantError(r.writeAll(s, "2=1 x=1", unasked), true, "takes a whole number")
			r.want("SELECT group_concat(isbn) FROM books", "1")
			r.check(r.writeAll(s, "2=3 3=2 x", agree)) // broken only on the way
			r.want("SELECT COUNT(*) FROM books", "3")
		})
	}
}

func TestRowsAreTakenInOneOrder(t *testing.T) {
	for _, c := range []struct {
		element    *schema.Node
		table, key string
	}{{table(), "books", "isbn"}, {queries(), "books", "isbn"}, {keyed(), "T_c", "ID"}} {
		r := newRig(t, "CREATE TABLE books (isbn INT PRIMARY KEY, title TEXT); CREATE TABLE seen (id)")
		r.use(c.element, func(s persistence.Store) {
			r.check(r.writeAll(s, "2=v 5=v 6=v", agree))
			r.exec(strings.NewReplacer("$table", c.table, "$key", c.key).Replace(`
				CREATE TRIGGER added AFTER INSERT ON $table BEGIN INSERT INTO seen VALUES (new.$key); END;
				CREATE TRIGGER removed AFTER DELETE ON $table BEGIN INSERT INTO seen VALUES (old.$key); END`))
			r.check(r.writeAll(s, "6 4=v 7=v 2 3=v 5 1=v", agree))
			r.want("SELECT group_concat(id, '' ORDER BY rowid) FROM seen", "1234567")
		})
	}
}

func TestTheTimeoutCountsStatementsAndNotConfirm(t *testing.T) {
	const books, limit = "CREATE TABLE books (isbn INT PRIMARY KEY, title TEXT); INSERT INTO books VALUES (1, 'x')", writeTimeout + "=1"
	t.Run("statement", func(t *testing.T) {
		t.Parallel()
		r := newRig(t, books)
		r.use(queries(limit, "queries.delete-single=DELETE FROM books WHERE isbn = :isbn + "+endless), func(s persistence.Store) {
			r.wantError(r.writeAll(s, "0=v 1", unasked), false, "no answer within the write-query-timeout of 1s")
			r.want("SELECT COUNT(*) FROM books", "1")
		})
	})
	t.Run("confirm", func(t *testing.T) {
		t.Parallel()
		synctest.Test(t, func(t *testing.T) { // where statements take no time, however busy the machine is
			r := newRig(t, books)
			r.use(table(limit), func(s persistence.Store) {
				r.check(r.writeAll(s, "2=v", func() error { time.Sleep(time.Minute); return nil }))
				r.want("SELECT COUNT(*) FROM books", "2")
			})
		})
	})
}

func TestWhatCannotCommitSaysSo(t *testing.T) {
	r := newRig(t, "CREATE TABLE books (isbn INT PRIMARY KEY, title TEXT)")
	r.use(table("read-only=true"), func(s persistence.Store) { r.wantError(r.writeAll(s, "1=v", unasked), false, "read-only") })
	r.use(table(), func(s persistence.Store) {
		ctx, cancel := context.WithCancel(t.Context())
		changes := []persistence.Change{{Entry: persistence.Entry{Key: []byte("1"), Value: []byte("v")}}}
		r.wantError(s.(persistence.Transactor).WriteAll(ctx, changes, func() error { cancel(); return nil }), false, "context canceled")
		r.check(r.put(s, "2", "v"))
		r.want("SELECT group_concat(isbn) FROM books", "2")
	})
}
