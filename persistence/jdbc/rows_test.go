package jdbc

import (
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/schema"
)

func TestACollationDoesNotMergeKeys(t *testing.T) {
	for collation, other := range map[string]string{"NOCASE": "A", "RTRIM": "a "} {
		for _, element := range []*schema.Node{table(), queries()} {
			r := newRig(t, "CREATE TABLE books (isbn TEXT COLLATE "+collation+" PRIMARY KEY, title TEXT); INSERT INTO books VALUES ('a', 'kept')")
			r.use(element, func(s persistence.Store) {
				r.wantError(r.put(s, other, "other"), true, `the row with isbn "a": the database takes that for the same key`)
				r.check(s.Write(t.Context(), []persistence.Change{{Entry: persistence.Entry{Key: []byte(other)}, Remove: true}}))
				if got := r.get(s, other) + " " + r.get(s, "a"); got != "none kept" {
					t.Errorf("with %s: %s", collation, got)
				}
			})
		}
	}
}

func TestWhatDoesNotFitIsRejected(t *testing.T) {
	r := newRig(t, "CREATE TABLE books (isbn INT PRIMARY KEY, title TEXT CHECK (length(title) < 5)); INSERT INTO books VALUES (7, 'x'), (8, NULL)")
	r.use(table(), func(s persistence.Store) {
		r.wantError(r.put(s, "007", "v"), true, `the key: the column isbn takes a whole number, and not "007"`)
		r.wantError(r.put(s, "1", "\xff"), true, "the value: the column title takes text in UTF-8")
		r.wantError(r.put(s, "1", "too long"), true, "CHECK constraint failed")
		if got := r.get(s, "007") + r.get(s, "8") + r.get(s, "7"); got != "nonenonex" {
			t.Error(got)
		}
		if n, err := s.(persistence.Counter).Count(t.Context(), nil, time.Now()); n != 1 || err != nil {
			t.Errorf("%d entries are counted, and a row with no value is none: %v", n, err)
		}
	})
}

func TestNamesAndValuesStayText(t *testing.T) {
	const text = `'); DROP TABLE books; -- ? :isbn`
	r := newRig(t, "CREATE TABLE books (isbn TEXT PRIMARY KEY, \"a`, ? b\" TEXT)")
	r.use(table(), func(s persistence.Store) {
		if r.check(r.put(s, text, text)); r.get(s, text) != text {
			t.Error(r.get(s, text))
		}
	})
}

func TestAGeneratedColumnRejectsAWrite(t *testing.T) {
	r := newRig(t, "CREATE TABLE books (isbn INT PRIMARY KEY, title TEXT AS (isbn))")
	r.use(table(), func(s persistence.Store) { r.wantError(r.put(s, "1", "v"), true, "generated column") })
}

func TestASourceThatDoesNotFitSaysWhy(t *testing.T) {
	r := newRig(t, "CREATE TABLE books (isbn INT PRIMARY KEY, title TEXT); CREATE TABLE heap (a, b); CREATE TABLE wide (a PRIMARY KEY, b, c)")
	for want, element := range map[string]*schema.Node{
		"read the table absent: ":                        table("table-name=absent"),
		"the table heap has no primary key":              table("table-name=heap"),
		`there are 2 columns, ["b" "c"], where one is`:   table("table-name=wide"),
		"isbn is not among those that are selected":      queries("queries.select-single=SELECT title FROM books WHERE isbn = :isbn"),
		"the parameter :year, and an entry has only the": queries("queries.upsert=INSERT INTO books VALUES (:isbn, :year)"),
		"the store is read-only":                         queries("read-only=true", "queries.upsert="),
		"too many attached databases":                    queries("queries.upsert=ATTACH '" + t.TempDir() + "/' || :isbn AS other"),
	} {
		r.use(element, func(s persistence.Store) { r.wantError(r.put(s, "1", "v"), false, want) })
	}
}

const endless = "(WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT COUNT(*) FROM n)"

func TestQueryTimeouts(t *testing.T) {
	for setting, call := range map[string]func(*rig, persistence.Store) error{
		readTimeout: func(r *rig, s persistence.Store) error {
			_, err := s.(persistence.Counter).Count(r.Context(), nil, r.config(nil).Now())
			return err
		},
		writeTimeout: func(r *rig, s persistence.Store) error { return s.Clear(r.Context(), nil) },
	} {
		t.Run(setting, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, "CREATE TABLE books (isbn INT PRIMARY KEY, title TEXT); INSERT INTO books VALUES (1, 'x')")
			r.use(queries(setting+"=1", "queries.size=SELECT "+endless, "queries.delete-all=DELETE FROM books WHERE isbn = "+endless), func(s persistence.Store) {
				r.wantError(call(r, s), false, "no answer within the "+setting+" of 1s")
				err := r.put(s, "2", "v")
				for tries := 0; err != nil && strings.Contains(err.Error(), "no answer within") && tries < 20; tries++ {
					err = r.put(s, "2", "v") // on a busy machine, this may take a second too
				}
				r.check(err)
			})
		})
	}
}

func TestALargeScanIsNotHeldInMemory(t *testing.T) {
	r := newRig(t, `CREATE TABLE books (isbn INT PRIMARY KEY, title TEXT)`)
	const rows = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 500) SELECT i AS isbn, zeroblob(65536) AS title FROM n"
	heap := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	r.use(queries("queries.select-all="+rows), func(s persistence.Store) {
		before, n := heap(), 0
		for e, err := range s.Scan(t.Context(), nil) {
			if r.check(err); len(e.Value) != 65536 {
				t.Fatalf("a value has %d bytes", len(e.Value))
			}
			if n++; n == 1 && heap()-before > 8<<20 {
				t.Errorf("the scan of 32 MB holds %d bytes", heap()-before)
			}
		}
		if n != 500 {
			t.Errorf("got %d entries", n)
		}
	})
	files, err := os.ReadDir(r.dir)
	r.check(err)
	for _, f := range files {
		if !strings.HasPrefix(f.Name(), "test.db") {
			t.Errorf("%s is left behind", f.Name())
		}
	}
}
