package server

import (
	"archive/zip"
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/file"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/keyhash"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

// format1 is a whole server root, as the first release left it. It is never written again.
const format1 = "testdata/format1.zip"

const tooNew = "has format 2, and this release reads up to 1"

func unpack(t *testing.T, fixture string) *rig {
	r := prepare(t, "")
	check(t, os.Remove(r.file))
	archive, err := zip.OpenReader(fixture)
	check(t, err)
	check(t, errors.Join(os.CopyFS(r.opts.Root, archive), archive.Close()))
	r.opts.Properties[PropertyNodeName] = "one"
	return r
}

// storedEntry is as a client gives it. Finding it again takes the same stored form of its key, and the same segment.
type storedEntry struct{ cache, keyType, key, valueType, value string }

func (e storedEntry) path() string { return "/rest/v2/caches/" + e.cache + "/" + url.PathEscape(e.key) }

func storedEntries() []storedEntry {
	const text, json, java = "text/plain", "application/json", "application/x-java-object;type=java.lang."
	return []storedEntry{
		{"books", text, "émma", text, "Austen"},
		{"people", text, "ada", json, `{"_type":"shop.Person","name":"Ada","age":36}`},
		{"people", json, `{"_type":"shop.Id","n":7}`, text, "seven"},
		{"grouped", text, "order:{42}:total", text, "9.50"},
		{"latin", text, "café", text, "crème"},
		{"documents", text, "first", json, `{"a":[1,null]}`},
		{"rows", text, "Key", text, "row"},
		{"books", java + "Integer", "-1", "application/octet-stream", "\x00\xff"},
		{"people", java + "Long", "7", java + "Double", "1.5"},
		{"grouped", text, "plain", text, "no group"},
		{"latin", text, "thé", text, "glacé"},
		{"documents", text, "second", json, `"é"`},
		{"rows", text, strings.Repeat("long", 20), text, "hashed"},
	}
}

func datedWrite() cache.Write {
	const tenThousandYears = 10_000 * 365 * 24 * 3600 * 1000
	return cache.Write{Value: []byte("v"), Flags: 9, Created: 1e12, LastUsed: 1e12, Lifespan: tenThousandYears, MaxIdle: tenThousandYears - 1}
}

func preparedTransaction() wire.Transaction {
	return wire.Transaction{Format: 1, Global: []byte("order"), Branch: []byte{1}}
}

func (r *rig) running(name string) *node.Cache {
	r.t.Helper()
	c, err := r.node.View().Running(name)
	check(r.t, err)
	return c
}

func (r *rig) wantBody(line, want string, headers ...string) {
	r.t.Helper()
	if got := string(r.do(line, append(headers, basic("admin"))...)); !strings.HasPrefix(got, "200") || !strings.HasSuffix(got, "\n"+want) {
		r.t.Errorf("%s gives\n%s\nwant %q", line, got, want)
	}
}

// wantContent checks what a backup has too.
func (r *rig) wantContent() (dated cache.Entry) {
	t := r.t
	for _, e := range storedEntries() {
		r.wantBody("GET "+e.path(), e.value, "Key-Content-Type: "+e.keyType, "Accept: "+e.valueType)
	}
	for name, size := range map[string]string{"books": "3", "people": "3", "grouped": "2", "latin": "2", "documents": "2", "rows": "2", "tags": "1", "accounts": "0"} {
		r.wantBody("GET /rest/v2/caches/"+name+"?action=size", size)
	}
	r.wantBody("GET /rest/v2/caches/tags/emma", `{"multimap":1,"values":["novel",{"base64":"AP8="}]}`)
	r.wantBody("GET /rest/v2/schemas/note.proto", "message Note255 {}")
	r.wantBody("GET /rest/v2/counters/orders", "123")
	r.wantBody("GET /rest/v2/counters/tickets", "7")
	r.as("admin", "GET /rest/v2/counters/tickets/config", "").want(t, "200", `"upper-bound":"50"`, "PERSISTENT")

	books, want := r.running("books"), datedWrite()
	if bound := schema.MaxCount.In(books.Definition); bound != 5000 {
		t.Errorf("the bound that was set over REST is %d", bound)
	}
	dated, _, err := books.Get(t.Context(), []byte("dated"), nil)
	if check(t, err); dated.Flags != want.Flags || dated.Created != want.Created || dated.Lifespan != want.Lifespan || dated.MaxIdle != want.MaxIdle {
		t.Errorf("the entry with metadata is %+v", dated)
	}
	return dated
}

// wantState checks the rest, and commits the transaction that was left prepared.
func (r *rig) wantState() {
	t := r.t
	// Another revision would mean that the files, which have not changed, were taken for new ones.
	if state := r.node.View().State; state.Revision().Number != 263 || len(state.History) != 100 || r.node.LastReload().State != node.Applied {
		t.Errorf("the revision is %+v, the last of %d, and the files are %s", state.Revision(), len(state.History), r.node.LastReload().State)
	}
	r.as("ada", "GET /rest/v2/caches/books/dated", "").want(t, "200")
	r.as("ada", "PUT /rest/v2/caches/books/dated", "other").want(t, "403")
	if secret, err := r.keys.Secret(&schema.Node{Children: []*schema.Node{{Name: "credential-reference"}}}, "password"); secret != "s3crét" {
		t.Errorf("the stored password is %q, %v", secret, err)
	}
	r.as("admin", "GET /gridform/v1/transactions", "").want(t, "200", "xa:1:6f72646572:01")
	if problem := r.hotRodAs("admin").call(wire.TxCommit, "accounts", wire.Request{Transaction: preparedTransaction()}); problem != "" {
		t.Error(problem)
	}
	r.wantBody("GET /rest/v2/caches/accounts/ada", "50")
}

func TestFormat1OfAServerRoot(t *testing.T) {
	r := unpack(t, format1).start()
	dated := r.wantContent()
	r.wantState()
	written, err := r.running("books").Write(t.Context(), []byte("dated"), datedWrite())
	if check(t, err); dated.Version != 6597069766658 || written.Version <= dated.Version {
		t.Errorf("the entry has the version %d, and the next write gets %d", dated.Version, written.Version)
	}
	if id := r.node.Cluster().Roster().Self.ID; id != "GZHLRSPXQNXR2QU7KPTEKBZHRJ" {
		t.Errorf("the node's id is %s", id)
	}
}

func TestFormat1OfAWholeBackup(t *testing.T) {
	backup, err := os.ReadFile(filepath.Join(unpack(t, format1).opts.Root, "data", "backups", "all.gfbackup"))
	check(t, err)
	r := secured(t, `<transport/>`).start()
	newer := strings.Replace(string(backup), "gridform backup 1", "gridform backup 2", 1)
	r.as("admin", "POST /gridform/v1/restore", newer).want(t, "", tooNew)
	r.wantBody("GET /rest/v2/caches", "[]")
	r.as("admin", "POST /gridform/v1/restore", string(backup)).want(t, "200", `"done":true`)
	r.wantContent()
}

// edit replaces a text in a file of the data directory.
func (r *rig) edit(name, old, with string) {
	path := filepath.Join(r.opts.Root, "data", name)
	text, err := os.ReadFile(path)
	check(r.t, err)
	write(r.t, path, strings.Replace(string(text), old, with, 1))
}

func (r *rig) contents(dir string) map[string]string {
	all, tree := map[string]string{}, os.DirFS(filepath.Join(r.opts.Root, dir))
	check(r.t, fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(tree, name)
		all[name] = string(data)
		return err
	}))
	return all
}

func TestANewerDataDirectoryIsRefusedAndLeftAlone(t *testing.T) {
	r := unpack(t, format1)
	r.edit("node.json", `"format":1`, `"format":2`)
	before := r.contents(".")
	if _, err := Start(t.Context(), r.opts); !errors.Is(err, raftmeta.ErrNewerFormat) || !maps.Equal(r.contents("."), before) {
		t.Errorf("the start gives %v, or has changed a file", err)
	}
}

// The node runs on without those caches, and must not give their segments up for lost.
func TestANewerFileStoreFailsItsCachesAndLosesNothing(t *testing.T) {
	r := unpack(t, format1)
	r.edit("gridform-store/FORMAT", "1", "2")
	before := r.contents("data/gridform-store")
	r.start().as("admin", "GET /rest/v2/caches/books/dated", "").want(t, "5", tooNew)
	if check(t, r.Shutdown(t.Context())); !maps.Equal(r.contents("data/gridform-store"), before) {
		t.Error("the store's files have changed")
	}
	r.edit("gridform-store/FORMAT", "2", "1")
	r.start().wantContent()
	r.wantState()
}

// records are a store's, whose values start with their format.
type records struct {
	name     string
	internal bool
	segments int
	// only is the key to change, or "" for all. With plant, it is added and removed again.
	only  string
	plant bool
}

func (r *rig) changeFormat(of records, from, to byte) {
	t, pool := r.t, new(file.Pool)
	open := pool.Open
	if of.internal {
		open = pool.OpenInternal
	}
	store, err := open(persistence.Config{Cache: of.name, Segments: of.segments, Dir: filepath.Join(r.opts.Root, "data")})
	check(t, err)
	var changes []persistence.Change
	if key := []byte(of.only); of.plant && from == 1 {
		changes = append(changes, persistence.Change{Entry: persistence.Entry{Key: key, Value: []byte{to}, Segment: keyhash.Segment(key, of.segments), Lifespan: -1, MaxIdle: -1}})
	}
	for e, err := range store.Scan(t.Context(), nil) {
		if check(t, err); cmp.Or(of.only, string(e.Key)) == string(e.Key) && e.Value[0] == from {
			e.Value[0] = to
			changes = append(changes, persistence.Change{Entry: e, Remove: of.plant})
		}
	}
	if changes == nil {
		t.Fatalf("%s has no record of format %d", of.name, from)
	}
	check(t, errors.Join(store.Write(t.Context(), changes), store.Close(), pool.Close()))
}

func TestNewerRecordsAreRefusedAndLoseNothing(t *testing.T) {
	r := unpack(t, format1)
	needs := map[records]string{
		{name: "marks", internal: true, only: "grouped"}:                               "PUT /rest/v2/caches/grouped/plain",
		{name: "journal/books", internal: true, segments: 256, only: "k", plant: true}: "PUT /rest/v2/caches/books/dated",
		{name: "ledger/accounts", internal: true, segments: 256}:                       "PUT /rest/v2/caches/accounts/ada",
		{name: "___gridform.persistent-counters", segments: 64}:                        "POST /rest/v2/counters/orders?action=increment",
	}
	for of := range needs {
		r.changeFormat(of, 1, 2)
	}
	r.start()
	for _, line := range needs {
		r.as("admin", line, "other").want(t, "5", tooNew)
	}
	check(t, r.Shutdown(t.Context()))
	for of := range needs {
		r.changeFormat(of, 2, 1)
	}
	r.start().wantContent()
	r.wantState()
}
