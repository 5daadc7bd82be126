package legacy

var (
	namedCache   = &element{name: "namedCache", attrs: attrs{same("name")}, children: cacheElements}
	defaultCache = &element{name: "default", attrs: attrs{lost("name", "the default cache is called "+defaultName)}, children: cacheElements}
)

var cacheElements = children{
	clustering, locking, transaction, sites, loaders, persistence,
	{name: "invocationBatching", attrs: attrs{flag("enabled")}},
	{name: "eviction", attrs: attrs{
		moved("maxEntries", "memory.max-count"),
		moved("strategy", "memory.when-full").mapping("UNORDERED=REMOVE", "FIFO=REMOVE", "LRU=REMOVE", "LRU_OLD=REMOVE", "LIRS=REMOVE"),
		moved("wakeUpInterval", "expiration.interval"),
		lost("threadPolicy", "the writer always evicts"),
	}},
	{name: "expiration", to: "expiration", attrs: attrs{
		same("lifespan"), moved("maxIdle", "max-idle"), moved("wakeUpInterval", "interval"), flag("reaperEnabled"),
	}},
	{name: "jmxStatistics", attrs: attrs{moved("enabled", "statistics")}},
	{name: "unsafe", attrs: attrs{moved("unreliableReturnValues", "unreliable-return-values")}},
	{name: "storeAsBinary", attrs: binary},
	{name: "lazyDeserialization", attrs: binary, after: renameTo("storeAsBinary")},
	{name: "compatibility", attrs: attrs{flag("enabled"), lost("marshallerClass", "media types decide how entries are converted")}},
	{name: "indexing", to: "indexing",
		attrs:    attrs{same("enabled").byDefault("false"), lost("indexLocalOnly", "each node indexes what it owns")},
		children: children{lostProperties("Hibernate Search is no longer configured by properties")}},
	{name: "security", attrs: attrs{moved("enabled", "security.authorization.enabled")}, children: children{
		{name: "authorization", to: "security.authorization", attrs: attrs{same("enabled"), same("roles")}},
	}},
	{name: "customInterceptors", to: "custom-interceptors", children: children{
		{name: "interceptor", to: "interceptor", repeats: true, children: children{properties},
			attrs: attrs{same("class"), same("after"), same("before"), same("index"), same("position")}},
	}},
	{name: "modules", to: "modules", extensible: true},
	{name: "dataContainer", lost: whyClass, attrs: names("class", "keyEquivalence", "valueEquivalence"), children: children{properties}},
	{name: "deadlockDetection", lost: "a deadlock ends when a lock times out", attrs: names("enabled", "spinDuration")},
	{name: "versioning", lost: "entries get versions whenever they need them", attrs: names("enabled", "versioningScheme")},
}

var binary = attrs{flag("enabled"), flag("storeKeysAsBinary"), flag("storeValuesAsBinary"), lost("defensive", "stored bytes are always a copy")}

var clustering = &element{name: "clustering", attrs: names("mode"), after: settleMode, children: children{
	{name: "sync", attrs: attrs{moved("replTimeout", "remote-timeout")}},
	{name: "async", attrs: attrs{
		lost("asyncMarshalling", whyGone),
		lost("useReplQueue", whyNoQueue), lost("replQueueClass", whyNoQueue),
		lost("replQueueInterval", whyNoQueue), lost("replQueueMaxElements", whyNoQueue),
	}},
	{name: "hash",
		attrs: attrs{
			moved("numOwners", "owners"),
			moved("numSegments", "segments"),
			moved("capacityFactor", "capacity-factor"),
			moved("rehashEnabled", "state-transfer.enabled"),
			moved("rehashRpcTimeout", "state-transfer.timeout"),
			moved("rehashWait", "state-transfer.timeout"),
			lost("numVirtualNodes", "segments have replaced virtual nodes"),
			lost("class", whyClass), lost("factory", whyClass), lost("hashFunctionClass", whyClass),
		},
		children: children{{name: "groups", to: "groups", attrs: attrs{same("enabled")}, children: children{
			{name: "grouper", to: "grouper", repeats: true, attrs: attrs{same("class")}},
		}}}},
	{name: "l1", attrs: attrs{
		flag("enabled"),
		moved("lifespan", "l1-lifespan"),
		moved("cleanupTaskFrequency", "l1-cleanup-interval"),
		lost("invalidationThreshold", whyTuning), lost("onRehash", whyGone),
	}},
	{name: "stateTransfer", to: "state-transfer", attrs: attrs{
		moved("fetchInMemoryState", "enabled"), same("timeout"),
		moved("chunkSize", "chunk-size"), moved("awaitInitialTransfer", "await-initial-transfer"),
	}},
	{name: "stateRetrieval", to: "state-transfer", attrs: attrs{
		moved("fetchInMemoryState", "enabled"), same("timeout"),
		lost("alwaysProvideInMemoryState", whyGone), lost("initialRetryWaitTime", whyTuning), lost("logFlushTimeout", whyTuning),
		lost("maxNonProgressingLogWrites", whyTuning), lost("maxProgressingLogWrites", whyTuning),
		lost("numRetries", whyTuning), lost("retryWaitTimeIncreaseFactor", whyTuning),
	}},
	{name: "partitionHandling", to: "partition-handling", attrs: attrs{
		flag("enabled", "when-split").mapping("TRUE=DENY_READ_WRITES", "FALSE=ALLOW_READ_WRITES"),
	}},
}}

var locking = &element{name: "locking", to: "locking", attrs: attrs{
	moved("isolationLevel", "isolation"),
	moved("lockAcquisitionTimeout", "acquire-timeout"),
	moved("concurrencyLevel", "concurrency-level"),
	moved("useLockStriping", "striping"),
	lost("writeSkewCheck", "optimistic REPEATABLE_READ transactions always check for it"),
	lost("supportsConcurrentUpdates", "writes are always locked"),
}}

const whyBothPhases = "a transaction always waits for its outcome"

var transaction = &element{name: "transaction", to: "transaction", after: settleTransactional,
	attrs: attrs{
		enum("transactionMode", "TRANSACTIONAL|NON_TRANSACTIONAL"), flag("useSynchronization"), flag("useEagerLocking"),
		moved("lockingMode", "locking"),
		moved("autoCommit", "auto-commit"),
		moved("cacheStopTimeout", "stop-timeout"),
		moved("completedTxTimeout", "complete-timeout"),
		moved("reaperWakeUpInterval", "reaper-interval"),
		moved("transactionManagerLookupClass", "transaction-manager-lookup"),
		lost("syncCommitPhase", whyBothPhases), lost("syncRollbackPhase", whyBothPhases),
		lost("eagerLockSingleNode", "only a key's primary owner locks it"),
		lost("use1PcForAutoCommitTransactions", whyGone),
		lost("transactionProtocol", "two-phase commit is the only protocol"),
	},
	children: children{{name: "recovery", attrs: attrs{flag("enabled"), moved("recoveryInfoCacheName", "recovery-cache")}}},
}

var sites = &element{name: "sites", after: settleSites, children: children{
	{name: "backups", to: "backups", replaces: true, children: children{backup}},
	{name: "backupFor", to: "backup-for", replaces: true, attrs: attrs{moved("remoteCache", "remote-cache"), moved("remoteSite", "remote-site")}},
}}

var backup = &element{name: "backup", to: "backup", repeats: true, enabled: "true",
	attrs: attrs{
		flag("enabled"), same("site"), same("strategy"), same("timeout").byDefault("10000"),
		moved("backupFailurePolicy", "failure-policy"),
		moved("failurePolicyClass", "failure-policy-class"),
		moved("useTwoPhaseCommit", "two-phase-commit"),
	},
	children: children{
		{name: "takeOffline", to: "take-offline", attrs: attrs{moved("afterFailures", "after-failures"), moved("minTimeToWait", "min-wait")}},
		{name: "stateTransfer", to: "state-transfer", attrs: attrs{
			moved("chunkSize", "chunk-size"), same("timeout"), moved("maxRetries", "max-retries"), moved("waitTime", "wait-time"),
		}},
	},
}
