package security

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/gridform/gridform/schema"
)

// CommonName returns the first CN of a distinguished name, or "" if it has none.
func CommonName(name string) string {
	dn, err := ldap.ParseDN(name)
	if err != nil {
		return ""
	}
	for _, rdn := range dn.RDNs {
		for _, a := range rdn.Attributes {
			if strings.EqualFold(a.Type, "cn") {
				return a.Value
			}
		}
	}
	return ""
}

// NameRewriter reads a <name-rewriter>, which may be nil.
func NameRewriter(n *schema.Node) (func(name string) string, error) {
	if t := n.Find("case-principal-transformer"); t != nil && t.Get("uppercase").Bool() {
		return strings.ToUpper, nil
	} else if t != nil {
		return strings.ToLower, nil
	}
	if n.Find("common-name-principal-transformer") != nil {
		return func(name string) string { return cmp.Or(CommonName(name), name) }, nil
	}
	t := n.Find("regex-principal-transformer")
	if t == nil {
		return func(name string) string { return name }, nil
	}
	pattern, err := regexp.Compile(t.Text("pattern"))
	if err != nil {
		return nil, fmt.Errorf("the pattern of a name-rewriter: %w", err)
	}
	// Java reads $1x as the first group and an x, and Go as a group named 1x.
	replacement := regexp.MustCompile(`\$(\d)`).ReplaceAllString(t.Text("replacement"), "$${$1}")
	if t.Get("replace-all").Bool() {
		return func(name string) string { return pattern.ReplaceAllString(name, replacement) }, nil
	}
	return func(name string) string {
		at := pattern.FindStringSubmatchIndex(name)
		if at == nil {
			return name
		}
		return string(pattern.ExpandString([]byte(name[:at[0]]), replacement, name, at)) + name[at[1]:]
	}, nil
}
