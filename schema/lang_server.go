package schema

import (
	"slices"
	"strings"
)

const serverNamespace = "urn:infinispan:server"

var server = element("server", "How the node listens for clients.", namespace(serverNamespace), since("10.0"), nodeLocal,
	interfaces, socketBindings, serverSecurity, dataSources, endpoints,
)

var interfaces = element("interfaces", "Named network addresses.", array,
	element("interface", "One address, given or picked from the machine's.", keyedBy("name"),
		text("name", "The name by which socket bindings refer to it.", required),
		selector("inet-address", "A given address.", text("value", "An IP address or host name, or one of LOOPBACK, NON_LOOPBACK, SITE_LOCAL, LINK_LOCAL and GLOBAL.", required)),
		selector("any-address", "All of the machine's addresses."),
		selector("loopback", "A loopback address."),
		selector("non-loopback", "An address that is not loopback."),
		selector("site-local", "A private address."),
		selector("link-local", "A link-local address."),
		selector("global", "A public address."),
		selector("match-interface", "An address of the network interface whose name matches.", pattern),
		selector("match-address", "An address that matches.", pattern),
		selector("match-host", "An address whose host name matches.", pattern)),
)

var pattern = text("value", "A regular expression that must match the whole text.", required)

func selector(name, doc string, ps ...part) *Element {
	return element(name, doc, oneOf("address"), parts(ps))
}

var socketBindings = element("socket-bindings", "Named ports.",
	text("default-interface", "The interface of bindings that name none.", refersTo("interface")),
	integer("port-offset", "0", "A number added to every port.", atLeast(-65535), atMost(65535)),
	element("socket-binding", "One port on one interface.", keyedBy("name"),
		text("name", "The name by which endpoints refer to it.", required),
		integer("port", "", "The port; 0 picks a free one.", required, atLeast(0), atMost(65535)),
		text("interface", "The interface to listen on.", refersTo("interface"))),
)

var endpoints = element("endpoints", "The ports that serve clients. With no endpoint inside, it is one itself.", array,
	element("endpoint", "One port and the protocols on it. With no connector inside, it has them all.", keyedBy("socket-binding"), endpointSettings),
	endpointSettings,
)

var endpointSettings = parts{
	socketSettings,
	flag("admin", "true", "Whether caches and the server can be managed here."),
	flag("metrics-auth", "true", "Whether /metrics needs a login, and the permission MONITOR."),
	restConnector, hotrodConnector, memcachedConnector, respConnector,
}

// socketSettings are those of an endpoint and of a connector, which may have its own port.
var socketSettings = parts{
	text("socket-binding", "The port to listen on.", refersTo("socket-binding")),
	text("security-realm", "The realm that authenticates clients and holds the certificate.", refersTo("security-realm")),
	flag("require-ssl-client-auth", "false", "Whether clients must show a certificate."),
	integer("idle-timeout", "0", "How many seconds an idle connection is kept; 0 and -1 are for ever.", atLeast(-1)),
	flag("tcp-nodelay", "true", "Whether small packets are sent at once.", socketTuning),
	flag("tcp-keepalive", "true", "Whether dead peers are probed for.", socketTuning),
	integer("send-buffer-size", "", "The socket's send buffer, in bytes.", socketTuning),
	integer("receive-buffer-size", "", "The socket's receive buffer, in bytes.", socketTuning),
	integer("io-threads", "", "How many threads serve sockets.", jvmTuning),
	integer("worker-threads", "", "How many threads serve requests.", dropped("14.0")),
	text("cache-container", "The container to serve.", deprecated("14.0", ""), obsolete),
	element("ip-filter", "Rules on client addresses. The first that matches decides; with none, the client is let in.", replaces,
		element("accept", "Lets addresses in.", repeats, inGroup("accept-from"), addresses),
		element("reject", "Turns addresses away.", repeats, inGroup("reject-from"), addresses)),
}

var (
	socketTuning = noEffect("sockets always send at once, probe for dead peers and size their own buffers")
	addresses    = text("from", "A network in CIDR notation, or /0 for every address.", required)
)

func connector(name, doc string, ps ...part) *Element {
	return element(name, doc, keyedBy("name"), inGroup("connectors"), byKey, socketSettings,
		text("name", "A label for the connector."),
		parts(ps))
}

func maxContentLength(opts ...attrOption) *Attribute {
	return size("max-content-length", "10MiB", "The largest request.", opts...)
}

var restConnector = connector("rest-connector", "The REST API.", maxContentLength(),
	text("context-path", "The first segment of the API's paths.", byDefault("rest")),
	enum("extended-headers", "NEVER|ON_DEMAND", "ON_DEMAND", "Whether ?extended adds headers on where an entry lives."),
	integer("compression-level", "6", "How hard replies are compressed for clients that accept gzip; 0 is not at all.", atLeast(0), atMost(9)),
	integer("compression-threshold", "0", "The smallest reply that is compressed, in bytes. None under 512 is.", since("15.0")),
	element("authentication", "How clients log in.", optional, realmReference,
		list("mechanisms", "The HTTP mechanisms on offer.", kerberosMechanisms), serverPrincipal),
	element("cors-rules", "Which other origins' pages may call the API.", array,
		element("cors-rule", "One rule.", keyedBy("name"),
			text("name", "A label for the rule."),
			flag("allow-credentials", "false", "Whether such pages may send a login."),
			integer("max-age-seconds", "0", "How long a browser may remember the rule."),
			corsList("allowed-origins", "The origins."), corsList("allowed-methods", "The methods that they may use."),
			corsList("allowed-headers", "The headers that they may send."), corsList("expose-headers", "The headers that they may read."))),
	connectorEncryption,
)

func corsList(name, doc string) parts {
	return parts{list(name, doc), element(name, doc, optional, removed("13.0", "the "+name+" attribute"), content("The items, separated by commas."))}
}

var listenerQueue = noEffect("writers never wait for a listener, which is cut off once it is 65,536 events or 32 MiB behind")

var hotrodConnector = connector("hotrod-connector", "The Hot Rod protocol.", maxContentLength(since("15.0")),
	text("external-host", "The address that clients are told to use."),
	integer("external-port", "", "The port that clients are told to use.", atLeast(0), atMost(65535)),
	flag("network-prefix-override", "true", "Whether private networks are taken at their standard sizes when picking that address.",
		noEffect("a node that listens on every address tells clients that of its cluster port, or external-host")),
	integer("listener-backpressure-high-watermark", "100", "The queued events at which writers wait for a listener.", since("16.1"), listenerQueue),
	integer("listener-backpressure-low-watermark", "50", "The queued events at which they go on.", since("16.1"), listenerQueue),
	integer("listener-max-queue-size", "512", "The most queued events.", since("16.1"), listenerQueue),
	element("topology-state-transfer", "How nodes share their client addresses.", noEffect("the addresses are in the Raft log"),
		duration("lock-timeout", "10s", "How long an update waits for a lock."),
		duration("replication-timeout", "10s", "How long it waits for other nodes."),
		flag("await-initial-retrieval", "true", "Whether a joining node waits for the addresses."),
		flag("lazy-retrieval", "", "Whether addresses are fetched only when needed.", deprecated("11.0", ""), removed("16.0", ""))),
	saslAuthentication, connectorEncryption,
)

var memcachedConnector = connector("memcached-connector", "The memcached protocols.", maxContentLength(since("15.0")),
	text("cache", "The cache that is served. If it is not defined, the first client to use it makes it.", refersTo("caches"), byDefault("memcachedCache")),
	mediaType("client-encoding", "The media type of clients' values.", byDefault("application/octet-stream")),
	enum("protocol", "AUTO|TEXT|BINARY", "AUTO", "Which of the protocols is spoken.", since("15.0")),
	saslAuthentication, connectorEncryption,
)

var respConnector = connector("resp-connector", "The Redis protocol.", since("14.0"), notYet("RESP is not built yet"), maxContentLength(since("15.0")),
	text("cache", "The cache that is served.", refersTo("caches"), byDefault("respCache")),
	element("authentication", "How clients log in.", optional, realmReference),
	connectorEncryption,
)

var realmReference = text("security-realm", "The realm to use.", refersTo("security-realm"))

var (
	serverPrincipal    = text("server-principal", "The server's Kerberos name.", unsupported("gridform has no Kerberos"))
	kerberosMechanisms = gapIf(func(names string) bool {
		return strings.Contains(names, "GSSAPI") || strings.Contains(names, "GS2-KRB5") || strings.Contains(names, "SPNEGO")
	}, Unsupported, "GSSAPI, GS2-KRB5 and SPNEGO need Kerberos, which gridform does not have")
	withoutPlainQOP = gapIf(func(levels string) bool { return levels != "" && !slices.Contains(strings.Fields(levels), "auth") },
		Unsupported, "only auth is offered, and TLS takes the place of auth-int and auth-conf")
)

var saslAuthentication = element("authentication", "How clients log in.", optional, realmReference,
	element("sasl", "The SASL exchange.",
		list("mechanisms", "The mechanisms on offer.", kerberosMechanisms),
		list("qop", "The levels of protection on offer.", withoutPlainQOP),
		list("strength", "The cipher strengths on offer.", noEffect("it is for auth-conf, which is never offered")),
		list("policy", "What a mechanism must guarantee."),
		text("server-name", "The server's SASL name."),
		serverPrincipal,
		element("policy", "The former way to say what a mechanism must guarantee.", optional, open, removed("13.0", "the policy attribute"),
			unsupported("only the policy attribute is read")),
		property(noEffect("it tunes Java's SASL; those named javax.security.sasl.* stop the node from starting"))),
)

var connectorEncryption = element("encryption", "TLS.", optional, realmReference,
	flag("require-ssl-client-auth", "false", "Whether clients must show a certificate."),
	element("sni", "The certificate for one host name.", keyedBy("host-name"), text("host-name", "The name.", required), realmReference),
)
