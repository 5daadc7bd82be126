package server

import "strings"

func addKeysProofs(all map[string]string) {
	const keys, realm = "internal/security/keys.", "server.security.security-realms.security-realm."
	const store, ssl = "server.security.credential-stores.credential-store.", realm + "server-identities.ssl."
	const file, reference = "path relative-to ", " credential-reference.store credential-reference.alias"
	for _, p := range []struct{ test, prefix, paths string }{
		{keys + "TestCredentialStores", store, file + "name clear-text-credential.clear-text masked-credential.masked command-credential.command" + reference},
		{keys + "TestKeystoreSettings", ssl + "keystore.", file + "password alias key-password" + reference},
		{keys + "TestKeystoreSettings", ssl + "truststore.", file + "password" + reference},
		{keys + "TestSelfSignedCertificateIsMadeOnce", ssl, "keystore.generate-self-signed-certificate-host"},
		{"server.TestEngineLimitsTheHandshake", ssl + "engine.", "enabled-protocols enabled-ciphersuites"},
		{"server.TestProtocolsShareATLSPort", realm, "name"},
		{"server.TestProtocolsShareATLSPort", "endpoint.", "security-realm"},
		{"server.TestClientCertificates", "endpoint.", "require-ssl-client-auth encryption.require-ssl-client-auth"},
		{"server.TestSNIChoosesTheRealm", "endpoint.encryption.", "security-realm sni.host-name sni.security-realm"},
		{"server.TestOnlyTrustedNodesJoinOrRead", "cache-container.transport.", "security-realm"},
		{"server.TestDataSourceTakesAStoredPassword", "server.data-sources.data-source.connection-factory.", reference},
	} {
		for path := range strings.FieldsSeq(p.paths) {
			all[p.prefix+path] = p.test
		}
	}
}
