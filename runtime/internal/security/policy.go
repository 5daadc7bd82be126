package security

import (
	"maps"
	"slices"
	"strings"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/schema"
)

// Role is a named set of permissions.
type Role struct {
	raftmeta.Role
	Name string
	// Declared roles are the default ones or the configuration's, and no API changes them.
	Declared bool
	allows   Permission
}

// Policy gives users their permissions, as of one revision. It never changes.
type Policy struct {
	// Enabled is whether roles are checked. If not, whoever gets in may do everything.
	Enabled bool
	// UsesGrants is whether the role mapper is the cluster's.
	UsesGrants bool

	roles     map[string]*Role
	grants    map[string][]string
	rename    Rewriter
	groupOnly bool
	auditAll  bool
}

func defaultRoles() map[string]raftmeta.Role {
	role := func(permissions, description string) raftmeta.Role {
		return raftmeta.Role{Permissions: strings.Fields(permissions), Description: description}
	}
	return map[string]raftmeta.Role{
		"admin":       role("ALL", "Does everything."),
		"deployer":    role("ALL_READ ALL_WRITE LISTEN EXEC MONITOR CREATE", "Uses caches, and creates and removes them."),
		"application": role("ALL_READ ALL_WRITE LISTEN EXEC MONITOR", "Reads and writes entries."),
		"observer":    role("ALL_READ MONITOR", "Reads entries."),
		"monitor":     role("MONITOR", "Sees statistics and health."),
	}
}

// AuthorizationIn returns the container's <authorization> from an evaluated <infinispan>, or nil.
func AuthorizationIn(settings *schema.Node) *schema.Node {
	return settings.Find("cache-container.security.authorization")
}

// NewPolicy reads the container's <authorization>, which may be nil.
func NewPolicy(authorization *schema.Node, access raftmeta.Access) *Policy {
	p := &Policy{Enabled: authorization != nil, roles: map[string]*Role{}, rename: func(name string) string { return name }}
	if !p.Enabled {
		return p
	}
	p.groupOnly = authorization.Get("group-only-mapping").Text != "false"
	p.auditAll = strings.HasSuffix(authorization.Text("audit-logger"), ".LoggingAuditLogger")
	switch {
	case authorization.Find("common-name-role-mapper") != nil:
		p.rename = func(name string) string {
			common, _ := RDNValue(name, "cn")
			return common
		}
	case authorization.Find("identity-role-mapper") == nil:
		p.UsesGrants, p.grants = true, access.Grants
		rewrite, err := NewRewriter(authorization.Find("cluster-role-mapper.name-rewriter"))
		if p.rename = rewrite; err != nil { // validation has said so
			p.rename = func(string) string { return "" }
		}
	}
	declared := map[string]raftmeta.Role{}
	for _, n := range slices.AppendSeq(slices.Collect(authorization.All("role")), authorization.Find("roles").All("role")) {
		declared[n.Text("name")] = raftmeta.Role{Permissions: n.Get("permissions").List(), Description: n.Text("description")}
	}
	if len(declared) == 0 {
		declared = defaultRoles()
	}
	p.add(access.Roles, false)
	p.add(declared, true)
	return p
}

func (p *Policy) add(roles map[string]raftmeta.Role, declared bool) {
	for name, r := range roles {
		role := &Role{Role: r, Name: name, Declared: declared}
		for _, permission := range r.Permissions {
			one, _ := ParsePermission(permission) // a later release's gives nothing here
			role.allows |= one
		}
		p.roles[name] = role
	}
}

// Role returns the one with a name, or nil.
func (p *Policy) Role(name string) *Role { return p.roles[name] }

// RoleNames returns the names of all roles, in order.
func (p *Policy) RoleNames() []string {
	return append([]string{}, slices.Sorted(maps.Keys(p.roles))...)
}

// NamesFor returns the names of the roles of a user or group: those that it was granted or, with none, its own name.
func (p *Policy) NamesFor(principal string) []string {
	name := p.rename(principal)
	if granted := p.grants[name]; len(granted) > 0 {
		return granted
	}
	return []string{name}
}

// MapsUsers reports whether a user's own name gives roles, as those of its groups do.
func (p *Policy) MapsUsers() bool { return !p.groupOnly }

func (p *Policy) rolesOf(id *Identity) (roles []*Role) {
	principals := id.Groups
	if !p.groupOnly {
		principals = append(slices.Clip(principals), id.Name)
	}
	for _, principal := range principals {
		for _, name := range p.NamesFor(principal) {
			if role := p.roles[name]; role != nil {
				roles = append(roles, role)
			}
		}
	}
	return roles
}

// Rule is who may use one cache. The nil rule is the container's: every role counts.
type Rule struct {
	// open lets any user at the entries. Otherwise only roles count.
	open  bool
	roles []string
}

// RuleOf reads a cache's <security>.
func RuleOf(def *schema.Definition) *Rule {
	enabled, roles := def.Get("security.authorization.enabled"), def.Get("security.authorization.roles")
	switch {
	case roles.Attr != nil && roles.Attr.Unknown, enabled.Attr != nil && enabled.Attr.Unknown:
		return &Rule{}
	case enabled.Written() && !enabled.Bool():
		return &Rule{open: true}
	case len(roles.List()) > 0:
		return &Rule{roles: roles.List()}
	}
	return nil
}

// IsOpen reports whether the cache has turned the checking of roles off.
func (r *Rule) IsOpen() bool { return r != nil && r.open }

// Narrows reports whether only some roles count.
func (r *Rule) Narrows() bool { return r != nil && !r.open }

// grant returns what roles give on a cache, or on the container.
func (r *Rule) grant(roles []*Role) Permission {
	var p, managing Permission
	if r.IsOpen() {
		p = All &^ management
	}
	for _, role := range roles {
		if !r.Narrows() || slices.Contains(r.roles, role.Name) {
			p |= role.allows
		}
		managing |= role.allows & management
	}
	if p != 0 || managing.Has(Admin) {
		p |= Some
	}
	return p | managing
}
