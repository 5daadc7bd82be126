package legacy_test

import "testing"

func TestCaches(t *testing.T) { run(t, cacheExamples) }

var cacheExamples = []example{
	{
		name: "nothing",
		old:  `<namedCache name="c"/>`,
		want: `local-cache(name=c)`,
	},
	{
		name: "distribution",
		old: named(`<clustering mode="dist"><sync replTimeout="20000"/><l1 enabled="true" cleanupTaskFrequency="5"/>
			<hash numOwners="${owners}" numSegments="40" capacityFactor="2"><groups enabled="true"><grouper class="G"/></groups></hash>
			<stateTransfer fetchInMemoryState="false" timeout="30000" chunkSize="9" awaitInitialTransfer="false"/>
			<partitionHandling enabled="TRUE"/></clustering>`),
		want: `distributed-cache(capacity-factor=2 l1-cleanup-interval=5 l1-lifespan=600000 mode=SYNC name=c owners=${owners}
			remote-timeout=20000 segments=40 groups(enabled=true grouper(class=G)) partition-handling(when-split=DENY_READ_WRITES)
			state-transfer(await-initial-transfer=false chunk-size=9 enabled=false timeout=30000))`,
	},
	{
		name: "asynchronous replication",
		old:  named(`<clustering mode="R"><async useReplQueue="true"/></clustering>`),
		want: `replicated-cache(mode=ASYNC name=c)`,
		lost: "useReplQueue of async",
	},
	{
		name: "sync alone means distribution",
		old:  named(`<clustering><sync/></clustering>`),
		want: `distributed-cache(mode=SYNC name=c)`,
	},
	{
		name: "settings of another type",
		old:  named(`<clustering mode="invl"><hash numOwners="3"/><stateTransfer timeout="1"/></clustering>`),
		want: `invalidation-cache(mode=SYNC name=c)`,
		lost: "the setting for owners, the setting for state-transfer",
	},
	{
		name: "L1 is off by default",
		old:  named(`<clustering mode="d"><l1 lifespan="5"/></clustering>`),
		want: `distributed-cache(mode=SYNC name=c)`,
	},
	{
		name: "the defaults before 5.2",
		old: `<namedCache xmlns="urn:infinispan:config:5.1" name="c"><clustering mode="d"><hash rehashEnabled="false"/></clustering>
			<transaction transactionMode="TRANSACTIONAL"/></namedCache>`,
		want: `distributed-cache(l1-lifespan=600000 mode=SYNC name=c locking(isolation=READ_COMMITTED)
			state-transfer(enabled=false) transaction(mode=NON_DURABLE_XA))`,
	},
	{
		name: "eviction and expiration",
		old:  named(`<eviction strategy="LIRS" maxEntries="10" threadPolicy="DEFAULT"/><expiration lifespan="9" maxIdle="8" wakeUpInterval="7"/>`),
		want: `local-cache(name=c expiration(interval=7 lifespan=9 max-idle=8) memory(max-count=10 when-full=REMOVE))`,
		lost: "threadPolicy of eviction",
	},
	{
		name: "no reaper",
		old:  named(`<expiration reaperEnabled="false" wakeUpInterval="7"/>`),
		want: `local-cache(name=c expiration(interval=-1))`,
	},
	{
		name: "maxIdle beyond lifespan",
		old:  named(`<expiration lifespan="1000" maxIdle="1000"/>`),
		want: `local-cache(name=c expiration(lifespan=1000 max-idle=-1))`,
		lost: "maxIdle",
	},
	{
		name: "locking",
		old:  named(`<locking isolationLevel="REPEATABLE_READ" lockAcquisitionTimeout="1" concurrencyLevel="2" useLockStriping="true" writeSkewCheck="true"/>`),
		want: `local-cache(name=c locking(acquire-timeout=1 concurrency-level=2 isolation=REPEATABLE_READ striping=true))`,
		lost: "writeSkewCheck of locking",
	},
	{
		name: "a manager implies transactions",
		old:  named(`<transaction transactionManagerLookupClass="L" useEagerLocking="true"/>`),
		want: `local-cache(name=c locking(isolation=READ_COMMITTED) transaction(locking=PESSIMISTIC mode=NON_XA transaction-manager-lookup=L))`,
	},
	{
		name: "recovery",
		old:  named(`<transaction transactionMode="TRANSACTIONAL" useSynchronization="false"><recovery recoveryInfoCacheName="r"/></transaction>`),
		want: `local-cache(name=c locking(isolation=READ_COMMITTED) transaction(mode=FULL_XA recovery-cache=r))`,
	},
	{
		name: "XA without recovery",
		old: named(`<locking isolationLevel="REPEATABLE_READ"/>
			<transaction transactionMode="TRANSACTIONAL" useSynchronization="false"><recovery enabled="false"/></transaction>`),
		want: `local-cache(name=c locking(isolation=REPEATABLE_READ) transaction(mode=NON_DURABLE_XA))`,
	},
	{
		name: "batching",
		old:  named(`<invocationBatching enabled="true"/>`),
		want: `local-cache(name=c locking(isolation=READ_COMMITTED) transaction(mode=BATCH))`,
	},
	{
		name: "batching beside a manager",
		old:  named(`<invocationBatching enabled="true"/><transaction transactionManagerLookupClass="L"/>`),
		want: `local-cache(name=c locking(isolation=READ_COMMITTED) transaction(mode=NON_XA transaction-manager-lookup=L))`,
		lost: "invocationBatching",
	},
	{
		name: "asynchronous transactions",
		old:  named(`<clustering mode="r"><async/></clustering><transaction transactionMode="TRANSACTIONAL"/>`),
		want: `replicated-cache(mode=SYNC name=c locking(isolation=READ_COMMITTED) transaction(mode=NON_XA))`,
		lost: "async in a cache with transactions",
	},
	{
		name: "switches",
		old:  named(`<jmxStatistics enabled="true"/><unsafe unreliableReturnValues="true"/><indexing/><versioning enabled="true"/>`),
		want: `local-cache(name=c statistics=true unreliable-return-values=true indexing(enabled=false))`,
		lost: "versioning",
	},
	{
		name: "binary values",
		old:  named(`<storeAsBinary enabled="true" storeKeysAsBinary="false"/>`),
		want: `local-cache(name=c encoding(value(media-type=application/x-protostream)))`,
	},
	{
		name: "binary under its first name",
		old:  named(`<lazyDeserialization enabled="true"/>`),
		want: `local-cache(name=c encoding(media-type=application/x-protostream))`,
	},
	{
		name: "compatibility",
		old:  named(`<compatibility enabled="true"/><storeAsBinary/>`),
		want: `local-cache(name=c encoding(media-type=application/x-java-object))`,
	},
	{
		name: "security",
		old:  named(`<security><authorization enabled="true" roles="a b"/></security>`),
		want: `local-cache(name=c security(authorization(enabled=true roles=a b)))`,
	},
	{
		name: "interceptors",
		old:  named(`<customInterceptors><interceptor class="I" position="FIRST"><properties><property name="a" value="b"/></properties></interceptor></customInterceptors>`),
		want: `local-cache(name=c custom-interceptors(interceptor(class=I position=FIRST property(#text=b name=a))))`,
	},
	{
		name: "sites",
		old: named(`<clustering mode="r"/><sites><backupFor remoteCache="a" remoteSite="LON"/><backups>
			<backup site="NYC" strategy="SYNC" backupFailurePolicy="FAIL"><takeOffline afterFailures="3" minTimeToWait="4"/></backup>
			<backup site="SFO" backupFailurePolicy="FAIL" timeout="5"/><backup site="OFF" enabled="false"/></backups></sites>`),
		want: `replicated-cache(mode=SYNC name=c backup-for(remote-cache=a remote-site=LON) backups(backup(failure-policy=FAIL site=NYC
			strategy=SYNC timeout=10000 take-offline(after-failures=3 min-wait=4)) backup(site=SFO timeout=5)))`,
		lost: "failure-policy of backup",
	},
}
