package schema

// Elements of a cache that later versions replaced. configparse rewrites those
// that have a successor, so the runtime never sees them.

var legacyCacheElements = parts{
	element("eviction", "The former limit on entries.", optional, removed("10.0", "memory with max-count or max-size"),
		enum("strategy", strategies, "", "What happens at the limit.", oldStrategies),
		long("max-entries", "", "The most entries."),
		long("size", "", "The limit, in the unit that type gives.", since("8.1")),
		enum("type", "COUNT|MEMORY", "", "Whether size counts entries or bytes.", since("8.0")),
		enum("thread-policy", "PIGGYBACK|DEFAULT", "", "Which thread evicts.")),
	element("store-as-binary", "The former way to store serialised entries.", optional, deprecated("9.0", "encoding"),
		flag("keys", "", "Whether keys are serialised."),
		flag("values", "", "Whether values are serialised.")),
	element("compatibility", "The former way to share entries between protocols.", optional, removed("10.0", "encoding"),
		flag("enabled", "", "Whether entries are stored as Java objects."),
		text("marshaller", "The class that reads clients' bytes.")),
	element("versioning", "The former switch for entry versions.", optional, dropped("10.0"),
		enum("scheme", "SIMPLE|NONE", "", "How versions are made.")),
	element("data-container", "A replacement for the in-memory map.", optional, dropped("10.0"),
		class(),
		text("key-equivalence", "The class that compares keys."),
		text("value-equivalence", "The class that compares values."),
		property()),
	element("modules", "Settings of other modules.", optional, open, removed("9.0", ""), javaClass),
	element("custom-interceptors", "Code that runs around every operation.", removed("15.0", ""),
		element("interceptor", "One piece of such code.", repeats, javaClass,
			class(),
			text("after", "The interceptor that it follows."),
			text("before", "The interceptor that it precedes."),
			integer("index", "", "Its place in the chain."),
			text("position", "FIRST or LAST in the chain."),
			property())),
}

var cloudEventsModule = parts{
	optional, namespace("urn:infinispan:config:cloudevents"), since("12.0"), removed("15.0", ""), notYet("events are not sent to Kafka"),
}

var cloudEvents = element("cloudevents", "Sends events to Kafka.", cloudEventsModule,
	text("bootstrap-servers", "The Kafka servers."),
	text("acks", "How many of them must confirm an event."),
	text("audit-topic", "The topic of security decisions."),
	text("cache-entries-topic", "The topic of changes to entries."),
)

var cacheEvents = element("cloudevents-cache", "Whether this cache's changes are sent to Kafka.", cloudEventsModule,
	flag("enabled", "true", "Whether they are sent."),
)

var legacyMemory = parts{
	legacyStorage("object", "The former way to count entries kept as objects."),
	legacyStorage("binary", "The former way to bound serialised entries.", legacyUnit),
	legacyStorage("off-heap", "The former way to keep entries outside the heap.", legacyUnit,
		integer("address-count", "", "The size of the hash table.", removed("10.0", ""))),
}

var legacyUnit = enum("eviction", "COUNT|MEMORY", "", "Whether size counts entries or bytes.")

func legacyStorage(name, doc string, ps ...part) *Element {
	const instead = "the max-count, max-size and storage attributes of memory"
	return element(name, doc, oneOf("storage"), deprecated("11.0", instead), removed("15.0", instead),
		size("size", "", "The limit."),
		enum("strategy", strategies, "", "What happens at the limit.", oldStrategies),
		parts(ps))
}
