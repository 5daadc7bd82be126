package legacy_test

import "testing"

func TestFiles(t *testing.T) { run(t, fileExamples) }

var fileExamples = []example{
	{
		name: "only a namespace",
		old:  `<infinispan xmlns="urn:infinispan:config:6.0"/>`,
		want: `infinispan()`,
	},
	{
		name: "transport",
		old: `<global><transport clusterName="x" siteId="s" rackId="r" machineId="m" nodeName="n" distributedSyncTimeout="5"><properties>
			<property name="configurationFile" value="udp.xml"/>
			<property name="channelLookup" value="L"/></properties></transport></global>`,
		want: `infinispan(cache-container(transport(cluster=x lock-timeout=5 machine=m node-name=n rack=r site=s stack=configured
			property(#text=L name=channelLookup))) jgroups(stack-file(name=configured path=udp.xml)))`,
	},
	{
		name: "the container",
		old: `<global><globalJmxStatistics enabled="true" cacheManagerName="m" jmxDomain="d"/><shutdown hookBehavior="REGISTER"/><site local="LON"/>
			<serialization marshallerClass="M"><advancedExternalizers><advancedExternalizer id="1"/></advancedExternalizers></serialization></global>`,
		want: `cache-container(name=m shutdown-hook=REGISTER statistics=true jmx(domain=d enabled=true) serialization(marshaller=M))`,
		lost: "site, advancedExternalizers",
	},
	{
		name: "executors",
		old: `<global><asyncTransportExecutor factory="F"/><asyncListenerExecutor><properties>
			<property name="maxThreads" value="5"/></properties></asyncListenerExecutor></global>`,
		want: `infinispan(cache-container(listener-executor=listener) threads(blocking-bounded-queue-thread-pool(max-threads=5 name=listener)))`,
		lost: "asyncTransportExecutor",
	},
	{
		name: "roles",
		old:  `<global><security><authorization mapper="my.Mapper"><role name="r" permissions="READ"/></authorization></security></global>`,
		want: `cache-container(security(authorization(custom-role-mapper(class=my.Mapper) roles(role(name=r permissions=READ)))))`,
	},
	{
		name: "a lone default",
		old:  `<default><jmxStatistics enabled="true"/></default>`,
		want: `cache-container(default-cache=___defaultcache
			local-cache(name=___defaultcache statistics=true))`,
	},
	{
		name: "an heir says only what differs",
		old: `<infinispan><default><clustering mode="r"><async/></clustering><expiration lifespan="9" maxIdle="8"/></default>
			<namedCache name="a"><expiration maxIdle="7"/></namedCache><namedCache name="b"><clustering mode="r"/></namedCache></infinispan>`,
		want: `infinispan(cache-container(default-cache=___defaultcache
			replicated-cache(mode=ASYNC name=___defaultcache expiration(lifespan=9 max-idle=8))
			replicated-cache(configuration=___defaultcache name=a expiration(max-idle=7))
			replicated-cache(configuration=___defaultcache mode=SYNC name=b)))`,
	},
	{
		name: "an heir uses what the default cannot",
		old: `<infinispan><default><clustering><hash numOwners="3"/></clustering></default>
			<namedCache name="a"><clustering mode="d"/></namedCache></infinispan>`,
		want: `infinispan(cache-container(default-cache=___defaultcache
			distributed-cache(configuration=___defaultcache mode=SYNC name=a owners=3) local-cache(name=___defaultcache)))`,
	},
	{
		name: "a cache that takes a setting back stands alone",
		old: `<infinispan><default><storeAsBinary enabled="true"/><expiration lifespan="9"/></default>
			<namedCache name="a"><storeAsBinary enabled="false"/></namedCache></infinispan>`,
		want: `infinispan(cache-container(default-cache=___defaultcache
			local-cache(name=___defaultcache encoding(media-type=application/x-protostream) expiration(lifespan=9))
			local-cache(name=a expiration(lifespan=9))))`,
	},
	{
		name: "stores add up",
		old: `<infinispan><default><persistence><store class="A"/></persistence></default><namedCache name="a"/>
			<namedCache name="b"><persistence><store class="B"/></persistence></namedCache>
			<namedCache name="c"><persistence passivation="true"/></namedCache></infinispan>`,
		want: `infinispan(cache-container(default-cache=___defaultcache
			local-cache(name=___defaultcache persistence(store(class=A))) local-cache(configuration=___defaultcache name=a)
			local-cache(configuration=___defaultcache name=b persistence(store(class=A) store(class=B)))
			local-cache(configuration=___defaultcache name=c persistence(passivation=true store(class=A)))))`,
	},
	{
		name: "backups are replaced",
		old: `<infinispan><default><sites><backups><backup site="A"/></backups></sites></default>
			<namedCache name="a"><sites><backups><backup site="B"/></backups></sites></namedCache><namedCache name="b"><sites/></namedCache></infinispan>`,
		want: `infinispan(cache-container(default-cache=___defaultcache
			local-cache(name=___defaultcache backups(backup(site=A timeout=10000)))
			local-cache(configuration=___defaultcache name=a backups(backup(site=B timeout=10000))) local-cache(name=b)))`,
	},
	{
		name: "a name that is given twice",
		old:  `<infinispan><namedCache name="a"><expiration lifespan="9"/></namedCache><namedCache name="a"><expiration maxIdle="8"/></namedCache></infinispan>`,
		want: `infinispan(cache-container(local-cache(name=a expiration(lifespan=9 max-idle=8))))`,
	},
	{
		name: "a server",
		old: `<subsystem xmlns="urn:infinispan:server:core:6.2" default-cache-container="m"><cache-container name="m">
			<local-cache name="a" batching="true" statistics="false"><file-store path="d"/></local-cache>
			<local-cache name="b"><string-keyed-jdbc-store datasource="j" passivation="false" purge="false"/></local-cache>
			</cache-container></subsystem>`,
		want: `infinispan(cache-container(name=m statistics=true
			local-cache(name=a statistics=false persistence(passivation=true file-store(path=d purge=true)) transaction(mode=BATCH))
			local-cache(name=b statistics=true persistence(passivation=false string-keyed-jdbc-store(purge=false data-source(jndi-url=j))))))`,
		lost: "default-cache-container of subsystem",
	},
}
