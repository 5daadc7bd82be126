package server

import (
	"archive/zip"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

var newFixture = flag.String("new-fixture", "", "write a server root in this release's formats to this zip file, which must not exist")

const fixtureFile = `<cache-container><transport/>` + authorized + `
	<distributed-cache-configuration name="kept"><persistence connection-attempts="1"><file-store/></persistence></distributed-cache-configuration>
	<distributed-cache name="books" configuration="kept"><expiration lifespan="${life:-1}"/></distributed-cache>
	<distributed-cache name="grouped" configuration="kept"><groups enabled="true"/></distributed-cache>
	<distributed-cache name="tags" configuration="kept"/>
	<distributed-cache name="accounts" configuration="kept"><transaction mode="FULL_XA"/></distributed-cache>
	<replicated-cache name="latin" segments="7"><encoding media-type="text/plain; charset=ISO-8859-1"/>
		<persistence><rocksdb-store path="other"/></persistence></replicated-cache>
	<local-cache name="documents"><encoding media-type="application/json"/><persistence><file-store/></persistence></local-cache>
	<distributed-cache name="rows"><encoding media-type="application/x-java-object"/><persistence>
		<string-keyed-jdbc-store shared="false"><connection-pool connection-url="jdbc:sqlite:rows.db"/><string-keyed-table prefix="grid">
			<id-column name="id" type="TEXT"/><data-column name="data" type="BLOB"/>
			<timestamp-column name="expires" type="BIGINT"/><segment-column name="segment" type="INT"/>
		</string-keyed-table></string-keyed-jdbc-store></persistence></distributed-cache>
	<counters xmlns="urn:infinispan:config:counters:16.0"><strong-counter name="orders" initial-value="100" storage="PERSISTENT"/></counters>
</cache-container>
<server><security>
	<credential-stores><credential-store name="s" path="credentials.pfx"><clear-text-credential clear-text="changeme"/></credential-store></credential-stores>
	<security-realms><security-realm name="default"><properties-realm/></security-realm></security-realms>
</security><endpoints socket-binding="default" security-realm="default"/></server>`

// makeFixture runs a server twice, and keeps its root as a crash would leave it. So some
// entries are in Pebble's tables and some in its log, and some revisions in a snapshot and some in Raft's log.
func makeFixture(t *testing.T, path string) {
	r := prepare(t, fixtureFile)
	r.opts.Properties[PropertyNodeName] = "one"
	accounts := UserFiles{Root: r.opts.Root, Algorithms: []string{"scram-sha-256", "digest-md5"}}
	check(t, errors.Join(accounts.Create("admin", password, []string{"admin"}), accounts.Create("ada", password, []string{"staff"})))
	check(t, CredentialStore{Root: r.opts.Root, Password: "changeme"}.Add("database", "s3crét"))
	change := func(line, body string, headers ...string) {
		t.Helper()
		r.send(0, line, body, append(headers, basic("admin"))...).want(t, "20")
	}
	put := func(entries []storedEntry) {
		for _, e := range entries {
			change("PUT "+e.path(), e.value, "Key-Content-Type: "+e.keyType, "Content-Type: "+e.valueType)
		}
	}

	r.start()
	change("PUT /rest/v2/schemas/shop.proto", "package shop; message Id { optional int32 n = 1; } message Person { optional string name = 1; optional int32 age = 2; }")
	change("POST /rest/v2/caches/people", `<distributed-cache configuration="kept"><encoding media-type="application/x-protostream"/></distributed-cache>`, "Content-Type: application/xml")
	change("POST /rest/v2/security/permissions/clerk?permission=READ", "")
	change("PUT /rest/v2/security/roles/staff?action=grant&role=clerk", "")
	change("POST /rest/v2/counters/orders?action=add&delta=23", "")
	change("PUT /rest/v2/caches/books/removed", "gone")
	entries := storedEntries()
	put(entries[:len(entries)/2])
	const revisionsForASnapshot = 256
	for i := range revisionsForASnapshot {
		change("PUT /rest/v2/schemas/note.proto", fmt.Sprintf("message Note%d {}", i))
	}
	await(t, "a snapshot", func() bool {
		found, _ := filepath.Glob(filepath.Join(r.opts.Root, "data", "raft", "snapshots", "*[0-9]", "state.bin"))
		return found != nil
	})
	check(t, r.Shutdown(t.Context()))

	r.start()
	change("POST /rest/v2/caches/books?action=set-mutable-attribute&attribute-name=memory.max-count&attribute-value=5000", "")
	change("POST /rest/v2/counters/tickets", `{"strong-counter":{"upper-bound":50,"storage":"PERSISTENT"}}`, "Content-Type: application/json")
	change("POST /rest/v2/counters/tickets?action=add&delta=7", "")
	change("DELETE /rest/v2/caches/books/removed", "")
	put(entries[len(entries)/2:])
	_, err := r.running("books").Write(t.Context(), []byte("dated"), datedWrite())
	check(t, err)
	rod := r.hotRodAs("admin")
	prepared := preparedTransaction()
	prepared.Recoverable, prepared.Timeout, prepared.Writes = true, 60_000, []wire.TxWrite{{Key: []byte("ada"), Value: []byte("50"), Control: wire.TxNotRead}}
	if problems := rod.call(wire.MultimapPut, "tags", wire.Request{Key: []byte("emma"), Value: []byte("novel")}) +
		rod.call(wire.MultimapPut, "tags", wire.Request{Key: []byte("emma"), Value: []byte{0, 255}}) +
		rod.call(wire.TxPrepare2, "accounts", wire.Request{Transaction: prepared}); problems != "" {
		t.Fatal(problems)
	}
	change("POST /rest/v2/container/backups/all", "{}", "Content-Type: application/json")
	await(t, "the backup", func() bool {
		return strings.HasPrefix(string(r.as("admin", "HEAD /rest/v2/container/backups/all", "")), "200")
	})

	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	check(t, err)
	archive := zip.NewWriter(file)
	check(t, errors.Join(archive.AddFS(os.DirFS(r.opts.Root)), archive.Close(), file.Close()))
}

// The fixture of a new format is made so, once, and is then given a test like that of format 1.
func TestMakeFixture(t *testing.T) {
	if *newFixture == "" {
		t.Skip("it runs only with -new-fixture")
	}
	makeFixture(t, *newFixture)
	r := unpack(t, *newFixture).start()
	r.wantContent()
	r.wantState()
}
