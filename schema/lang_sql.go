package schema

const sqlNamespace = "urn:infinispan:config:store:sql"

var stringKeyedStore = store("string-keyed-jdbc-store", "Keeps serialised entries in a table of its own in an SQL database.",
	namespace("urn:infinispan:config:store:jdbc"), database,
	text("key-to-string-mapper", "The class that turns keys into text.", noEffect("keys are bytes here, and any of them has an id")),
	element("string-keyed-table", "The table.",
		text("prefix", "The start of its name, before the cache's."),
		flag("create-on-start", "true", "Whether it is made if missing."),
		flag("drop-on-exit", "false", "Whether it is dropped when the cache stops."),
		integer("fetch-size", "100", "How many rows are read at a time."),
		integer("batch-size", "", "How many rows are written at a time.", deprecated("9.1", "max-batch-size on the store"), obsolete),
		column("id-column", "keys"), column("data-column", "values"),
		column("timestamp-column", "expiry times"), column("segment-column", "segment numbers")),
)

func column(name, holds string) *Element {
	return element(name, "The column of "+holds+".", text("name", "Its name."), text("type", "Its SQL type."))
}

var tableStore = store("table-jdbc-store", "Maps the rows of an existing SQL table to entries.",
	namespace(sqlNamespace), since("13.0"), database, rowSchema,
	text("table-name", "The table."),
)

var queryStore = store("query-jdbc-store", "Reads and writes entries with the user's own SQL statements.",
	namespace(sqlNamespace), since("13.0"), database, rowSchema,
	text("key-columns", "The columns that make up the key, separated by commas."),
	element("queries", "The statements, with parameters written as :name.",
		text("select-all", "Reads every row."),
		text("select-single", "Reads the row of one key."),
		text("size", "Counts the rows."),
		text("upsert", "Inserts or updates one row."),
		text("delete-single", "Deletes the row of one key."),
		text("delete-all", "Deletes every row.")),
)

var rowSchema = element("schema", "The Protobuf messages that rows map to.",
	text("message-name", "The message of values."),
	text("key-message-name", "The message of keys."),
	text("package", "Their package."),
	flag("embedded-key", "false", "Whether the value holds the key's columns too."),
)

var (
	byURL    = noEffect("the URL says which database it is, and the drivers are built in")
	onDemand = noEffect("connections are opened when they are needed")
	onReuse  = noEffect("the driver checks a connection before it is used again")
)

var database = parts{
	enum("dialect", "ACCESS|DB2|DB2_390|DERBY|FIREBIRD|H2|HSQL|INFORMIX|INTERBASE|MARIA_DB|MYSQL|ORACLE|POSTGRES|SQL_SERVER|SQLITE|SYBASE",
		"", "The kind of database, if it cannot be detected.", byURL),
	integer("db-major-version", "", "Its major version, likewise.", atLeast(0), byURL),
	integer("db-minor-version", "", "Its minor version, likewise.", atLeast(0), byURL),
	integer("read-query-timeout", "", "How many seconds a read may take.", atLeast(0)),
	integer("write-query-timeout", "", "How many seconds a write may take.", atLeast(0)),
	element("connection-pool", "Connects through a pool of the store's own.", oneOf("connection"), connection,
		text("properties-file", "A file of pool settings.")),
	element("simple-connection", "Connects anew for each operation.", oneOf("connection"), connection),
	element("data-source", "Connects through one of the server's data sources.", oneOf("connection"),
		text("jndi-url", "The data source's JNDI name.")),
	element("cdi-data-source", "Connects through a data source that a Java framework injects.", oneOf("connection"), since("15.0"),
		unsupported("there is no Java framework to inject it; use a connection-pool or a data-source"),
		text("name", "The data source's name."),
		text("annotation", "The class that qualifies it.")),
}

var connection = parts{
	text("connection-url", "The JDBC URL."),
	text("driver", "The JDBC driver's class.", byURL),
	text("username", "The database user."),
	text("password", "That user's password.", secret),
}

var dataSources = element("data-sources", "Pools of database connections that stores share.", array,
	element("data-source", "One pool.", keyedBy("name"),
		text("name", "Its name.", required),
		text("jndi-name", "The name by which stores refer to it.", required),
		flag("statistics", "false", "Whether its use is counted.", noEffect("a pool keeps no statistics")),
		element("connection-factory", "How connections are made.",
			text("url", "The JDBC URL."),
			text("driver", "The JDBC driver's class.", required, byURL),
			text("username", "The database user."),
			text("password", "That user's password.", secret),
			enum("transaction-isolation", "NONE|READ_UNCOMMITTED|READ_COMMITTED|REPEATABLE_READ|SERIALIZABLE", "READ_COMMITTED", "The connections' isolation level."),
			text("new-connection-sql", "A statement run on each new connection."),
			credentialReference,
			element("connection-property", "An option for the driver.", keyedBy("name"), inGroup("connection-properties"),
				text("name", "The option's name.", required), content("Its value."))),
		element("connection-pool", "How connections are kept.",
			integer("max-size", "", "The most connections; 10 if it is not given.", atLeast(0)),
			integer("min-size", "0", "The fewest connections.", atLeast(0), onDemand),
			integer("initial-size", "0", "How many are opened at start.", atLeast(0), onDemand),
			duration("blocking-timeout", "0", "How long to wait for a free one; 0 is for ever."),
			duration("background-validation", "0", "How often idle ones are checked; 0 is never.", onReuse),
			duration("validate-on-acquisition", "0", "The idle time after which one is checked before use.", onReuse),
			duration("leak-detection", "0", "How long one may be held before a warning; 0 is for ever.", noEffect("a store holds a connection only for one operation")),
			duration("idle-removal", "0", "How long one may be idle; 0 is for ever."))),
)
