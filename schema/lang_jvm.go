package schema

var jgroups = element("jgroups", "JGroups protocol stacks. The transport's stack gives the seeds, from TCPPING, DNS_PING or JDBC_PING, and the bind address.", optional, nodeLocal,
	noEffect("gridform does not use JGroups, and takes only the seeds and the bind address from a stack"),
	text("transport", "The class that adapts JGroups.", dropped("16.0")),
	element("stack-file", "A stack defined in a file of its own.", stack, text("path", "The file.", required)),
	element("stack", "A stack defined here, one child for each protocol.", stack, since("10.0"),
		others(element("*", "A JGroups protocol with its properties.", repeats, open)),
		text("extends", "The stack that this one changes.", refersTo("stacks")),
		element("remote-sites", "The other sites that the stack relays to.", optional,
			text("default-stack", "The stack that reaches them.", refersTo("stacks"), required),
			text("cluster", "The name of the cluster that joins the sites.", since("13.0"), byDefault("xsite")),
			element("remote-site", "One site.", keyedBy("name"),
				text("name", "Its name.", required),
				text("stack", "The stack that reaches it.", refersTo("stacks")),
				text("cluster", "The name of the cluster that joins it.", since("13.0"))))),
)

var stack = parts{keyedBy("name"), inGroup("stacks"), byKey, text("name", "The stack's name.", required)}

var threads = element("threads", "JVM thread pools.", optional, nodeLocal, jvmTuning,
	element("thread-factory", "Makes the threads of a pool.", keyedBy("name"), inGroup("thread-factories"), byKey,
		text("name", "The factory's name.", required),
		text("group-name", "The threads' group."),
		text("thread-name-pattern", "The pattern of their names."),
		integer("priority", "", "Their priority.")),
	threadPool("blocking-bounded-queue-thread-pool", "A bounded pool for work that may block.", boundedPool),
	threadPool("non-blocking-bounded-queue-thread-pool", "A bounded pool for work that never blocks.", boundedPool, since("11.0")),
	threadPool("cached-thread-pool", "A pool that grows as needed."),
	threadPool("scheduled-thread-pool", "A pool for timed work."),
)

func threadPool(name, doc string, ps ...part) *Element {
	return element(name, doc, keyedBy("name"), inGroup("thread-pools"), byKey, parts(ps),
		text("name", "The pool's name.", required),
		text("thread-factory", "The factory of its threads.", refersTo("thread-factory")))
}

var boundedPool = parts{
	integer("core-threads", "", "The fewest threads."),
	integer("max-threads", "", "The most threads."),
	integer("queue-length", "", "How many tasks may wait."),
	duration("keepalive-time", "", "How long a spare thread is kept."),
}
