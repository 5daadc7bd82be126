package realm

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// maxGroups bounds the entries that one attribute-mapping may find for a user.
const maxGroups = 10_000

// filter is a search filter, with {0} for a name and {1} for a distinguished one.
type filter string

func parseFilter(text string) (filter, error) {
	if text = strings.TrimSpace(text); !strings.HasPrefix(text, "(") {
		text = "(" + text + ")"
	}
	if _, err := ldap.CompileFilter(filter(text).with("x", "x")); err != nil {
		return "", fmt.Errorf("the filter %q cannot be used: %w", text, err)
	}
	return filter(text), nil
}

func (f filter) with(name, dn string) string {
	return strings.NewReplacer("{0}", ldap.EscapeFilter(name), "{1}", ldap.EscapeFilter(dn)).Replace(string(f))
}

func scopeOf(n *schema.Node) int {
	if n.Get("search-recursive").Bool() {
		return ldap.ScopeWholeSubtree
	}
	return ldap.ScopeSingleLevel
}

// identityMapping finds a user's entry.
type identityMapping struct {
	base           string
	baseDN         *ldap.DN
	scope, seconds int
	filter         filter
	nameAttribute  string
	// passwordAttribute is empty unless passwords are read from the entry.
	passwordAttribute string
	groups            []groupMapping
}

func (r *Realm) openIdentityMapping(n *schema.Node) (m *identityMapping, err error) {
	m = &identityMapping{
		base: n.Text("search-dn"), scope: scopeOf(n), nameAttribute: n.Text("rdn-identifier"),
		seconds: int(max(n.Get("search-time-limit").Duration()+time.Second-1, 0) / time.Second),
	}
	if m.base == "" || m.nameAttribute == "" {
		return nil, errors.New("identity-mapping needs search-dn and rdn-identifier")
	} else if m.baseDN, err = ldap.ParseDN(m.base); err != nil {
		return nil, fmt.Errorf("search-dn is not a distinguished name: %w", err)
	} else if m.filter, err = parseFilter(cmp.Or(n.Text("filter-name"), m.nameAttribute+"={0}")); err != nil {
		return nil, err
	} else if !strings.Contains(string(m.filter), "{0}") {
		return nil, errors.New("filter-name has no {0} for the user's name")
	}
	if mapper := n.Find("user-password-mapper"); mapper.Text("verifiable") != "false" {
		m.passwordAttribute = mapper.Text("from")
	}
	for list := range n.All("attribute-mapping") {
		for _, c := range list.Children {
			if cmp.Or(c.Text("to"), c.Text("from")) != rolesAttribute {
				r.env.Log.Warn("an attribute-mapping gives no groups, as its to is not "+rolesAttribute, "from", c.Text("from"))
				continue
			}
			g, err := parseGroupMapping(c, m.base)
			if err != nil {
				return nil, err
			}
			m.groups = append(m.groups, g)
		}
	}
	return m, nil
}

// find returns nil if there is no such user. The name may be the entry's distinguished one.
func (m *identityMapping) find(conn *ldapConn, name string) (*ldap.Entry, error) {
	request := &ldap.SearchRequest{
		BaseDN: m.base, Scope: m.scope, Filter: m.filter.with(name, ""), SizeLimit: 2, TimeLimit: m.seconds,
		Attributes: attributes(m.nameAttribute, m.passwordAttribute),
	}
	if dn, err := ldap.ParseDN(name); err == nil && m.covers(dn) {
		request.BaseDN, request.Scope, request.Filter = dn.String(), ldap.ScopeBaseObject, m.filter.with(dn.RDNs[0].Attributes[0].Value, "")
	}
	for _, g := range m.groups {
		if g.filter == "" {
			request.Attributes = append(request.Attributes, cmp.Or(g.reference, g.from))
		}
	}
	entries, err := conn.search(request, false)
	if len(entries) > 1 || ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded) {
		return nil, refused("several entries of the directory have that name")
	} else if len(entries) == 0 {
		return nil, err
	}
	return entries[0], nil
}

func (m *identityMapping) covers(dn *ldap.DN) bool {
	return m.baseDN.AncestorOfFold(dn) && strings.EqualFold(dn.RDNs[0].Attributes[0].Type, m.nameAttribute) &&
		(m.scope == ldap.ScopeWholeSubtree || len(dn.RDNs) == len(m.baseDN.RDNs)+1)
}

// nameOf is the directory's spelling. It ignores case and spaces, so a user could otherwise choose among names, and the roles granted to them.
func (m *identityMapping) nameOf(entry *ldap.Entry, typed string) string {
	names := entry.GetEqualFoldAttributeValues(m.nameAttribute)
	if len(names) == 0 {
		name, _ := security.RDNValue(entry.DN, m.nameAttribute)
		return cmp.Or(name, entry.DN)
	}
	return names[max(slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, typed) }), 0)]
}

func attributes(names ...string) []string {
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// groupMapping finds groups by a filter, by a reference or, with neither, in the user's own entry.
type groupMapping struct {
	filter    filter
	reference string
	base      string
	scope     int
	// from is the attribute with a group's name, or empty for its distinguished name. Of that, rdn picks a part.
	from, rdn string
	// depth is how many levels of nesting are followed, and nestedBy has the {0} of a group.
	depth    int
	nestedBy string
}

func parseGroupMapping(n *schema.Node, base string) (g groupMapping, err error) {
	g = groupMapping{
		reference: n.Text("reference"), base: cmp.Or(n.Text("filter-dn"), base), scope: scopeOf(n), from: n.Text("from"),
		rdn: n.Text("extract-rdn"), depth: int(max(n.Get("role-recursion").Int(), 0)), nestedBy: n.Get("role-recursion-name").Text,
	}
	if text := n.Text("filter"); text != "" {
		g.filter, err = parseFilter(text)
	} else if g.reference == "" && g.from == "" {
		err = errors.New("an attribute of attribute-mapping needs filter or from")
	}
	return g, err
}

func (g groupMapping) find(conn *ldapConn, user *ldap.Entry, name string, seconds int) (groups []string, _ error) {
	if g.filter == "" && g.reference == "" {
		return g.names(user), nil
	}
	seen := map[string]bool{}
	level := []*ldap.Entry{user}
	for depth := 0; depth <= g.depth && len(level) > 0; depth++ {
		var next []*ldap.Entry
		for _, member := range level {
			names := []string{name}
			if depth > 0 {
				names = member.GetEqualFoldAttributeValues(g.nestedBy)
			}
			found, err := g.above(conn, member, names, seconds)
			if err != nil {
				return nil, err
			}
			for _, group := range found {
				if !seen[group.DN] {
					seen[group.DN], next, groups = true, append(next, group), append(groups, g.names(group)...)
				}
			}
			if len(seen) > maxGroups {
				return nil, fmt.Errorf("%q is in more than %d groups", user.DN, maxGroups)
			}
		}
		level = next
	}
	return groups, nil
}

// above returns the groups that have a member directly.
func (g groupMapping) above(conn *ldapConn, member *ldap.Entry, names []string, seconds int) (all []*ldap.Entry, _ error) {
	if g.reference != "" {
		names = member.GetEqualFoldAttributeValues(g.reference)
	}
	for _, name := range names {
		request := &ldap.SearchRequest{
			BaseDN: g.base, Scope: g.scope, Filter: g.filter.with(name, member.DN), SizeLimit: maxGroups, TimeLimit: seconds,
			Attributes: attributes(g.from, g.reference, g.nestedBy),
		}
		if g.reference != "" {
			request.BaseDN, request.Scope, request.Filter = name, ldap.ScopeBaseObject, "(objectClass=*)"
		}
		found, err := conn.search(request, g.reference == "")
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
	}
	return all, nil
}

func (g groupMapping) names(entry *ldap.Entry) (names []string) {
	values := []string{entry.DN}
	if g.from != "" {
		values = entry.GetEqualFoldAttributeValues(g.from)
	}
	if g.rdn == "" {
		return values
	}
	for _, dn := range values {
		if name, found := security.RDNValue(dn, g.rdn); found {
			names = append(names, name)
		}
	}
	return names
}
