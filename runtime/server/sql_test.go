package server

import (
	"fmt"
	"path/filepath"
	"testing"
)

func TestEachWayToReachADatabase(t *testing.T) {
	caches := ""
	for name, connection := range map[string]string{
		"source": `<data-source jndi-url="jdbc/shop"/>`,
		"pool":   `<connection-pool connection-url="jdbc:h2:mem:shop"/>`,
		"simple": `<simple-connection connection-url="jdbc:h2:mem:shop"/>`,
		"file":   `<connection-pool properties-file="pool.properties"/>`,
	} {
		caches += fmt.Sprintf(`<local-cache name=%q><persistence><table-jdbc-store table-name="books">%s</table-jdbc-store></persistence></local-cache>`, name, connection)
	}
	r := prepare(t, `<cache-container>`+caches+`</cache-container><server><data-sources><data-source name="ds" jndi-name="jdbc/shop">
		<connection-factory driver="org.h2.Driver" url="jdbc:h2:mem:shop" new-connection-sql="INSERT OR IGNORE INTO books VALUES (1, 'Emma')">
			<connection-property name="INIT">CREATE TABLE IF NOT EXISTS books (isbn INT PRIMARY KEY, title TEXT)</connection-property>
		</connection-factory></data-source></data-sources></server>`)
	write(t, filepath.Join(r.opts.Root, "conf", "pool.properties"), "org.infinispan.agroal.jdbcUrl = jdbc:h2:mem:shop\n")
	r.start()
	for _, name := range []string{"source", "pool", "simple", "file"} {
		r.do("GET /rest/v2/caches/"+name+"/1").want(t, "200", "Emma")
	}
}

func TestARejectedWriteLeavesAnApplicationsRows(t *testing.T) {
	const store = `<persistence><table-jdbc-store table-name="books"><connection-pool connection-url="jdbc:h2:mem:shop;INIT=
		CREATE TABLE books (isbn INT PRIMARY KEY, title TEXT CHECK (length(title) &lt; 6))\; INSERT INTO books VALUES (1, 'old')"/></table-jdbc-store></persistence>`
	r := prepare(t, `<cache-container><local-cache name="c">`+store+`</local-cache><local-cache name="application">`+store+`</local-cache></cache-container>`).start()
	r.do("GET /rest/v2/caches/c/1").want(t, "200", "old")
	r.send(0, "PUT /rest/v2/caches/application/1", "new").want(t, "204")
	r.send(0, "PUT /rest/v2/caches/c/1", "too long").want(t, "400", "CHECK constraint")
	r.send(0, "PUT /rest/v2/caches/c/3", "last").want(t, "204") // it is queued after anything that the rejection caused
	r.do("GET /rest/v2/caches/application?action=entries").want(t, "200", `"new"`)
}

func TestServersFindEachOtherInADatabase(t *testing.T) {
	common := t.TempDir()
	start := func(name, stack, transport string) *rig {
		r := prepare(t, stack+`<cache-container><transport `+transport+`/><global-state><persistent-location path="`+common+`"/></global-state></cache-container>
			<server><data-sources><data-source name="ds" jndi-name="j"><connection-factory driver="any" url="jdbc:sqlite:nodes.db"/></data-source></data-sources></server>`)
		r.opts.Properties[PropertyNodeName] = name
		return r.start()
	}
	start("a", "", `data-source="ds"`)
	b := start("b", `<jgroups><stack name="db" extends="tcp"><JDBC_PING2 datasource_jndi_name="j" stack.combine="REPLACE" stack.position="MPING"/></stack></jgroups>`, `stack="db"`)
	b.do("GET /rest/v2/container/health").want(t, "200", `"node_names":["a","b"]`)
}

func TestASharedTableIsDroppedOnlyByTheLastNode(t *testing.T) {
	common := t.TempDir()
	start := func(name string) *rig {
		r := prepare(t, `<cache-container><transport data-source="ds"/><global-state><persistent-location path="`+common+`"/></global-state>
			<invalidation-cache name="c"><persistence><string-keyed-jdbc-store shared="true"><data-source jndi-url="j"/>
				<string-keyed-table prefix="g" drop-on-exit="true">
					<id-column name="id" type="TEXT"/><data-column name="data" type="BLOB"/><timestamp-column name="ts" type="BIGINT"/>
				</string-keyed-table>
			</string-keyed-jdbc-store></persistence></invalidation-cache></cache-container>
			<server><data-sources><data-source name="ds" jndi-name="j"><connection-factory driver="any" url="jdbc:sqlite:all.db"/></data-source></data-sources></server>`)
		r.opts.Properties[PropertyNodeName] = name
		return r.start()
	}
	a, b := start("a"), start("b")
	b.send(0, "PUT /rest/v2/caches/c/k", "kept").want(t, "204")
	check(t, b.Shutdown(t.Context()))
	a.do("GET /rest/v2/caches/c/k").want(t, "200", "kept")
	check(t, a.Shutdown(t.Context()))
	a.start().do("GET /rest/v2/caches/c/k").want(t, "404")
}
