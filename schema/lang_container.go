package schema

var root = element("infinispan", "A whole configuration.", namespace("urn:infinispan:config"), extendedBy(extension), honoured, live,
	jgroups, threads, remoteCacheContainers, cacheContainer, server,
)

var cacheContainer = element("cache-container", "The caches and what they share.", extendedBy(extension),
	text("name", "The container's name.", byDefault("DefaultCacheManager"), pinned),
	text("default-cache", "The cache that clients get when they name none.", refersTo("caches"), pinned),
	flag("statistics", "false", "Whether the container sums its caches' statistics, and exports its own."),
	flag("zero-capacity-node", "false", "Whether this node owns no entries of distributed caches.", since("9.4"), rebalance),
	enum("shutdown-hook", "DEFAULT|REGISTER|DONT_REGISTER", "DEFAULT", "Whether caches stop when the JVM does.", jvmTuning),
	executor("listener"), executor("expiration"), executor("non-blocking", since("11.0")), executor("blocking", since("11.0")),
	executor("async", since("8.0"), dropped("11.0")), executor("eviction", dropped("11.0")), executor("persistence", dropped("11.0")),
	executor("state-transfer", dropped("11.0")), executor("replication-queue", dropped("9.0")),
	list("aliases", "Other names of the container in an application server.", dropped("11.0")),
	text("jndi-name", "The container's name in an application server's directory.", dropped("11.0")),
	text("module", "The application server's module that holds the container's classes.", dropped("11.0")),
	text("start", "When an application server starts the container.", dropped("11.0")),

	transport, containerSecurity, serialization, metrics, tracing, jmx, globalState, memoryMonitor, evictionContainers,
	caches, counters, clusteredLocks, cloudEvents,
)

func executor(work string, opts ...attrOption) *Attribute {
	return text(work+"-executor", "The thread pool for "+work+" work.", append([]attrOption{jvmTuning, refersTo("thread-pools")}, opts...)...)
}

var transport = element("transport", "Makes the node a member of a cluster.", optional, nodeLocal,
	text("cluster", "The cluster's name. Where none is written, gridform takes that of --cluster-name, and not this default.", byDefault("ISPN")),
	text("node-name", "This node's name."),
	text("stack", "The JGroups stack that gives the seeds and the bind address.", refersTo("stacks")),
	text("machine", "The machine that the node runs on; copies of an entry are kept apart."),
	text("rack", "The rack that the node runs in, likewise."),
	text("site", "The site that the node runs in, likewise."),
	integer("initial-cluster-size", "", "How many nodes must join before caches start.", since("8.2")),
	duration("initial-cluster-timeout", "", "How long to wait for them; a minute if it is not given.", since("8.2")),
	duration("lock-timeout", "4m", "How long to wait for a cluster-wide lock.", noEffect("Raft orders the changes, so there is no such lock")),
	list("raft-members", "The nodes that vote in Infinispan's own Raft groups.", since("14.0"), noEffect("gridform chooses its voters itself")),
	text("security-realm", "The server's realm whose certificates secure the traffic.", refersTo("security-realm"), addedBy(serverNamespace)),
	text("data-source", "The server's data source through which nodes find each other.", refersTo("data-source"), addedBy(serverNamespace)),
	text("executor", "The thread pool that sends.", dropped("11.0"), jvmTuning),
	executor("remote-command", dropped("11.0")), executor("total-order", dropped("9.0")),
	property(since("12.0"), noEffect("it is meant for JGroups; give a placeholder its value with -D")),
)

var containerSecurity = element("security", "Roles and their permissions.", live,
	integer("cache-size", "1000", "How many access decisions are remembered.", since("12.0"), jvmTuning),
	duration("cache-timeout", "5m", "For how long.", since("12.0"), jvmTuning),
	element("authorization", "Checks each operation against the user's roles.", optional,
		text("audit-logger", "With LoggingAuditLogger, every decision is audited, and not only denials and management.",
			gapIf(isOwnAuditLogger, Unsupported, "it names a Java class, and what that records would be missing")),
		flag("group-only-mapping", "true", "Whether only groups, and not user names, are taken for roles.", since("15.0")),
		element("identity-role-mapper", "Takes a principal's name for its role.", oneOf("role mapper")),
		element("common-name-role-mapper", "Takes the CN of a principal's name for its role.", oneOf("role mapper")),
		element("cluster-role-mapper", "Looks roles up in a table that the cluster keeps.", oneOf("role mapper"), nameRewriter(since("15.0"))),
		element("custom-role-mapper", "Finds roles with the user's own code.", oneOf("role mapper"), ownMapper, class(required)),
		element("cluster-permission-mapper", "Looks permissions up in a table that the cluster keeps.", oneOf("permission mapper"), since("14.0")),
		element("custom-permission-mapper", "Finds permissions with the user's own code.", oneOf("permission mapper"), since("14.0"),
			ownMapper, class(required)),
		element("roles", "The roles, in place of the default ones.", since("12.0"), role),
		role),
)

var ownMapper = unsupported("it names a Java class, and users would get other roles than it gives")

func isOwnAuditLogger(class string) bool {
	return class != "" && class != "org.infinispan.security.audit.LoggingAuditLogger" && class != "org.infinispan.security.audit.NullAuditLogger"
}

var role = element("role", "A named set of permissions.", keyedBy("name"), byKey,
	text("name", "The role's name.", required),
	list("permissions", "What the role may do.", required,
		among("LIFECYCLE|READ|WRITE|EXEC|LISTEN|BULK_READ|BULK_WRITE|ADMIN|CREATE|MONITOR|ALL|ALL_READ|ALL_WRITE|NONE")),
	text("description", "What the role is for.", since("15.0")),
)

var serialization = element("serialization", "How Java objects become bytes.", javaOnly,
	text("marshaller", "The class that serialises user objects."),
	enum("schema-compatibility", "UNRESTRICTED|LENIENT|STRICT", "STRICT", "How far a Protobuf schema may change.", since("15.0")),
	text("version", "The Infinispan version whose format is written.", dropped("11.0")),
	element("context-initializer", "Registers Protobuf schemas and their classes.", since("10.0"), repeats, inGroup("context-initializers"),
		class(required)),
	element("advanced-externalizer", "Serialises one type.", repeats, inGroup("advanced-externalizers"), removed("16.0", "context-initializer"),
		class(), integer("id", "", "Its number on the wire.")),
	element("allow-list", "The classes that may be deserialised.", optional, since("12.0"), allowed),
	element("white-list", "The former name of allow-list.", optional, since("10.0"), removed("12.0", "allow-list"), allowed),
)

var allowed = parts{
	element("class", "One class.", repeats, content("Its full name.")),
	element("regex", "The classes that match a pattern.", repeats, content("The pattern.")),
}

var metrics = element("metrics", "The metrics that the node exports.", since("10.1"),
	flag("gauges", "true", "Whether statistics are exported as gauges. With neither these nor histograms, there is no /metrics."),
	flag("histograms", "false", "Whether the times of operations are exported as histograms."),
	text("prefix", "With legacy, what follows vendor_ in each name.", deprecated("15.1", "")),
	flag("names-as-tags", "true", "With legacy, whether the names of the container and the cache are only labels, and not also part of each metric's name.", since("14.0")),
	flag("namesAsTags", "", "The former name of names-as-tags.", deprecated("14.0", "names-as-tags"), shorthandFor("names-as-tags")),
	flag("accurate-size", "false", "Whether each scrape counts the entries, those in stores too.", since("13.0")),
	flag("jvm", "false", "Whether the JVM's own metrics are exported.", since("15.1"), noEffect("there is no JVM, and the go_ and process_ metrics are always exported")),
	flag("legacy", "false", "Whether names start with vendor_, as they did before Infinispan 16, and not with infinispan_.", since("15.1")),
)

var tracing = element("tracing", "Where traces are sent.", optional, since("15.0"), nodeLocal, noTracing,
	text("collector-endpoint", "The collector's URL."),
	flag("enabled", "true", "Whether traces are sent."),
	enum("exporter-protocol", "OTLP|JAEGER|ZIPKIN|PROMETHEUS", "OTLP", "The collector's protocol."),
	text("service-name", "The name under which traces appear.", byDefault("infinispan-server")),
	flag("security", "false", "Whether security decisions are traced."),
)

var jmx = element("jmx", "Management through the JVM.", noEffect("gridform has no JMX; scrape /metrics for the statistics, and use the REST API for the operations and log levels"),
	flag("enabled", "false", "Whether management beans are registered.", since("10.1")),
	text("domain", "Their domain.", byDefault("org.infinispan")),
	text("mbean-server-lookup", "The class that finds the bean server."),
	flag("duplicate-domains", "", "Whether two containers may share a domain.", dropped("11.0")),
	property(),
)

var globalState = element("global-state", "Where the node keeps its state.", optional, since("8.1"), nodeLocal,
	enum("unclean-shutdown-action", "IGNORE|FAIL|PURGE", "FAIL", "What a start does after a crash.", since("15.0"),
		noEffect("a start after a crash needs no repair, and never refuses or purges")),
	location("persistent-location", "The directory of the node's stores. A relative path starts at the data directory."),
	location("shared-persistent-location", "The directory of state that nodes share.", since("9.2"), noEffect("what nodes share is in the Raft log")),
	location("temporary-location", "The directory of temporary files.", noEffect("gridform uses the system's")),
	configurationStorage("immutable", "Refuses caches made through an API."),
	configurationStorage("volatile", "Forgets caches made through an API at a restart."),
	configurationStorage("overlay", "Keeps caches made through an API."),
	configurationStorage("managed", "Leaves caches made through an API to the application server.", noEffect("there is no application server, so they are kept")),
	configurationStorage("custom", "Keeps them with the user's own code.", javaClass, class(required)),
)

func location(name, doc string, ps ...part) *Element {
	return element(name, doc, optional, parts(ps),
		text("path", "The directory.", required),
		text("relative-to", "The property that names the directory above path."))
}

func configurationStorage(kind, doc string, ps ...part) *Element {
	return element(kind+"-configuration-storage", doc, oneOf("configuration storage"), since("9.2"), parts(ps))
}

var memoryMonitor = element("memory-monitor", "Warns when the JVM is short of memory.", since("16.1"), jvmTuning,
	flag("enabled", "true", "Whether memory is watched."),
	number("memory-threshold", "0.85", "The share of the heap in use that raises a warning."),
	duration("gc-duration-threshold", "5s", "The collector pause that raises one."),
	number("gc-pressure-threshold", "0.2", "The share of time spent collecting that raises one."),
	duration("gc-pressure-window", "1m", "The period over which that share is taken."),
)

var evictionContainers = element("eviction-containers", "Limits that several caches share.", since("16.1"),
	noEffect("it matters only to a cache that names it"),
	sharedLimit("max-count-container", "A shared limit on entries.", long("count", "", "The most entries.", required)),
	sharedLimit("max-size-container", "A shared limit on bytes.", size("size", "", "The most bytes.", required)),
)

func sharedLimit(name, doc string, limit *Attribute) *Element {
	return element(name, doc, keyedBy("name"), byKey, text("name", "The name by which caches refer to it.", required), limit,
		flag("dynamic-resize", "false", "Whether it shrinks when memory is short."))
}

var reliability = enum("reliability", "AVAILABLE|CONSISTENT", "CONSISTENT", "Whether both sides of a network split may go on.", pinned)

var counters = element("counters", "Cluster-wide counters.", optional, namespace("urn:infinispan:config:counters"), since("9.1"),
	integer("num-owners", "2", "How many nodes keep each counter.", atLeast(1), pinned, rebalance), reliability,
	element("strong-counter", "A counter whose every update sees the one before.", counter,
		long("lower-bound", "", "Its least value.", pinned),
		long("upper-bound", "", "Its greatest value.", pinned),
		duration("lifespan", "-1", "How long after its first update it resets; -1 is never.", pinned),
		element("lower-bound", "The former way to give its least value.", optional, removed("13.0", "the lower-bound attribute"), long("value", "", "The value.", required)),
		element("upper-bound", "The former way to give its greatest value.", optional, removed("13.0", "the upper-bound attribute"), long("value", "", "The value.", required))),
	element("weak-counter", "A counter that is only added to, read and reset.", counter,
		integer("concurrency-level", "16", "How many updates are expected at once.", atLeast(1), pinned,
			noEffect("concurrent updates share one write, however many there are"))),
)

var counter = parts{
	keyedBy("name"), byKey,
	text("name", "The counter's name.", required, pinned),
	long("initial-value", "0", "Its first value.", pinned),
	enum("storage", "VOLATILE|PERSISTENT", "VOLATILE", "Whether it survives a restart of the cluster.", pinned, recreate),
}

var clusteredLocks = element("clustered-locks", "Cluster-wide locks.", optional, namespace("urn:infinispan:config:clustered-locks"), since("9.2"),
	integer("num-owners", "-1", "How many nodes keep each lock; -1 is all.", pinned, rebalance), reliability,
	element("clustered-lock", "One lock.", keyedBy("name"), text("name", "Its name.", required, pinned)),
)
