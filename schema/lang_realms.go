package schema

import (
	"slices"
	"strings"
)

var serverSecurity = element("security", "Users, certificates and stored passwords.",
	element("credential-stores", "Files that hold passwords for other settings.", array,
		element("credential-store", "One such file.", keyedBy("name"), file,
			text("name", "The name by which settings refer to it.", required),
			text("type", "Its format.", byDefault("pkcs12"), byContent),
			element("clear-text-credential", "Its password, as it is.", oneOf("password"), text("clear-text", "The password.", required, secret)),
			element("masked-credential", "Its password, scrambled.", oneOf("password"), text("masked", "The scrambled password.", required, secret)),
			element("command-credential", "Its password, printed by a program.", oneOf("password"), text("command", "The command line.", required)),
			credentialReference)),
	element("security-realms", "Sources of users and certificates.", array,
		element("security-realm", "One set of them, which endpoints refer to.", keyedBy("name"),
			text("name", "Its name.", required),
			text("default-realm", "The source asked when several are listed."),
			integer("cache-max-size", "256", "How many users are remembered."),
			duration("cache-lifespan", "1m", "For how long."),
			serverIdentities, evidenceDecoder, propertiesRealm, ldapRealm, tokenRealm,
			realm("local", "Lets in clients that can read a file on the server.", unsupported("no client logs in by reading a file; use a properties-realm")),
			element("truststore-realm", "Lets in clients whose certificate is in the trust store.", optional,
				text("name", "The source's name.", byDefault("trust")),
				text("path", "The former place of the trust store.", removed("12.1", "truststore under server-identities")),
				text("relative-to", "The property that names the directory above path.", removed("12.1", "truststore under server-identities")),
				text("provider", "The JVM's provider of its format.", removed("12.1", "truststore under server-identities")),
				text("keystore-password", "Its password.", secret, removed("12.1", "truststore under server-identities"))),
			realm("distributed", "Asks several sources in turn.", list("realms", "The sources; all if empty.")),
			realm("aggregate", "Takes logins from one source and groups from others.", since("15.0"), nameRewriter(),
				text("authentication-realm", "The source of logins.", required),
				list("authorization-realms", "The sources of groups; all if empty.")),
			element("filesystem-realm", "Reads users from a directory tree.", optional, unsupported("its users would be missing; move them to a properties-realm"), open, removed("13.0", "properties-realm")))),
)

func realm(kind, doc string, ps ...part) *Element {
	return element(kind+"-realm", doc, repeats, text("name", "The source's name.", byDefault(kind)), parts(ps))
}

var file = parts{
	text("path", "The file."),
	text("relative-to", "The property that names the directory above path."),
}

var credentialReference = element("credential-reference", "A password from a credential store.", oneOf("password"),
	text("store", "The store's name.", refersTo("credential-store")),
	text("alias", "The password's name in it."),
)

var byContent = noEffect("the format is told by the file's content")

var keyFile = parts{
	optional, file, credentialReference,
	text("password", "The file's password.", secret),
	text("type", "Its format.", byContent),
	text("provider", "The JVM's provider of that format.", javaOnly),
}

var serverIdentities = element("server-identities", "How the server proves who it is.", array,
	element("ssl", "TLS.", optional,
		element("keystore", "The server's certificate and key.", keyFile,
			text("alias", "Which key to use."),
			text("key-password", "The key's own password.", secret),
			text("keystore-password", "The former name of password.", secret, deprecated("13.0", "password"), shorthandFor("password")),
			text("generate-self-signed-certificate-host", "Makes the file if it is missing, with a certificate for this host.")),
		element("truststore", "The certificates that clients' are checked against.", keyFile),
		element("engine", "The protocols and ciphers on offer.",
			list("enabled-protocols", "The TLS versions."),
			text("enabled-ciphersuites", "The cipher suites up to TLS 1.2."),
			text("enabled-ciphersuites-tls13", "The cipher suites of TLS 1.3.", noEffect("it allows all that gridform has"),
				gapIf(restrictsTLS13, Unsupported, "Go always offers TLS_AES_128_GCM_SHA256, TLS_AES_256_GCM_SHA384 and TLS_CHACHA20_POLY1305_SHA256")))),
	element("kerberos", "A Kerberos identity.", keyedBy("principal"), unsupported("gridform has no Kerberos"),
		text("principal", "Its name.", required),
		text("keytab-path", "The file of its keys.", required),
		text("relative-to", "The property that names the directory above keytab-path."),
		integer("minimum-remaining-lifetime", "0", "The seconds that a ticket must have left to be used again."),
		integer("request-lifetime", "", "The seconds for which a ticket is asked."),
		integer("fail-cache", "", "The seconds for which a failure is remembered."),
		flag("server", "true", "Whether the identity accepts logins."),
		flag("obtain-kerberos-ticket", "false", "Whether a ticket is fetched for it."),
		flag("debug", "false", "Whether each step is logged."),
		flag("wrap-gss-credential", "false", "Whether the credential is shielded from disposal."),
		flag("required", "false", "Whether the keys must exist at start."),
		list("mechanism-names", "The mechanisms that it serves, by name."),
		list("mechanism-oids", "The same, by number."),
		element("option", "An option for the login module.", keyedBy("name"), text("name", "Its name.", required), text("value", "Its value."))),
)

func restrictsTLS13(suites string) bool {
	return slices.ContainsFunc([]string{"TLS_AES_128_GCM_SHA256", "TLS_AES_256_GCM_SHA384", "TLS_CHACHA20_POLY1305_SHA256"},
		func(suite string) bool { return !strings.Contains(suites, suite) })
}

var evidenceDecoder = element("evidence-decoder", "Which part of a client's certificate is its name.", optional, since("15.0"),
	element("x500-subject-evidence-decoder", "The subject.", oneOf("decoder")),
	element("x509-subject-alt-name-evidence-decoder", "One of the alternative names.", oneOf("decoder"),
		enum("alt-name-type", "rfc822Name|dNSName|directoryName|uniformResourceIdentifier|ipAddress|registeredID", "", "Its kind.", required),
		integer("segment", "0", "Which one of that kind.")),
)

func nameRewriter(ps ...part) *Element {
	return element("name-rewriter", "Rewrites a user's name before it is looked up.", optional, rewriters, parts(ps))
}

var rewriters = parts{
	element("case-principal-transformer", "Changes its case.", oneOf("rewriter"), since("15.0"), rewriterName,
		flag("uppercase", "true", "Whether to upper or to lower case.")),
	element("common-name-principal-transformer", "Takes its CN.", oneOf("rewriter"), since("15.0"), rewriterName),
	element("regex-principal-transformer", "Replaces what matches a pattern.", oneOf("rewriter"), rewriterName,
		text("pattern", "The regular expression.", required),
		text("replacement", "What takes its place.", required),
		flag("replace-all", "false", "Whether every match is replaced.")),
}

var rewriterName = text("name", "A label for the rewriter.", deprecated("15.0", ""))

var propertiesRealm = realm("properties", "Reads users and groups from two properties files.",
	text("groups-attribute", "The attribute under which groups are reported. Only Roles counts.", byDefault("Roles")),
	element("user-properties", "The file of users and passwords.", file,
		text("digest-realm-name", "The realm name that is part of hashed passwords.", noEffect("each hash records its realm, and Digest uses the name of the security-realm")),
		flag("plain-text", "false", "Whether passwords in the clear are intended. If not, they draw a warning.")),
	element("group-properties", "The file of users and groups.", file),
)

var ldapRealm = realm("ldap", "Asks an LDAP directory.", credentialReference, nameRewriter(),
	text("url", "The directory's URL.", required),
	text("principal", "The user that searches it."),
	text("credential", "That user's password.", secret),
	flag("direct-verification", "false", "Whether a password is checked by logging in with it."),
	integer("page-size", "50", "How many results are fetched at a time."),
	flag("connection-pooling", "false", "Whether connections are used again."),
	enum("referral-mode", "follow|ignore|throw", "ignore", "What is done with a referral to another directory.",
		gapIf(isAny("follow"), NotYet, "referrals are ignored, so that no password goes to a server that the files do not name")),
	duration("connection-timeout", "5s", "How long to wait for a connection."),
	duration("read-timeout", "1m", "How long to wait for an answer."),
	text("client-ssl-context", "The realm whose certificates secure the connection."),
	text("search-dn", "The former place of the search base.", removed("13.0", "search-dn on identity-mapping")),
	text("rdn-identifier", "The former place of the name attribute.", removed("13.0", "rdn-identifier on identity-mapping")),
	element("identity-mapping", "How a user is found.", repeats,
		text("search-dn", "Where the search begins."),
		text("rdn-identifier", "The attribute that holds the user's name."),
		flag("search-recursive", "false", "Whether the search descends."),
		duration("search-time-limit", "10s", "How long it may take."),
		text("filter-name", "The search filter, with {0} for the name."),
		element("attribute-mapping", "How a user's groups are found.", array,
			element("attribute", "By a search.", groupLookup(honoured), text("filter", "The search filter.")),
			element("attribute-reference", "By following an attribute.", groupLookup(noEffect("a reference is read, and not searched for")), text("reference", "The attribute.", required))),
		element("user-password-mapper", "Reads the password from the user's record.", optional,
			text("from", "The attribute that holds it."),
			flag("verifiable", "", "Whether it can check a login."),
			flag("writable", "", "Whether it may be changed.", deprecated("14.0", "")))),
)

func groupLookup(search trait) parts {
	return parts{
		repeats,
		text("filter-dn", "Where the search begins.", search),
		text("from", "The attribute that is read."),
		text("to", "The name under which it is reported. Only Roles gives groups."),
		flag("search-recursive", "true", "Whether the search descends.", search),
		integer("role-recursion", "0", "How many levels of nested groups are followed."),
		text("role-recursion-name", "The attribute that names a nested group.", byDefault("cn"), search),
		text("extract-rdn", "The part of a distinguished name that is kept."),
	}
}

var tokenRealm = realm("token", "Accepts OAuth2 tokens.",
	text("auth-server-url", "The authorization server's URL.", required),
	text("client-id", "The name by which it knows the console.", required, noEffect("no console logs in by OpenID Connect")),
	text("principal-claim", "The claim that holds the user's name.", byDefault("username")),
	element("jwt", "Checks a token's signature.", tokenCheck,
		list("issuer", "The issuers to accept."),
		list("audience", "The audiences to accept."),
		text("public-key", "The signer's key."),
		duration("jku-timeout", "2m", "How long fetched keys are kept.")),
	element("oauth2-introspection", "Asks the authorization server about a token.", tokenCheck, credentialReference,
		text("introspection-url", "Where to ask.", required),
		text("client-id", "The name to ask under.", required),
		text("client-secret", "Its password.", secret)),
)

var tokenCheck = parts{
	oneOf("token check"),
	duration("connection-timeout", "2s", "How long to wait for a connection."),
	duration("read-timeout", "2s", "How long to wait for an answer."),
	text("client-ssl-context", "The realm whose certificates secure the connection."),
	text("host-name-verification-policy", "Whether the server's name is checked against its certificate.", noEffect("the name is always checked")),
}
