package server

import "strings"

// addLoginProofs names the tests of connectors' <authentication>, and of a remote store's <security>.
func addLoginProofs(all map[string]string) {
	const store = "cache.persistence.remote-store.security."
	for test, group := range map[string]struct{ prefix, paths string }{
		"internal/security/login.TestWhatIsOnOffer":         {"endpoint.authentication.", "sasl.mechanisms sasl.policy sasl.qop"},
		"internal/security/login.TestHTTPChallenges":        {"endpoint.authentication.", "mechanisms"},
		"internal/security/login.TestDigestNamesThisServer": {"endpoint.authentication.", "sasl.server-name"},
		"internal/stores.TestRemoteStoreLogsIn": {store, `authentication.server-name authentication.external
			authentication.plain.username authentication.plain.password authentication.digest.username authentication.digest.password authentication.digest.realm
			encryption.protocol encryption.sni-hostname encryption.keystore.filename encryption.keystore.password encryption.keystore.key-alias
			encryption.truststore.filename encryption.truststore.password`},
	} {
		for path := range strings.FieldsSeq(group.paths) {
			all[group.prefix+path] = test
		}
	}
	all["endpoint.authentication.security-realm"] = "client.TestEachMechanism"
}
