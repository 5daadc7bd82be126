package legacy

var file = &element{name: "infinispan", children: children{global, defaultCache, namedCache}}

// global has the cache-container for its counterpart. What belongs beside that is lifted out afterwards.
var global = &element{name: "global", children: children{
	{name: "transport", to: "transport", before: liftStackFile, children: children{properties}, attrs: attrs{
		moved("clusterName", "cluster"),
		moved("nodeName", "node-name"),
		moved("machineId", "machine"),
		moved("rackId", "rack"),
		moved("siteId", "site"),
		moved("distributedSyncTimeout", "lock-timeout"),
		lost("strictPeerToPeer", "a node never needs to run every cache"),
		lost("transportClass", whyClass),
		moved(stackFile, "stack-file.path"),
	}},
	{name: "globalJmxStatistics", children: children{{name: properties.name, to: "jmx", children: properties.children}}, attrs: attrs{
		moved("enabled", "statistics", "jmx.enabled"),
		moved("cacheManagerName", "name"),
		moved("jmxDomain", "jmx.domain"),
		moved("mBeanServerLookup", "jmx.mbean-server-lookup"),
		lost("allowDuplicateDomains", "each container needs a domain or name of its own"),
	}},
	{name: "serialization", to: "serialization",
		attrs: attrs{moved("marshallerClass", "marshaller"), lost("version", "old formats are no longer written")},
		children: children{{name: "advancedExternalizers", lost: "Protobuf schemas have replaced externalizers", children: children{
			{name: "advancedExternalizer", attrs: names("externalizerClass", "id")},
		}}}},
	{name: "shutdown", attrs: attrs{moved("hookBehavior", "shutdown-hook")}},
	{name: "site", lost: "the JGroups relay names the local site", attrs: names("local")},
	{name: "security", to: "security", children: children{
		{name: "authorization", to: "authorization", enabled: "true", finish: roleMapper,
			attrs: append(names("mapper"), flag("enabled"), moved("auditLogger", "audit-logger")),
			children: children{
				{name: "role", to: "roles.role", repeats: true, attrs: attrs{same("name"), same("permissions")}},
			}},
	}},
	{name: "modules", extensible: true},

	{name: "asyncListenerExecutor", to: listenerPool, before: liftPoolSizes,
		children: children{lostProperties("only the sizes of a thread pool are")},
		attrs: attrs{
			lost("factory", whyClass),
			moved("coreThreads", "core-threads"),
			moved("maxThreads", "max-threads"),
			moved("queueSize", "queue-length"),
			moved("keepAliveTime", "keepalive-time"),
		}},
	executor("asyncTransportExecutor"), executor("remoteCommandsExecutor"), executor("persistenceExecutor"),
	executor("totalOrderExecutor"), executor("stateTransferExecutor"), executor("replicationQueueScheduledExecutor"),
	{name: "evictionScheduledExecutor", lost: "its one thread needs no settings", attrs: names("factory"), children: children{properties}},
}}

func executor(name string) *element {
	return &element{name: name, lost: whyThreads, attrs: names("factory"), children: children{properties}}
}
