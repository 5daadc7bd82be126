package stores_test

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/storetest"
	"github.com/gridform/gridform/runtime/server"
)

// mover migrates between the stores of one server root. Those of the classes "first" and "last" are in memory.
type mover struct {
	*testing.T
	root        string
	first, last storetest.Memory
	progress    string
}

func newMover(t *testing.T, entries ...persistence.Entry) *mover {
	m := &mover{T: t, root: t.TempDir()}
	store, err := m.first.Open(persistence.Config{Cache: "c"})
	must(t, err)
	for _, e := range entries {
		must(t, store.Write(t.Context(), []persistence.Change{{Entry: e}}))
	}
	return m
}

func (m *mover) move(from, to string) (copied, expired int64, err error) {
	place := func(store string) server.StorePlace {
		const file = `<infinispan xmlns="urn:infinispan:config:15.0"><cache-container><local-cache name="c"><persistence>%s</persistence></local-cache></cache-container></infinispan>`
		return server.StorePlace{Root: m.root, Config: fileWith(m.T, fmt.Sprintf(file, store))[0]}
	}
	job := server.Migration{From: place(from), To: place(to), Overwrite: true, Progress: func(done, total int64) { m.progress = fmt.Sprint(done, "/", total) }}
	job.Options.Logger = slog.New(slog.DiscardHandler)
	job.Options.Extensions.Stores = map[string]persistence.Factory{"first": m.first.Open, "last": m.last.Open}
	return job.Run(m.Context())
}

const firstStore, lastStore = `<store class="first"/>`, `<store class="last"/>`

func keyedStore(attributes string) string {
	return `<string-keyed-jdbc-store><connection-pool connection-url="jdbc:sqlite:moved.db"/><string-keyed-table prefix="t" ` + attributes + `>
		<id-column name="id" type="TEXT"/><data-column name="data" type="BLOB"/><timestamp-column name="ts" type="BIGINT"/>
		<segment-column name="s" type="INT"/></string-keyed-table></string-keyed-jdbc-store>`
}

func TestAMigrationKeepsMetadata(t *testing.T) {
	now, day := time.Now().UnixMilli(), (24 * time.Hour).Milliseconds()
	live := persistence.Entry{Key: []byte("live"), Value: []byte{0, 255}, Version: 1<<40 + 7, Lifespan: 2 * day, MaxIdle: day, Created: now - 2, LastUsed: now - 1, Flags: 9}
	m := newMover(t, live, persistence.Entry{Key: []byte("expired"), Lifespan: 1, MaxIdle: -1, Created: 1})
	way := []string{firstStore, `<single-file-store/>`, keyedStore(""), `<rocksdb-store/>`, `<file-store path="other"/>`, lastStore}
	for i, to := range way[1:] {
		want := "1 0 1/1"
		if i == 0 {
			want = "1 1 1/-1" // it cannot count
		}
		copied, expired, err := m.move(way[i], to)
		if must(t, err); fmt.Sprint(copied, " ", expired, " ", m.progress) != want {
			t.Errorf("to %s: %d copied and %d expired, with the progress %s; want %s", to, copied, expired, m.progress, want)
		}
	}
	if got := m.last.Entries("c"); !reflect.DeepEqual(got, map[string]persistence.Entry{"live": live}) {
		t.Errorf("%+v arrives as %+v", live, got)
	}
}

// After each of these it would report success, and the node's change to the target would then leave no entry.
func TestAMigrationThatWouldKeepNothingIsRefused(t *testing.T) {
	m := newMover(t, persistence.Entry{Key: []byte("k"), Lifespan: -1, MaxIdle: -1})
	if _, _, err := m.move(`<file-store/>`, lastStore); err == nil || !strings.Contains(err.Error(), "its server root may be wrong") {
		t.Errorf("a root that no node has used gives %v", err)
	}
	must(t, os.Mkdir(filepath.Join(m.root, "data"), 0o700))
	for _, c := range [][3]string{
		{firstStore, keyedStore(`drop-on-exit="true"`), "the target has drop-on-exit"},
		{keyedStore(`drop-on-exit="true"`), lastStore, "the source has drop-on-exit"},
		{`<single-file-store/>`, `<file-store/>`, "are one store"},
		{`<file-store path="a"/>`, `<file-store><data path="a" sync-writes="true"/></file-store>`, "are one store"},
		{keyedStore(""), keyedStore(""), "are one store"},
	} {
		if _, _, err := m.move(c[0], c[1]); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("from %s to %s gives %v", c[0], c[1], err)
		}
	}
}
