package schema

import (
	"slices"
	"strings"
)

// caches declares each cache type and its template.
var caches = parts{
	cacheType(Local, "A cache whose entries stay on the node that wrote them."),
	cacheType(Replicated, "A cache that keeps every entry on every node.",
		clustered, segmented, stateTransfer),
	cacheType(Distributed, "A cache that keeps each entry on a fixed number of nodes.",
		clustered, segmented, stateTransfer, capacity,
		integer("owners", "2", "How many nodes keep a copy of each entry.", atLeast(1), rebalance, pinned),
		duration("l1-lifespan", "", "How long a node keeps an entry that it fetched from an owner. A positive value turns this L1 cache on."),
		duration("l1-cleanup-interval", "1m", "How often owners forget which nodes hold an L1 copy."),
		groups,
	),
	cacheType(Invalidation, "A cache whose writes remove the key from all other nodes.", clustered, keyPartitioner),
	cacheType(Scattered, "A cache with two copies of each entry, run as a distributed cache with two owners.",
		since("9.1"), removed("15.0", "distributed-cache with owners=\"2\""),
		clustered, segmented, stateTransfer, capacity, groups,
		integer("invalidation-batch-size", "128", "How many invalidations are sent together.", jvmTuning),
		enum("bias-acquisition", "NEVER|ON_WRITE", "ON_WRITE", "When a node gains the right to read an entry locally.", jvmTuning),
		duration("bias-lifespan", "5m", "How long that right lasts.", jvmTuning),
	),
}

func cacheType(t CacheType, doc string, ps ...part) parts {
	shared := parts{keyedBy("name"), inGroup("caches"), byKey, extendedBy(extension), live, cacheSettings, parts(ps)}
	cache := element(string(t), doc, shared)
	template := element(string(t)+templateSuffix, "A template with the settings of a "+string(t)+". It holds no entries.", shared)
	cache.Cache, template.Cache, template.Template = t, t, true
	template.Since = max(template.Since, mustVersion("8.0"))
	return parts{cache, template}
}

// cacheSettings are those of every cache type.
var cacheSettings = parts{
	text("name", "The name, of at most 255 characters. That of a template may hold the wildcards * and ?.", required, pinned, notInherited),
	text("configuration", "The template or cache to inherit from.", refersTo("caches"), since("8.0"), pinned, notInherited),
	list("aliases", "Other names under which clients find the cache.", since("15.0"), pinned),
	flag("statistics", "false", "Whether hits, misses, stores and removals are counted."),
	flag("simple-cache", "false", "Promises that a local cache has no stores, transactions or indexes.", since("8.0")),
	flag("unreliable-return-values", "false", "Lets writes skip fetching the value that they replace.", noEffect("a write fetches that value only if it is asked for")),
	flag("statistics-available", "true", "Whether statistics can be switched on while running.", since("8.0"), dropped("15.0")),
	long("deadlock-detection-spin", "", "How often a waiting transaction looks for a deadlock.", dropped("10.0")),
	text("start", "When an application server starts the cache.", deprecated("11.0", ""), obsolete),
	text("jndi-name", "The cache's name in an application server's directory.", deprecated("11.0", ""), obsolete),
	text("module", "The application server's module that holds the cache's classes.", deprecated("11.0", ""), obsolete),

	backups, backupFor, encoding, locking, transaction, expiration, persistence, memory,
	query, indexing, cacheTracing, cacheSecurity, partitionHandling, anchoredKeys, cacheEvents, legacyCacheElements,
}

var clustered = parts{
	enum("mode", "SYNC|ASYNC", "SYNC", "Whether a write waits for the other nodes.", pinned),
	duration("remote-timeout", "15s", "How long to wait for another node's answer."),
	flag("async-marshalling", "false", "Whether values are serialised in the background.", dropped("8.0")),
	integer("queue-size", "0", "How many asynchronous writes are queued before they are sent.", deprecated("9.0", ""), dropped("11.0")),
	long("queue-flush-interval", "10", "How often queued writes are sent.", deprecated("9.0", ""), dropped("11.0")),
}

var keyPartitioner = text("key-partitioner", "The class that maps keys to segments.", since("8.2"), recreate, pinned,
	gapIf(func(string) bool { return true }, Unsupported, whyJavaClass),
	byDefault("org.infinispan.distribution.ch.impl.HashFunctionPartitioner"))

var segmented = parts{
	integer("segments", "256", "How many parts the key space is cut into.", atLeast(1), recreate, pinned,
		gapIf(func(v string) bool { return Value{Text: v}.Int() > 1<<15 }, Unsupported, "a cache has at most 32768 segments")),
	text("consistent-hash-factory", "The class that gives segments to nodes.", dropped("16.0")),
	keyPartitioner,
}

var capacity = parts{
	number("capacity-factor", "1", "This node's share of the segments, relative to the other nodes'.", atLeast(0), rebalance),
	number("capacity", "", "The former name of capacity-factor.", atLeast(0), removed("13.0", "capacity-factor"), shorthandFor("capacity-factor")),
}

var groups = element("groups", "Keeps related keys on the same nodes. A key's group is what a grouper gives, or else what the key has in braces.", recreate,
	flag("enabled", "false", "Whether keys are placed by their group.", pinned),
	element("grouper", "Computes the group of a key.", repeats, unsupported(whyUnregistered), class()),
)

var stateTransfer = element("state-transfer", "How entries move when nodes join and leave.",
	flag("enabled", "true", "Whether a joining node is sent the entries that it now owns."),
	duration("timeout", "4m", "How long a node waits for those entries."),
	integer("chunk-size", "512", "How many entries are sent in one message.", atLeast(1)),
	flag("await-initial-transfer", "true", "Whether a joining node holds requests back until it has its entries."),
)

var partitionHandling = element("partition-handling", "What happens when the network splits the cluster.",
	enum("when-split", "DENY_READ_WRITES|ALLOW_READS|ALLOW_READ_WRITES", "ALLOW_READ_WRITES",
		"What a side of the split may still do.", since("9.1"), pinned),
	text("merge-policy", "Which value wins when the sides meet again: NONE, PREFERRED_ALWAYS, PREFERRED_NON_NULL or REMOVE_ALL.",
		since("9.1"), byDefault("NONE"), pinned, gapIf(isCustomMergePolicy, Unsupported, whyUnregistered)),
	flag("enabled", "", "The former switch for DENY_READ_WRITES.", removed("11.0", "when-split"), obsolete),
)

func isCustomMergePolicy(name string) bool {
	return !slices.Contains([]string{"NONE", "PREFERRED_ALWAYS", "PREFERRED_NON_NULL", "REMOVE_ALL"}, strings.ToUpper(name))
}

var encoding = element("encoding", "The media types in which keys and values are stored.", since("9.1"), recreate,
	mediaType("media-type", "The media type of both keys and values.", since("11.0"), pinned,
		shorthandFor("key.media-type", "value.media-type")),
	element("key", "The encoding of keys.", storedAs),
	element("value", "The encoding of values.", storedAs),
)

var storedAs = mediaType("media-type", "The media type, such as text/plain or application/x-protostream.", pinned)

var expiration = element("expiration", "When entries are removed by age.",
	duration("lifespan", "-1", "How long an entry lives after it was written; -1 is for ever. A new value applies to later writes."),
	duration("max-idle", "-1", "How long an entry lives after it was last used; -1 is for ever. A new value applies to later writes."),
	duration("interval", "1m", "How often expired entries are swept out of memory; -1 is never."),
	enum("touch", "SYNC|ASYNC", "SYNC", "Whether a read waits until the other owners know of it.", since("12.1")),
)

const strategies = "NONE|MANUAL|REMOVE|EXCEPTION"

// oldStrategies were algorithms; one algorithm now stands for them all.
var oldStrategies = synonyms("UNORDERED=REMOVE", "FIFO=REMOVE", "LRU=REMOVE", "LIRS=REMOVE")

var memory = element("memory", "How much the cache may hold on one node.", since("9.0"),
	size("max-size", "", "The most bytes that entries may take, with their overhead.", since("11.0")),
	long("max-count", "-1", "The most entries; -1 is no limit.", since("11.0")),
	enum("when-full", strategies, "NONE", "What happens at the limit. REMOVE, which a limit implies, evicts the entries least likely to be read; MANUAL leaves eviction to the application; EXCEPTION refuses the write.",
		since("11.0"), oldStrategies),
	enum("storage", "HEAP|OFF_HEAP", "HEAP", "Whether entries live in the garbage-collected heap or outside it.",
		since("11.0"), synonyms("OBJECT=HEAP", "BINARY=HEAP"), recreate),
	text("eviction-container", "A limit shared with other caches.", since("16.1"), noSharedLimits),
	legacyMemory,
)

var noSharedLimits = unsupported("limits shared between caches are not built, and the limit would not hold")

var locking = element("locking", "How concurrent writes to one key are ordered.",
	enum("isolation", "NONE|READ_UNCOMMITTED|READ_COMMITTED|REPEATABLE_READ|SERIALIZABLE", "REPEATABLE_READ",
		"What a transaction sees of other transactions' writes.", live),
	flag("striping", "false", "Whether the keys of a segment share a fixed pool of locks.", live),
	duration("acquire-timeout", "10s", "How long a write waits for a lock that a transaction holds.", live),
	integer("concurrency-level", "32", "How many locks that pool has.", live),
	flag("write-skew", "", "Whether commits check for conflicting writes.", dropped("10.0")),
)

var transaction = element("transaction", "Transactions over several keys.",
	enum("mode", "NONE|BATCH|NON_XA|NON_DURABLE_XA|FULL_XA", "NONE", "How the cache takes part in transactions.", recreate, pinned),
	enum("locking", "OPTIMISTIC|PESSIMISTIC", "OPTIMISTIC", "Whether keys are locked at commit or at first write.", pinned),
	flag("auto-commit", "true", "Whether an operation outside a transaction gets one of its own.", live),
	duration("stop-timeout", "30s", "How long a stopping node waits for open transactions.", live),
	duration("complete-timeout", "1m", "How long a transaction may stay open, and how long its outcome is remembered.", atLeast(0), live),
	duration("reaper-interval", "30s", "How often old outcomes are forgotten.", atLeast(0), live),
	text("recovery-cache", "The cache that records transactions in doubt.", byDefault("__recoveryInfoCacheName__"),
		noEffect("transactions in doubt are kept with the segments that they write")),
	flag("notifications", "true", "Whether listeners hear of transactions starting and ending.", since("8.0"),
		noEffect("listeners hear of entries once they are committed, and never of transactions")),
	text("transaction-manager-lookup", "The class that finds the Java transaction manager.", javaOnly),
	enum("protocol", "DEFAULT|TOTAL_ORDER", "", "The commit protocol.", dropped("11.0")),
)

var cacheSecurity = element("security", "Who may use the cache.", live,
	element("authorization", "Limits the cache to some roles.",
		flag("enabled", "false", "Whether roles are checked. Only a written false lets in every user of a container that has authorization.", ifPresent("true")),
		list("roles", "The roles that have access; all of the container's if empty.", refersTo("role"))),
)

var cacheTracing = element("tracing", "Which of the cache's operations are traced.", since("15.0"), noTracing,
	flag("enabled", "true", "Whether the cache is traced."),
	list("categories", "The kinds of operation to trace.", byDefault("container"), among("container|cluster|x-site|persistence|security")),
)

var anchoredKeys = element("anchored-keys", "Writes new entries to the newest node, so that none ever move.",
	optional, namespace("urn:infinispan:config:anchored-keys"), since("11.0"), recreate,
	noEffect("entries are placed by their segments, and move when nodes join"),
	flag("enabled", "true", "Whether keys are anchored."),
)
