package legacy

import "slices"

// Version 5 has <loaders> and version 6 <persistence>. Either takes the stores of both.
var (
	loaders = &element{name: "loaders", to: "persistence", extensible: true, children: stores,
		before: settleStores, finish: shareAmongStores, attrs: append(names("preload", "shared"), same("passivation"))}
	persistence = &element{name: "persistence", to: "persistence", extensible: true, children: stores,
		before: settleStores, attrs: attrs{same("passivation")}}
)

var stores = children{
	store("singleFile", "file-store", attrs{
		moved("location", "path"), lost("maxEntries", whyUnbounded), lost("maxKeysInMemory", whyUnbounded),
	}),
	store("fileStore", "file-store", attrs{
		moved("location", "path"),
		enum("fsyncMode", "DEFAULT|PER_WRITE|perWrite|PERIODIC", "data.sync-writes").
			mapping("DEFAULT=false", "PER_WRITE=true", "PERWRITE=true", "PERIODIC=true"),
		lost("fsyncInterval", "a store syncs every write or none"),
		lost("streamBufferSize", whyTuning),
	}),
	store("leveldbStore", "rocksdb-store", attrs{
		moved("location", "path"), moved("expiredLocation", "expiration.path"), moved("compressionType", "compression.type"),
		lost("implementationType", "RocksDB has replaced LevelDB"),
		lost("blockSize", whyTuning), lost("cacheSize", whyTuning), lost("clearThreshold", whyTuning), lost("expiryQueueSize", whyTuning),
	}),
	jdbcStore, remoteStore,
	store("cluster", "cluster-loader", attrs{moved("remoteCallTimeout", "remote-timeout")}),
	store("clusterLoader", "cluster-loader", attrs{moved("remoteCallTimeout", "remote-timeout")}),
	store("store", "store", attrs{same("class")}),
	store("loader", "store", attrs{same("class")}),
}

const whyUnbounded = "a file store has no limit, and its index is on disk"

func store(name, to string, own attrs, inner ...*element) *element {
	return &element{name: name, to: to, repeats: true, attrs: slices.Concat(own, storeAttrs), children: slices.Concat(inner, storeElements)}
}

var storeAttrs = attrs{
	same("shared"), same("preload"), moved("purgeOnStartup", "purge"), moved("ignoreModifications", "read-only"),
	lost("fetchPersistentState", "a store's entries move whenever those in memory do"),
	lost("purgeSynchronously", whyThreads), lost("purgerThreads", whyThreads),
	lost("lockAcquisitionTimeout", whyTuning), lost("concurrencyLevel", whyTuning),
}

var storeElements = children{
	properties, singleton("singleton"), singleton("singletonStore"),
	{name: "async", to: "write-behind", enabled: "false", attrs: attrs{
		flag("enabled"), moved("modificationQueueSize", "modification-queue-size"),
		lost("threadPoolSize", whyThreads), lost("flushLockTimeout", whyTuning), lost("shutdownTimeout", whyTuning),
	}},
}

// singleton keeps a removed setting, since without it every node would write to the store.
func singleton(name string) *element {
	return &element{name: name, enabled: "false", attrs: attrs{
		flag("enabled", "singleton"), lost("pushStateWhenCoordinator", whyGone), lost("pushStateTimeout", whyGone),
	}}
}

var jdbcStore = store("stringKeyedJdbcStore", "string-keyed-jdbc-store",
	attrs{moved("key2StringMapper", "key-to-string-mapper"), same("dialect")},
	&element{name: "connectionPool", to: "connection-pool", attrs: connection},
	&element{name: "simpleConnection", to: "simple-connection", attrs: connection},
	&element{name: "dataSource", to: "data-source", attrs: attrs{moved("jndiUrl", "jndi-url")}},
	&element{name: "stringKeyedTable",
		attrs: attrs{
			moved("prefix", "string-keyed-table.prefix"),
			moved("createOnStart", "string-keyed-table.create-on-start"),
			moved("dropOnExit", "string-keyed-table.drop-on-exit"),
			moved("fetchSize", "string-keyed-table.fetch-size"),
			moved("batchSize", "max-batch-size"),
		},
		children: children{column("idColumn", "id-column"), column("dataColumn", "data-column"), column("timestampColumn", "timestamp-column")}},
)

var connection = attrs{moved("connectionUrl", "connection-url"), moved("driverClass", "driver"), same("username"), same("password")}

func column(name, to string) *element {
	return &element{name: name, to: "string-keyed-table." + to, attrs: attrs{same("name"), same("type")}}
}

const whyEncoding = "the cache's encoding decides what is sent"

var remoteStore = store("remoteStore", "remote-store",
	attrs{
		moved("remoteCacheName", "cache"),
		moved("socketTimeout", "socket-timeout").byDefault("60000"),
		moved("connectTimeout", "connect-timeout").byDefault("60000"),
		moved("connectionTimeout", "connect-timeout"), // as the schema spells it
		moved("tcpNoDelay", "tcp-no-delay"),
		moved("forceReturnValues", "force-return-values"),
		moved("balancingStrategy", "balancing-strategy"),
		same("marshaller"),
		lost("protocolVersion", "Hot Rod 1 is no longer spoken"),
		lost("rawValues", whyEncoding), lost("hotRodWrapping", whyEncoding), lost("entryWrapper", whyEncoding),
		lost("keySizeEstimate", whyTuning), lost("valueSizeEstimate", whyTuning),
		lost("pingOnStartup", "the servers are always tried at start"),
		lost("transportFactory", whyClass),
	},
	&element{name: "servers", children: children{
		{name: "server", to: "remote-server", repeats: true, attrs: attrs{same("host"), same("port")}},
	}},
	&element{name: "connectionPool", to: "connection-pool", attrs: attrs{
		moved("exhaustedAction", "exhausted-action"), moved("maxActive", "max-active"), moved("minIdle", "min-idle"),
		moved("minEvictableIdleTime", "min-evictable-idle-time"),
		lost("maxIdle", whyTuning), lost("maxTotal", whyTuning), lost("timeBetweenEvictionRuns", whyTuning), lost("testWhileIdle", whyTuning),
	}},
	&element{name: "asyncTransportExecutor", to: "async-executor", attrs: attrs{same("factory")}, children: children{properties}},
)

const jdbcNamespace = "urn:infinispan:config:jdbc"

// storeNamespaces are those whose elements have rules, so that an unknown name in one is a mistake.
var storeNamespaces = []string{jdbcNamespace, "urn:infinispan:config:remote", "urn:infinispan:config:store:leveldb", "urn:infinispan:config:leveldb"}

// retiredStores have no successor. They are kept as the elements of another
// module, which a server refuses, under a namespace that today's language lacks.
var retiredStores = []string{
	"binaryKeyedJdbcStore", "mixedKeyedJdbcStore", "jpaStore", "restStore",
	"binary-keyed-jdbc-store", "mixed-keyed-jdbc-store", "rest-store",
}

const retiredNamespace = "urn:infinispan:config:store:retired"

// storeClass is a store that is named by its class, and set up by properties.
type storeClass struct {
	// element is the old element that says the same, and paths gives each property's place in it.
	element string
	paths   map[string]string
}

var storeClasses = map[string]storeClass{
	"org.infinispan.loaders.file.FileCacheStore":                        {"fileStore", unmoved("location", "fsyncMode", "fsyncInterval", "streamBufferSize")},
	"org.infinispan.loaders.file.SingleFileCacheStore":                  {"singleFile", unmoved("location", "maxEntries")},
	"org.infinispan.persistence.file.SingleFileStore":                   {"singleFile", unmoved("location", "maxEntries")},
	"org.infinispan.loaders.cluster.ClusterCacheLoader":                 {"clusterLoader", unmoved("remoteCallTimeout")},
	"org.infinispan.persistence.cluster.ClusterLoader":                  {"cluster", unmoved("remoteCallTimeout")},
	"org.infinispan.loaders.remote.RemoteCacheStore":                    {"remoteStore", unmoved("remoteCacheName", "rawValues", "hotRodWrapping")},
	"org.infinispan.loaders.jdbc.stringbased.JdbcStringBasedCacheStore": {"stringKeyedJdbcStore", jdbcProperties},
	"org.infinispan.loaders.leveldb.LevelDBCacheStore": {"leveldbStore", unmoved("location", "expiredLocation",
		"compressionType", "implementationType", "blockSize", "cacheSize", "clearThreshold", "expiryQueueSize")},
}

var jdbcProperties = map[string]string{
	"key2StringMapperClass":  "key2StringMapper",
	"databaseType":           "dialect",
	"connectionFactoryClass": connectionFactory,
	"connectionUrl":          "connectionPool.connectionUrl",
	"driverClass":            "connectionPool.driverClass",
	"userName":               "connectionPool.username",
	"password":               "connectionPool.password",
	"datasourceJndiLocation": "dataSource.jndiUrl",
	"stringsTableNamePrefix": "stringKeyedTable.prefix",
	"tableNamePrefix":        "stringKeyedTable.prefix",
	"createTableOnStart":     "stringKeyedTable.createOnStart",
	"dropTableOnExit":        "stringKeyedTable.dropOnExit",
	"fetchSize":              "stringKeyedTable.fetchSize",
	"batchSize":              "stringKeyedTable.batchSize",
	"idColumnName":           "stringKeyedTable.idColumn.name",
	"idColumnType":           "stringKeyedTable.idColumn.type",
	"dataColumnName":         "stringKeyedTable.dataColumn.name",
	"dataColumnType":         "stringKeyedTable.dataColumn.type",
	"timestampColumnName":    "stringKeyedTable.timestampColumn.name",
	"timestampColumnType":    "stringKeyedTable.timestampColumn.type",
}

func unmoved(all ...string) map[string]string {
	paths := map[string]string{}
	for _, name := range all {
		paths[name] = name
	}
	return paths
}
