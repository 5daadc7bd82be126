//go:build conformance && unix

package sql

import (
	"fmt"
	"html"
	"sync"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

func TestPostgreSQL(t *testing.T) {
	testServer(t, "postgresql", map[string]func(*testing.T, *server){"Books": books, "Person": person})
}

func TestMariaDB(t *testing.T) { testServer(t, "mariadb", map[string]func(*testing.T, *server){}) }

// testServer runs all the tests on one server, since that takes seconds to set up.
func testServer(t *testing.T, kind string, tests map[string]func(*testing.T, *server)) {
	t.Parallel()
	s := startServer(t, kind)
	tests["Suite"], tests["Rejections"], tests["DataSource"], tests["Types"] = suite, rejections, dataSource, columnTypes
	tests["SharedStore"], tests["Discovery"], tests["UnsharedTable"] = sharedStore, discovery, unsharedTable
	tests["Certificates"], tests["Transactions"] = certificates, transactions
	tests["LateWrite"], tests["HeldCommit"], tests["RefusedRows"] = lateWrite, heldCommit, refusedRows
	var waiting sync.WaitGroup // it takes half a minute, and no CPU
	waiting.Go(func() { t.Run("Hang", func(t *testing.T) { hang(t, s) }) })
	for name, test := range tests {
		t.Run(name, func(t *testing.T) { test(t, s) })
	}
	waiting.Wait()
	t.Run("CrashUnderLoad", func(t *testing.T) { crashUnderLoad(t, s) })
}

func (d *database) pool() string {
	return fmt.Sprintf(`<connection-pool connection-url='%s' username='app' password='%s'/>`, html.EscapeString(d.url), html.EscapeString(password))
}

// source returns a <server> with the data source "ds", whose JNDI name is "jdbc/ds".
func (d *database) source(factory, pool string) string {
	return fmt.Sprintf(`<server><data-sources><data-source name="ds" jndi-name="jdbc/ds">
		<connection-factory driver="any" url="%s" username="app" password="%s" %s/><connection-pool %s/></data-source></data-sources></server>`,
		html.EscapeString(d.url), html.EscapeString(password), factory, pool)
}

func keyedStore(attributes, connection, idType, dataType string) string {
	return fmt.Sprintf(`<string-keyed-jdbc-store %s>%s<string-keyed-table prefix="t"><id-column name="ID" type="%s"/><data-column name="DATA" type="%s"/>
		<timestamp-column name="TIMESTAMP" type="BIGINT"/><segment-column name="S" type="INT"/></string-keyed-table></string-keyed-jdbc-store>`,
		attributes, connection, idType, dataType)
}

func (d *database) keyed() string {
	return keyedStore("", d.pool(), "VARCHAR(255)", d.bytes)
}

func (d *database) table(name, attributes, schema string) string {
	return fmt.Sprintf(`<table-jdbc-store table-name=%q %s>%s%s</table-jdbc-store>`, name, attributes, d.pool(), schema)
}
