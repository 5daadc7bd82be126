package server

import "strings"

func addRealmProofs(all map[string]string) {
	const own, slapd = "internal/security/realm.", "../conformance/ldap."
	const person, jwt, introspection = "ldap-realm.identity-mapping.", "token-realm.jwt.", "token-realm.oauth2-introspection."
	const calls, reference = "connection-timeout read-timeout client-ssl-context", "credential-reference.store credential-reference.alias"
	const rewriters = `case-principal-transformer.uppercase regex-principal-transformer.pattern
		regex-principal-transformer.replacement regex-principal-transformer.replace-all`
	for _, p := range []struct{ test, prefix, paths string }{
		{own + "TestWhichSourceIsAsked", "", `default-realm properties-realm.name distributed-realm.name distributed-realm.realms
			aggregate-realm.name aggregate-realm.authentication-realm aggregate-realm.authorization-realms`},
		{own + "TestWhatIsRemembered", "", "cache-max-size cache-lifespan"},
		{own + "TestPropertiesSettings", "properties-realm.", `groups-attribute user-properties.path user-properties.relative-to
			user-properties.plain-text group-properties.path group-properties.relative-to`},
		{own + "TestRewriters", "aggregate-realm.name-rewriter.", rewriters},
		{own + "TestTrustStore", "truststore-realm.", "name"},
		{own + "TestEvidenceDecoders", "evidence-decoder.", `x500-subject-evidence-decoder
			x509-subject-alt-name-evidence-decoder.alt-name-type x509-subject-alt-name-evidence-decoder.segment`},
		{own + "TestSignedTokens", "token-realm.", "name principal-claim jwt.issuer jwt.audience jwt.public-key"},
		{own + "TestPublishedKeys", "token-realm.", "auth-server-url jwt.jku-timeout"},
		{own + "TestIntrospection", introspection, "introspection-url client-id client-secret " + reference},
		{own + "TestCallingOut", jwt, calls},
		{own + "TestCallingOut", introspection, calls},
		{own + "TestCallingOut", "ldap-realm.", "connection-timeout read-timeout"},
		{slapd + "TestReachingTheDirectory", "ldap-realm.", "url principal credential client-ssl-context connection-pooling " + reference},
		{slapd + "TestFindingAUser", "ldap-realm.", "referral-mode"},
		{slapd + "TestFindingAUser", "ldap-realm.name-rewriter.", rewriters},
		{slapd + "TestFindingAUser", person, "search-dn rdn-identifier search-recursive search-time-limit filter-name"},
		{slapd + "TestCheckingAPassword", "ldap-realm.", "direct-verification"},
		{slapd + "TestCheckingAPassword", person + "user-password-mapper.", "from verifiable"},
		{slapd + "TestFindingGroups", "ldap-realm.", "name page-size"},
		{slapd + "TestFindingGroups", person + "attribute-mapping.attribute.", "filter filter-dn from to search-recursive role-recursion role-recursion-name extract-rdn"},
		{slapd + "TestFindingGroups", person + "attribute-mapping.attribute-reference.", "reference from to role-recursion extract-rdn"},
	} {
		for path := range strings.FieldsSeq(p.paths) {
			all["server.security.security-realms.security-realm."+p.prefix+path] = p.test
		}
	}
}
