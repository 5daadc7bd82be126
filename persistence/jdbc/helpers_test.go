package jdbc

import (
	"cmp"
	"database/sql"
	"errors"
	"hash/crc32"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/schema"
)

const fileURL = "jdbc:sqlite:test.db?synchronous=OFF"

// element makes a store's from path=value settings. A later one overrules an earlier.
func element(name string, settings ...string) *schema.Node {
	n := &schema.Node{Name: name, Decl: schema.Language().Child("cache-container").Child("local-cache").Child("persistence").Child(name)}
	for _, setting := range settings {
		path, value, _ := strings.Cut(setting, "=")
		n.Put(path, schema.Attr{Value: value})
	}
	return n
}

func keyed(settings ...string) *schema.Node {
	const table = "string-keyed-table."
	return element("string-keyed-jdbc-store", append([]string{
		"connection-pool.connection-url=" + fileURL, table + "prefix=T",
		table + "id-column.name=ID", table + "id-column.type=VARCHAR(255)", table + "data-column.name=DATA", table + "data-column.type=BINARY",
		table + "timestamp-column.name=TS", table + "timestamp-column.type=BIGINT", table + "segment-column.name=S", table + "segment-column.type=INT",
	}, settings...)...)
}

func table(settings ...string) *schema.Node {
	return element("table-jdbc-store", append([]string{"connection-pool.connection-url=" + fileURL, "table-name=books"}, settings...)...)
}

func queries(settings ...string) *schema.Node {
	return element("query-jdbc-store", append([]string{
		"connection-pool.connection-url=" + fileURL, "key-columns=isbn",
		"queries.select-single=SELECT isbn, title FROM books WHERE isbn = :isbn", "queries.select-all=SELECT title, isbn FROM books",
		"queries.size=SELECT COUNT(*) FROM books", "queries.delete-all=DELETE FROM books", "queries.delete-single=DELETE FROM books WHERE isbn = :ISBN",
		"queries.upsert=INSERT INTO books VALUES (:isbn, :title) ON CONFLICT DO NOTHING; UPDATE books SET title = :title WHERE isbn = :isbn;",
	}, settings...)...)
}

// rig is a node's databases, with a connection of the test's own to the file of fileURL.
type rig struct {
	*testing.T
	*Databases
	direct   *sql.DB
	dir      string
	cache    string
	segments int
	log      strings.Builder
}

func newRig(t *testing.T, setUp string) *rig {
	r := &rig{T: t, Databases: New(Options{}), dir: t.TempDir()}
	var err error
	r.direct, err = sql.Open("sqlite", filepath.Join(r.dir, "test.db")+"?_pragma=synchronous(OFF)")
	r.check(err)
	t.Cleanup(func() { r.check(errors.Join(r.direct.Close(), r.Close())) })
	r.exec(setUp)
	return r
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) exec(statement string) {
	r.Helper()
	_, err := r.direct.Exec(statement)
	r.check(err)
}

// want checks the one value of a query.
func (r *rig) want(query, want string) {
	r.Helper()
	var got sql.NullString
	if r.check(r.direct.QueryRow(query).Scan(&got)); got.String != want {
		r.Errorf("%s gives %q, want %q", query, got.String, want)
	}
}

func (r *rig) config(element *schema.Node) persistence.Config {
	segments := cmp.Or(r.segments, 4)
	return persistence.Config{
		Cache: cmp.Or(r.cache, "c"), Element: element, Segments: segments, Dir: r.dir, Now: time.Now, Log: slog.New(slog.NewTextHandler(&r.log, nil)),
		SegmentOf: func(key []byte) int { return int(crc32.ChecksumIEEE(key)) % segments },
	}
}

// use lends f a store, and closes it.
func (r *rig) use(element *schema.Node, f func(persistence.Store)) {
	r.Helper()
	store, err := r.Open(r.config(element))
	r.check(err)
	defer func() { r.check(store.Close()) }()
	f(store)
}

func (r *rig) put(s persistence.Store, key, value string) error {
	e := persistence.Entry{Key: []byte(key), Value: []byte(value), Segment: r.config(nil).SegmentOf([]byte(key)), Lifespan: -1, MaxIdle: -1, Created: -1, LastUsed: -1}
	return s.Write(r.Context(), []persistence.Change{{Entry: e}})
}

// get returns "none" for a key that has no entry.
func (r *rig) get(s persistence.Store, key string) string {
	r.Helper()
	e, found, err := s.Load(r.Context(), 0, []byte(key))
	if r.check(err); !found {
		return "none"
	}
	return string(e.Value)
}

func (r *rig) wantError(err error, rejected bool, text string) {
	r.Helper()
	if err == nil || !strings.Contains(err.Error(), text) || errors.Is(err, persistence.ErrRejected) != rejected {
		r.Errorf("got %v, want an error with %q that is rejected=%t", err, text, rejected)
	}
}
