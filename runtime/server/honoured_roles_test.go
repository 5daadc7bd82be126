package server

import "strings"

func roleProofs() map[string]string {
	const container, mapping = "cache-container.security.authorization.", "internal/security.TestWhoGetsWhichPermissions"
	all := map[string]string{
		container + "audit-logger":              "internal/security.TestWhatIsAudited",
		container + "cluster-permission-mapper": mapping, // roles from an API count with it, as they do by default
		"cache.security.authorization.enabled":  mapping,
		"cache.security.authorization.roles":    mapping,
		"endpoint.admin":                        "server.TestAnEndpointThatIsNotForManagement",
	}
	for path := range strings.FieldsSeq("group-only-mapping identity-role-mapper common-name-role-mapper") {
		all[container+path] = mapping
	}
	for path := range strings.FieldsSeq("name permissions description") {
		all[container+"role."+path], all[container+"roles.role."+path] = mapping, mapping
	}
	for path := range strings.FieldsSeq(`case-principal-transformer.uppercase regex-principal-transformer.pattern
		regex-principal-transformer.replacement regex-principal-transformer.replace-all`) {
		all[container+"cluster-role-mapper.name-rewriter."+path] = mapping
	}
	return all
}
