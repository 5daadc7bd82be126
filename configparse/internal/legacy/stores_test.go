package legacy_test

import "testing"

func TestStores(t *testing.T) { run(t, storeExamples) }

var storeExamples = []example{
	{
		name: "single file",
		old: named(`<persistence passivation="true"><singleFile location="d" preload="true" maxEntries="5">
			<async enabled="true" modificationQueueSize="9"/><singleton enabled="false"/></singleFile></persistence>`),
		want: `local-cache(name=c persistence(passivation=true file-store(path=d preload=true write-behind(modification-queue-size=9))))`,
		lost: "maxEntries of singleFile",
	},
	{
		name: "async is off by default",
		old:  named(`<persistence><singleFile ignoreModifications="true"><async/><singleton enabled="true"/></singleFile></persistence>`),
		want: `local-cache(name=c persistence(file-store(read-only=true singleton=true)))`,
	},
	{
		name: "moot settings",
		old:  named(`<persistence><singleFile shared="true" preload="true" purgeOnStartup="true"/></persistence>`),
		want: `local-cache(name=c persistence(file-store(purge=true)))`,
		lost: "the setting for shared, preload of file-store",
	},
	{
		name: "loaders by class",
		old: named(`<clustering mode="r"/><loaders shared="true" preload="true">
			<loader class="org.infinispan.loaders.cluster.ClusterCacheLoader"><properties>
			<property name="remoteCallTimeout" value="5"/></properties></loader>
			<loader class="org.infinispan.loaders.file.FileCacheStore"><properties>
			<property name="location" value="${dir}"/>
			<property name="fsyncMode" value="perWrite"/>
			<property name="other" value="x"/></properties></loader>
			<loader class="my.Store"><properties>
			<property name="location" value="y"/></properties></loader></loaders>`),
		want: `replicated-cache(mode=SYNC name=c persistence(cluster-loader(remote-timeout=5)
			file-store(path=${dir} preload=true shared=true data(sync-writes=true) property(#text=x name=other))
			store(class=my.Store shared=true property(#text=y name=location))))`,
		lost: "preload of any store but the first",
	},
	{
		name: "JDBC by class",
		old: named(`<loaders><loader class="org.infinispan.loaders.jdbc.stringbased.JdbcStringBasedCacheStore"><properties>
			<property name="connectionFactoryClass" value="org.infinispan.loaders.jdbc.connectionfactory.SimpleConnectionFactory"/>
			<property name="connectionUrl" value="u"/>
			<property name="userName" value="n"/>
			<property name="stringsTableNamePrefix" value="T"/>
			<property name="idColumnName" value="ID"/></properties></loader></loaders>`),
		want: `local-cache(name=c persistence(string-keyed-jdbc-store(simple-connection(connection-url=u username=n)
			string-keyed-table(prefix=T id-column(name=ID)))))`,
	},
	{
		name: "JDBC",
		old: named(`<persistence><stringKeyedJdbcStore xmlns="urn:infinispan:config:jdbc:6.0" key2StringMapper="M"><dataSource jndiUrl="j"/>
			<stringKeyedTable prefix="T" batchSize="5" dropOnExit="true"><dataColumn name="D" type="BLOB"/></stringKeyedTable>
			</stringKeyedJdbcStore></persistence>`),
		want: `local-cache(name=c persistence(string-keyed-jdbc-store(key-to-string-mapper=M max-batch-size=5 data-source(jndi-url=j)
			string-keyed-table(drop-on-exit=true prefix=T data-column(name=D type=BLOB)))))`,
	},
	{
		name: "remote",
		old: named(`<persistence><remoteStore xmlns="urn:infinispan:config:remote:6.0" remoteCacheName="r" connectionTimeout="5">
			<servers><server host="a"/><server host="b" port="1"/></servers><connectionPool maxActive="2"/></remoteStore></persistence>`),
		want: `local-cache(name=c persistence(remote-store(cache=r connect-timeout=5 socket-timeout=60000 connection-pool(max-active=2)
			remote-server(host=a) remote-server(host=b port=1))))`,
	},
	{
		name: "LevelDB",
		old:  named(`<persistence><leveldbStore xmlns="urn:infinispan:config:store:leveldb:6.0" location="d" expiredLocation="e" compressionType="SNAPPY"/></persistence>`),
		want: `local-cache(name=c persistence(rocksdb-store(path=d compression(type=SNAPPY) expiration(path=e))))`,
	},
	{
		name: "no successor",
		old:  named(`<persistence><binaryKeyedJdbcStore><binaryKeyedTable prefix="B"/></binaryKeyedJdbcStore></persistence>`),
		want: `local-cache(name=c persistence(binaryKeyedJdbcStore(binaryKeyedTable(prefix=B))))`,
		lost: "binaryKeyedJdbcStore",
	},
	{
		name: "another module",
		old:  named(`<loaders><myStore xmlns="urn:my" hostName="h"/></loaders>`),
		want: `local-cache(name=c persistence(myStore(hostName=h)))`,
	},
}
