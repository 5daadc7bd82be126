//go:build conformance && unix

package sql

import (
	"context"
	"errors"
	"fmt"
	"html"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/jdbc"
	"github.com/gridform/gridform/persistence/storetest"
	"github.com/gridform/gridform/schema"
)

// factory returns that of a store, beside a <server> that may be "".
func factory(t *testing.T, store, server string) persistence.Factory {
	text := `<infinispan><cache-container><local-cache name="c"><persistence>` + store + `</persistence></local-cache></cache-container>` + server + `</infinispan>`
	root := evaluate(t, text)
	databases := jdbc.New(jdbc.Options{Sources: root.Find("server.data-sources")})
	return func(c persistence.Config) (persistence.Store, error) {
		c.Element = root.Find("cache-container.local-cache.persistence").Children[0]
		return databases.Open(c)
	}
}

func evaluate(t *testing.T, text string) *schema.Node {
	document, diags := configparse.Parse("test.xml", []byte(text), configparse.Options{})
	if diags.Err() != nil {
		t.Fatal(diags.Err())
	}
	root, diags := configparse.Evaluate(document.Root, configparse.Scope{})
	if diags.Err() != nil {
		t.Fatal(diags.Err())
	}
	return root
}

func suite(t *testing.T, s *server) {
	const books = "CREATE TABLE books (isbn NUMERIC(13) PRIMARY KEY, title %s)"
	const queries = `<query-jdbc-store key-columns="isbn">%s<queries size="SELECT COUNT(*) FROM books" select-all="SELECT * FROM books"
		select-single="SELECT * FROM books WHERE isbn = :isbn" delete-all="DELETE FROM books" delete-single="DELETE FROM books WHERE isbn = :isbn"
		upsert="INSERT INTO books (isbn) VALUES (:isbn) %s isbn = books.isbn; UPDATE books SET title = :title WHERE isbn = :isbn"/></query-jdbc-store>`
	onConflict := map[string]string{"postgresql": "ON CONFLICT (isbn) DO UPDATE SET", "mariadb": "ON DUPLICATE KEY UPDATE"}[s.kind]
	number := func(n int) []byte { return fmt.Append(nil, 9780000000000+n) }
	for name, c := range map[string]struct {
		setUp string
		store func(*database) string
		storetest.Options
	}{
		"string-keyed": {store: func(d *database) string { return d.keyed() }},
		"table":        {fmt.Sprintf(books, s.bytes), func(d *database) string { return d.table("books", "", "") }, storetest.Options{OneCache: true, Key: number}},
		"queries": {
			fmt.Sprintf(books, "TEXT"), func(d *database) string { return fmt.Sprintf(queries, d.pool(), onConflict) },
			storetest.Options{OneCache: true, Key: number, Text: true, MaxValue: 60_000},
		},
	} {
		t.Run(name, func(t *testing.T) {
			c.New = func(t *testing.T) persistence.Factory { return factory(t, c.store(s.newDatabase(t, c.setUp)), "") }
			storetest.Run(t, c.Options)
		})
	}
}

// store is one in this process, with keys and values as text.
type store struct {
	persistence.Store
	t *testing.T
}

func open(t *testing.T, f persistence.Factory) store {
	s, err := f(persistence.Config{Cache: "c", Segments: 1, SegmentOf: func([]byte) int { return 0 }, Now: time.Now, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return store{s, t}
}

func (s store) put(key, value string) error {
	return s.Write(s.t.Context(), []persistence.Change{{Entry: persistence.Entry{Key: []byte(key), Value: []byte(value), Lifespan: -1, MaxIdle: -1}}})
}

func (s store) want(key, want string) {
	s.t.Helper()
	if e, _, err := s.Load(s.t.Context(), 0, []byte(key)); string(e.Value) != want || err != nil {
		s.t.Errorf("%q is %q, want %q: %v", key, e.Value, want, err)
	}
}

func (s store) wantRejected(key, value string) {
	s.t.Helper()
	if err := s.put(key, value); !errors.Is(err, persistence.ErrRejected) {
		s.t.Errorf("writing %.20q = %.20q gives %v", key, value, err)
	}
}

func rejections(t *testing.T, s *server) {
	d := s.newDatabase(t, `CREATE TABLE names (name CHAR(5) PRIMARY KEY, n SMALLINT UNIQUE); INSERT INTO names VALUES ('a', 1);
		CREATE TABLE prices (price NUMERIC(5, 2) PRIMARY KEY, label TEXT)`)
	narrow := open(t, factory(t, keyedStore("", d.pool(), "VARCHAR(10)", d.bytes), ""))
	narrow.wantRejected("0123456789a", "v")
	if s.kind == "mariadb" {
		narrow.wantRejected("k", strings.Repeat("x", 17<<20)) // beyond max_allowed_packet
	}
	narrow.want("0123456789", "")

	names := open(t, factory(t, strings.Replace(d.table("names", "", ""), "connection-pool", "simple-connection", 1), ""))
	for _, entry := range [][2]string{{"a ", "2"}, {"too long", "2"}, {"b", "70000"}, {"b", "1"}} {
		names.wantRejected(entry[0], entry[1])
	}
	if s.kind == "mariadb" {
		names.wantRejected("A", "2")
	}
	names.want("A", "")
	names.want("a", "1")
	open(t, factory(t, d.table("prices", "", ""), "")).wantRejected("1.005", "rounded")
	d.want("SELECT COUNT(*) FROM prices", "0")

	wrong := strings.Replace(d.keyed(), html.EscapeString(password), "wr0ng", 1)
	if err := open(t, factory(t, wrong, "")).put("k", "v"); err == nil || errors.Is(err, persistence.ErrRejected) || strings.Contains(err.Error(), "wr0ng") {
		t.Errorf("a wrong password gives %v", err)
	}
}

// refusedRows has what a database would refuse however often it were tried. Taken for an outage, each would block the writes behind it.
func refusedRows(t *testing.T, s *server) {
	d := s.newDatabase(t, "CREATE TABLE sums (k INT PRIMARY KEY, v INT GENERATED ALWAYS AS (k + 1) STORED);"+map[string]string{
		"postgresql": `CREATE TABLE t (k TEXT PRIMARY KEY, v TEXT); ALTER TABLE t ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
			CREATE POLICY p ON t USING (k = 'allowed')`,
		"mariadb": "CREATE TABLE t (k VARCHAR(9) CHARACTER SET latin1 PRIMARY KEY, v TEXT)",
	}[s.kind])
	open(t, factory(t, d.table("sums", "", ""), "")).wantRejected("1", "5")
	table := open(t, factory(t, d.table("t", "", ""), ""))
	table.wantRejected("日本", "v")
	if s.kind == "mariadb" { // a trigger may give its refusal a number of its own
		guarded := s.newDatabase(t, `CREATE TABLE t (k INT PRIMARY KEY, v TEXT);
			CREATE TRIGGER guard BEFORE INSERT ON t FOR EACH ROW SIGNAL SQLSTATE '45000' SET MYSQL_ERRNO = 30001`)
		open(t, factory(t, guarded.table("t", "", ""), "")).wantRejected("1", "v")
	}
	removal := persistence.Change{Entry: persistence.Entry{Key: []byte("日本")}, Remove: true}
	if err := table.Write(t.Context(), []persistence.Change{removal}); err != nil && !errors.Is(err, persistence.ErrRejected) {
		t.Errorf("a removal gives %v", err)
	}
}

func columnTypes(t *testing.T, s *server) {
	types := map[string]string{
		"INT": "-7", "BIGINT": "9007199254740993", "FLOAT4": "0.1", "FLOAT8": "0.30000000000000004", "NUMERIC(30)": "123456789012345678901234567890",
		"NUMERIC(9, 2)": "12.5", "CHAR(9)": "é", "DATE": "-86400000", "UUID": "123e4567-e89b-12d3-a456-426614174000", "TIME": "10:20:30",
	}
	if s.kind == "postgresql" {
		types["BOOLEAN"], types["TIMESTAMP"], types["TIMESTAMPTZ"], types["JSONB"] = "true", "1234", "1234", `{"a": 1}`
		types["BIT(4)"] = "0110"
	} else {
		types["BOOLEAN"], types["BIT"], types["DATETIME(3)"], types["BIGINT UNSIGNED"] = "1", "true", "1234", "18446744073709551615"
	}
	for sqlType, value := range types {
		d := s.newDatabase(t, "CREATE TABLE t (k INT PRIMARY KEY, v "+sqlType+")")
		t.Run(sqlType, func(t *testing.T) {
			table := open(t, factory(t, d.table("t", "", ""), ""))
			if err := table.put("1", value); err != nil {
				t.Error(err)
			}
			table.want("1", value)
		})
	}
}

// dataSource has a store report on its own connection.
func dataSource(t *testing.T, s *server) {
	dialect := map[string][4]string{
		"postgresql": {"SET my.mark = 'set'", "current_setting('my.mark'), upper(current_setting('transaction_isolation'))", "pg_backend_pid()", "pg_sleep"},
		"mariadb":    {"SET @mark = 'set'", "@mark, @@tx_isolation", "CONNECTION_ID()", "SLEEP"},
	}[s.kind]
	d := s.newDatabase(t, "")
	reporting := func(value, pool string) persistence.Factory {
		return factory(t, fmt.Sprintf(`<query-jdbc-store key-columns="k" read-only="true"><data-source jndi-url="jdbc/ds"/>
			<queries size="SELECT 1 FROM (SELECT %s(20)) AS slow" select-all="SELECT 1" select-single="SELECT 1 AS k, CONCAT(%s) AS v FROM (SELECT 1) AS one WHERE 1 = :k"/>
			</query-jdbc-store>`, dialect[3], value), d.source(`transaction-isolation="SERIALIZABLE" new-connection-sql="`+dialect[0]+`"`, pool))
	}
	open(t, reporting(dialect[1], "")).want("1", "setSERIALIZABLE")

	connection := func(s store) (string, error) {
		e, _, err := s.Load(t.Context(), 0, []byte("1"))
		return string(e.Value), err
	}
	shared := reporting(dialect[2], `max-size="1" blocking-timeout="50" idle-removal="500"`)
	first, second := open(t, shared), open(t, shared)
	var id string
	s.c.Eventually("two stores to share a connection", func() bool { // a stall may let it idle out in between
		var err error
		id, err = connection(first)
		other, otherErr := connection(second)
		return err == nil && otherErr == nil && other == id
	})
	sessions := map[string]string{"postgresql": "pg_stat_activity WHERE pid", "mariadb": "information_schema.processlist WHERE id"}[s.kind]
	s.c.Eventually("the idle connection to close", func() bool { return d.value("SELECT COUNT(*) FROM "+sessions+" = "+id) == "0" })

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	go func() {
		for ctx.Err() == nil {
			_, _ = first.Store.(persistence.Counter).Count(ctx, nil, time.Now()) // it only takes up the pool
		}
	}()
	s.c.Eventually("the pool to be busy", func() bool {
		_, err := connection(second)
		return strings.Contains(fmt.Sprint(err), "none of the pool's 1 connections became free within 50ms")
	})
}
