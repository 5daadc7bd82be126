package jdbc

import (
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/internal/sqldb"
	"github.com/gridform/gridform/schema"
)

func TestWhatCannotWorkIsRefused(t *testing.T) {
	r := newRig(t, "")
	outside := t.TempDir()
	r.check(os.Symlink(outside, filepath.Join(r.dir, "link")))
	const url, t0 = "connection-pool.connection-url=", "string-keyed-table."
	for want, element := range map[string]*schema.Node{
		"needs a connection-pool":                        element("table-jdbc-store"),
		`there is no data source "jdbc/x"`:               element("table-jdbc-store", "data-source.jndi-url=jdbc/x"),
		"there is no driver for the database oracle":     keyed(url + "jdbc:oracle:thin:scott/tiger@localhost"),
		"must be under the persistent location":          keyed(url + "jdbc:sqlite:../x.db"),
		"its file must be under":                         keyed(url + "jdbc:sqlite:" + outside + "/x.db"),
		"path escapes":                                   keyed(url + "jdbc:sqlite:link/x.db"),
		"may not have the words ATTACH or VACUUM":        keyed(url + "jdbc:h2:mem:a;INIT=vacuum into '" + outside + "/x.db'"),
		"needs a prefix":                                 keyed(t0 + `prefix=a"; --`),
		`"a b" is not an SQL identifier`:                 keyed(t0 + "id-column.name=a b"),
		"is not an SQL type":                             keyed(t0 + "id-column.type=TEXT); DROP TABLE a; --"),
		"is of the type VARCHAR(9), and must hold bytes": keyed(t0 + "data-column.type=VARCHAR(9)"),
		"is of the type INT, and must hold 64-bit":       keyed(t0 + "timestamp-column.type=INT"),
		"the name and type of its timestamp-column":      keyed(t0 + "timestamp-column.name="),
		"has the name of another column":                 keyed(t0 + "segment-column.name=TS"),
		"table-name: ":                                   table("table-name=a; DROP TABLE b"),
		"embedded-key needs a message-name":              table("schema.embedded-key=true"),
		"needs key-columns":                              queries("key-columns="),
		"the query upsert: it is missing":                queries("queries.upsert=;"),
		"size: it must be one statement":                 queries("queries.size=SELECT 1; SELECT 2"),
		"must have the key's column as the parameter":    queries("queries.delete-single=DELETE FROM books"),
		"no value for the parameter :isbn":               queries("queries.select-all=SELECT :isbn"),
	} {
		_, err := r.Open(r.config(element))
		r.wantError(err, false, want)
	}
	if files, _ := os.ReadDir(outside); len(files) > 0 {
		t.Errorf("%v was made outside the directory", files)
	}
}

func TestH2StandsInForAsLongAsTheNodeRuns(t *testing.T) {
	r, other := newRig(t, ""), newRig(t, "")
	h2 := element("table-jdbc-store", "table-name=books",
		`simple-connection.connection-url=jdbc:h2:mem:a;INIT=SELECT 1\;CREATE TABLE IF NOT EXISTS books (isbn NUMBER(13) PRIMARY KEY, title VARCHAR(9));MODE=x`)
	r.use(h2, func(s persistence.Store) { r.check(r.put(s, "1", "kept")) })
	for on, want := range map[*rig]string{r: "kept", other: "none"} {
		on.use(h2, func(s persistence.Store) {
			if got := on.get(s, "1"); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		})
	}
	if log := r.log.String(); !strings.Contains(log, "runs on SQLite in memory") || !strings.Contains(log, "parameters=MODE") {
		t.Error(log)
	}
}

// reporting is a store whose every entry is an expression's value.
func reporting(expression string, settings ...string) *schema.Node {
	return element("query-jdbc-store", append(settings, "read-only=true", "key-columns=k", "queries.size=SELECT 1", "queries.select-all=SELECT 1",
		"queries.select-single=SELECT :k AS k, "+expression+" AS v")...)
}

func TestASimpleConnectionIsNewEachTime(t *testing.T) {
	r := newRig(t, "")
	const marking = "jdbc:h2:mem:a;INIT=CREATE TEMP TABLE mark AS SELECT random() AS n"
	for kind, want := range map[string]bool{"connection-pool": true, "simple-connection": false} {
		r.use(reporting("(SELECT n FROM mark)", kind+".connection-url="+marking), func(s persistence.Store) {
			if first, second := r.get(s, "1"), r.get(s, "1"); first == second != want {
				t.Errorf("a %s has the marks %s and %s", kind, first, second)
			}
		})
	}
}

func TestSQLiteSyncsEachCommitUnlessTold(t *testing.T) {
	r := newRig(t, "")
	const settings = "(SELECT journal_mode || ' ' || synchronous FROM pragma_journal_mode, pragma_synchronous)"
	for url, want := range map[string]string{"a.db": "wal 2", "b.db?journal_mode=DELETE&synchronous=OFF": "delete 0"} {
		r.use(reporting(settings, "connection-pool.connection-url=jdbc:sqlite:"+url), func(s persistence.Store) {
			if got := r.get(s, "1"); got != want {
				t.Errorf("%s has %s, want %s", url, got, want)
			}
		})
	}
}

func TestPropertiesFile(t *testing.T) {
	r := newRig(t, "")
	properties := map[string]string{}
	for _, line := range strings.Fields(`jdbcUrl=u principal=p credential=c maxSize=3 acquisitionTimeout_s=1 reapTimeout_m=10 minSize=1 leakTimeout_s=1
		jdbcTransactionIsolation=SERIALIZABLE initialSQL=s jdbcProperties=ssl=true;a=b`) {
		name, value, _ := strings.Cut(line, "=")
		properties["org.infinispan.agroal."+name] = value
	}
	r.opts.ReadProperties = func(string) (map[string]string, error) { return properties, nil }
	config := r.config(keyed("connection-pool.properties-file=pool.properties"))
	got, err := r.specOf(config)
	want := sqldb.Spec{
		URL: "u", User: "p", Password: "c", MaxSize: 3, Wait: time.Second, IdleTime: 10 * time.Minute,
		Isolation: "SERIALIZABLE", InitSQL: "s", Properties: map[string]string{"ssl": "true", "a": "b"}, Dir: r.dir,
	}
	if r.check(err); !reflect.DeepEqual(got, want) || !strings.Contains(r.log.String(), `properties="leakTimeout_s, minSize"`) {
		t.Errorf("got %+v and %s", got, &r.log)
	}
	properties["org.infinispan.agroal.maxSize"] = "many"
	_, err = r.specOf(config)
	r.wantError(err, false, "the properties-file pool.properties: org.infinispan.agroal.maxSize must be a whole number")
}

func TestDirectory(t *testing.T) {
	r := newRig(t, "CREATE TABLE JGROUPSPING (own_addr, cluster_name); INSERT INTO JGROUPSPING VALUES ('theirs', 'one')")
	open := func(cluster string) *Directory {
		d, err := r.Directory(Discovery{URL: fileURL, Cluster: cluster, Dir: r.dir, Log: slog.New(slog.DiscardHandler)})
		r.check(err)
		t.Cleanup(func() { r.check(d.Close()) })
		return d
	}
	meet := func(d *Directory, address, want string) {
		t.Helper()
		live, stale, err := d.Meet(t.Context(), address)
		slices.Sort(live)
		if got := strings.Join(live, " ") + "|" + strings.Join(stale, " "); got != want || err != nil {
			t.Errorf("%s meets %s, want %s: %v", address, got, want, err)
		}
	}
	one := open("one")
	meet(one, "a", "a|")
	meet(one, "b", "a b|")
	meet(open("One"), "c", "c|")
	r.exec("UPDATE gridform_ping SET heard = heard - 7200")
	meet(one, "b", "b|a")
	meet(one, "b", "b|a") // it has not given the others time yet
	one.table.known.Store(new(time.Now().Add(-time.Minute)))
	meet(one, "b", "b|a")
	r.check(one.Leave(t.Context(), "b"))
	r.want("SELECT group_concat(address) FROM gridform_ping", "c")
	r.want("SELECT group_concat(own_addr) FROM JGROUPSPING", "theirs")
}
