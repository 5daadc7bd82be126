package schema

var backups = element("backups", "Copies of the cache in other sites.", replaces,
	text("merge-policy", "Which of two sites' concurrent writes wins.", since("12.0"), byDefault("DEFAULT"), noBackupTuning),
	duration("max-cleanup-delay", "30s", "The longest pause between sweeps of the records of removed keys.", since("13.0"), atLeast(1), noBackupTuning),
	integer("tombstone-map-size", "512000", "How many such records to aim for.", since("13.0"), atLeast(1), noBackupTuning),
	element("backup", "One site that receives the cache's writes.", keyedBy("site"), byKey, noXSite,
		text("site", "The site's name.", required),
		enum("strategy", "ASYNC|SYNC", "ASYNC", "Whether a write waits for the site."),
		enum("failure-policy", "IGNORE|WARN|FAIL|CUSTOM", "WARN", "What a write does when the site fails it."),
		text("failure-policy-class", "The class behind the CUSTOM policy."),
		duration("timeout", "15s", "How long to wait for the site."),
		flag("two-phase-commit", "false", "Whether the site takes part in both phases of a commit."),
		flag("enabled", "true", "Whether the site is used.", deprecated("14.0", ""), removed("15.0", "")),
		element("take-offline", "When to give up on a failing site.",
			integer("after-failures", "0", "After how many failures in a row; 0 is never."),
			duration("min-wait", "0", "How long the failures must last.")),
		element("state-transfer", "How existing entries are sent to the site.",
			integer("chunk-size", "512", "How many entries are sent in one message.", atLeast(1)),
			duration("timeout", "20m", "How long to wait for the site to take a message.", atLeast(1)),
			integer("max-retries", "30", "How often a message is tried again."),
			duration("wait-time", "2s", "The pause between tries.", atLeast(1)),
			enum("mode", "MANUAL|AUTO", "MANUAL", "Whether a site that comes back is sent the entries unasked.", since("12.1"))),
	),
)

var noBackupTuning = noEffect("it matters only to cross-site replication")

var backupFor = element("backup-for", "Makes this cache the backup of a differently named one in another site.", noXSite,
	text("remote-cache", "The other cache's name."),
	text("remote-site", "The other site's name."),
)
