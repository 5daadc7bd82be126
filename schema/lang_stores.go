package schema

import "strings"

var persistence = element("persistence", "Stores that keep entries beyond memory. An heir's stores replace the inherited ones.",
	replaces, extendedBy(extension),
	flag("passivation", "false", "Whether an entry is written to the store only when it is evicted."),
	integer("connection-attempts", "10", "How often a store is tried at start.", since("9.3")),
	duration("availability-interval", "30s", "How often stores are checked.", since("9.3")),
	duration("connection-interval", "", "The pause between tries at start.", since("9.3"), ignored("15.0")),

	store("file-store", "Keeps entries in files on the node.", softIndex,
		text("path", "The store's directory, in the persistent location."),
		text("relative-to", "The property that names the directory above path.", removed("11.0", "global-state's persistent-location"), inPersistentLocation),
		maxEntries(deprecated("13.0", ""))),
	store("single-file-store", "Keeps entries in one file on the node.", since("13.0"), removed("16.0", "file-store"),
		text("path", "The store's directory, in the persistent location."),
		maxEntries()),
	store("soft-index-file-store", "The former name of file-store.", softIndex,
		namespace("urn:infinispan:config:store:soft-index"), removed("13.0", "file-store")),
	store("rocksdb-store", "Keeps entries in a key-value database on the node.", keyValueStore,
		namespace("urn:infinispan:config:store:rocksdb"), since("9.0")),
	store("leveldb-store", "The forerunner of rocksdb-store.", keyValueStore,
		namespace("urn:infinispan:config:store:leveldb"), removed("10.0", "rocksdb-store"),
		element("implementation", "Which LevelDB library is used.", storeTuning, text("type", "AUTO, JAVA or JNI."))),
	stringKeyedStore, tableStore, queryStore, remoteStore,
	store("store", "A store of the user's own.", unsupported(whyUnregistered), class(required), stillReads("fetch-state")),
	store("cluster-loader", "Asks the other nodes for an entry that this one lacks.", removed("16.0", ""),
		duration("remote-timeout", "15s", "How long to wait for them.")),
	element("loader", "A read-only store of the user's own.", repeats, open, deprecated("9.0", "store"), obsolete),
)

func store(name, doc string, ps ...part) *Element {
	properties := property(noEffect("only a store of the user's own reads properties"))
	if name == "store" {
		properties = property()
	}
	segmented := flag("segmented", "true", "Whether entries are filed by segment.", since("9.4"))
	if name != "string-keyed-jdbc-store" {
		segmented.Support, segmented.Why = NoEffect, "this store is read by segment either way"
	}
	return element(name, doc, repeats, recreate, storeSettings, segmented, properties, parts(ps))
}

var storeSettings = parts{
	flag("shared", "false", "Whether all nodes reach the same store."),
	flag("transactional", "false", "Whether the store takes part in the cache's transactions.", since("9.0")),
	flag("preload", "false", "Whether the store is read into memory at start.", live),
	flag("purge", "false", "Whether the store is emptied at start.", live),
	flag("read-only", "false", "Whether the cache never writes to the store."),
	flag("write-only", "false", "Whether the cache never reads from the store.", since("11.0")),
	integer("max-batch-size", "100", "The most entries in one write.", since("9.1"), live),
	flag("fetch-state", "", "Whether a joining node is sent the store's entries.", dropped("14.0")),
	flag("singleton", "", "Whether only one node writes to the store.", removed("10.0", "shared")),
	flag("passivation", "", "Whether only evicted entries are written.", removed("9.0", "passivation on persistence")),
	text("name", "A label for the store.", dropped("9.0")),
	element("write-behind", "Writes to the store in the background.", optional, live,
		integer("modification-queue-size", "1024", "How many writes may wait."),
		flag("fail-silently", "false", "Whether a write that keeps failing is dropped.", since("9.3")),
		integer("thread-pool-size", "", "How many threads write.", dropped("11.0")),
		long("flush-lock-timeout", "", "How long a flush waits for the queue.", dropped("9.0")),
		long("shutdown-timeout", "", "How long a stopping cache waits for the queue.", dropped("9.0"))),
}

var (
	storeTuning          = noEffect("file stores share one database, which tunes itself")
	noIndexFiles         = noEffect("the index is kept with the entries")
	inPersistentLocation = noEffect("a store's path always starts from the persistent location")
)

func maxEntries(opts ...attrOption) *Attribute {
	bounded := func(v string) bool { return v != "0" && !strings.HasPrefix(v, "-") }
	return integer("max-entries", "", "The most entries in the store.", append(opts, noEffect("the store has no bound"),
		gapIf(bounded, NotYet, "the store drops no entry to keep to a bound, so only expiry limits its size"))...)
}

var softIndex = parts{
	integer("open-files-limit", "1000", "How many files may be open at once.", storeTuning),
	number("compaction-threshold", "0.5", "The share of a file that must be waste before it is rewritten.", storeTuning),
	element("index", "The index of the files.", noIndexFiles,
		text("path", "Its directory."),
		text("relative-to", "The property that names the directory above path.", dropped("13.0")),
		integer("segments", "", "Into how many files it is split.", dropped("15.0")),
		integer("max-queue-length", "1000", "How many updates may wait."),
		integer("max-node-size", "4096", "The largest tree node, in bytes.", atLeast(1), atMost(32767)),
		integer("min-node-size", "0", "The smallest tree node, in bytes.", atLeast(0))),
	element("data", "The files of entries.",
		text("path", "Their directory, in the persistent location. It overrides the store's path."),
		text("relative-to", "The property that names the directory above path.", dropped("13.0")),
		integer("max-file-size", "16777216", "The size at which a new file is begun, in bytes.", storeTuning),
		flag("sync-writes", "false", "Whether a write waits for the disk, and so survives a power cut.")),
}

var keyValueStore = parts{
	text("path", "The store's directory, in the persistent location."),
	text("relative-to", "The property that names the directory above path.", inPersistentLocation),
	integer("block-size", "", "The size of a block on disk, in bytes.", deprecated("10.0", ""), storeTuning),
	long("cache-size", "", "The memory for blocks, in bytes.", deprecated("10.0", ""), storeTuning),
	integer("clear-threshold", "", "The number of entries above which clear makes a new database.", deprecated("12.0", ""), storeTuning),
	element("expiration", "The record of entries that will expire.", noIndexFiles,
		text("path", "Its directory."),
		text("relative-to", "The property that names the directory above path."),
		integer("queue-size", "", "How many records may wait to be written.", deprecated("10.0", ""))),
	element("compression", "How blocks are compressed.", noEffect("blocks are compressed with Snappy wherever that saves room"),
		enum("type", "NONE|SNAPPY|ZLIB|BZLIB2|LZ4|LZ4HC|XPRESS|ZSTD", "NONE", "The algorithm.")),
}

const remoteNamespace = "urn:infinispan:config:store:remote"

var remoteStore = store("remote-store", "Keeps entries in a cache of another cluster, over Hot Rod.", namespace(remoteNamespace),
	text("cache", "The other cache's name."),
	text("uri", "The other cluster's address and options, as a hotrod:// URI."),
	text("remote-cache-container", "The shared connection to use.", refersTo("remote-cache-container"), since("15.0")),
	duration("socket-timeout", "2s", "How long to wait for an answer."),
	duration("connect-timeout", "2s", "How long to wait for a connection."),
	flag("tcp-no-delay", "true", "Whether small packets are sent at once.", clientTuning),
	flag("force-return-values", "false", "Whether writes return the value that they replace.", clientTuning),
	text("protocol-version", "The Hot Rod version to speak.", clientTuning),
	text("balancing-strategy", "The class that picks a server.", javaOnly),
	text("marshaller", "The class that serialises entries.", javaOnly),
	flag("raw-values", "", "Whether values are stored without Infinispan's wrapper.", deprecated("12.0", ""), removed("16.0", "")),
	flag("hotrod-wrapping", "", "Whether entries are wrapped for a Hot Rod server.", deprecated("12.0", ""), removed("16.0", "")),
	integer("key-size-estimate", "", "The first size of a key buffer.", deprecated("12.0", ""), removed("16.0", "")),
	integer("value-size-estimate", "", "The first size of a value buffer.", deprecated("12.0", ""), removed("16.0", "")),
	flag("ping-on-start", "", "Whether the servers are tried at start.", ignored("9.0")),
	element("remote-server", "One server of the other cluster.", repeats,
		text("host", "Its name or address."),
		integer("port", "11222", "Its port.", atLeast(0), atMost(65535)),
		text("outbound-socket-binding", "The application server's name for its address.", noEffect("there is no application server; give host"))),
	element("connection-pool", "The connections to each server.", clientTuning,
		enum("exhausted-action", "EXCEPTION|WAIT|CREATE_NEW", "", "What a request does when all are busy."),
		integer("max-active", "", "The most connections."),
		duration("max-wait", "", "How long a request waits for one."),
		integer("min-idle", "", "The fewest connections."),
		integer("max-pending-requests", "", "The most requests in flight on one."),
		duration("min-evictable-idle-time", "", "How long one may be idle."),
		integer("max-idle", "", "The most idle connections.", dropped("10.0")),
		integer("max-total", "", "The most connections to all servers.", dropped("10.0")),
		duration("time-between-eviction-runs", "", "How often idle ones are closed.", dropped("10.0")),
		flag("test-while-idle", "", "Whether idle ones are checked.", dropped("10.0"))),
	element("async-executor", "The threads that run background calls.", jvmTuning, text("factory", "The class that makes them."), property()),
	element("security", "How the store proves itself to the other cluster.",
		element("authentication", "The login.", optional,
			text("server-name", "The SASL name of the server."),
			element("plain", "Sends the password.", oneOf("mechanism"), login),
			element("digest", "Proves the password without sending it.", oneOf("mechanism"), login, text("realm", "The user's realm.", required)),
			element("external", "Uses the client certificate.", oneOf("mechanism"))),
		element("encryption", "TLS.", optional,
			text("protocol", "The TLS version."),
			text("sni-hostname", "The host name to ask for."),
			element("keystore", "The client's certificate and key.", optional, clientKeyFile(required),
				text("key-alias", "Which key to use."),
				text("certificate-password", "The key's own password.", secret, deprecated("14.0", ""))),
			element("truststore", "The certificates to trust.", optional, clientKeyFile()))),
)

var clientTuning = noEffect("requests are pipelined on one connection to each server, in the newest version that it speaks")

var login = parts{
	text("username", "The user's name.", required),
	text("password", "The user's password.", required, secret),
}

func clientKeyFile(password ...attrOption) parts {
	return parts{
		text("filename", "The file.", required),
		text("password", "Its password.", append(password, secret)...),
		text("type", "Its format.", noEffect("the format is told by the file's content")),
	}
}

var remoteCacheContainers = element("remote-cache-containers", "Hot Rod connections that remote stores share.",
	namespace(remoteNamespace), since("15.0"), array, nodeLocal,
	element("remote-cache-container", "One connection.", keyedBy("name"),
		text("name", "Its name; empty for the default one."),
		text("uri", "The cluster's address and options, as a hotrod:// URI.", required),
		property(clientTuning)),
)
