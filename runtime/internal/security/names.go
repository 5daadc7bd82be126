package security

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/gridform/gridform/schema"
)

// Rewriter changes a name. One that it does not fit stays as it is.
type Rewriter func(string) string

// NewRewriter takes a <name-rewriter>, or nil.
func NewRewriter(n *schema.Node) (Rewriter, error) {
	if c := n.Find("case-principal-transformer"); c != nil {
		if c.Get("uppercase").Bool() {
			return strings.ToUpper, nil
		}
		return strings.ToLower, nil
	}
	if c := n.Find("regex-principal-transformer"); c != nil {
		return regexRewriter(c.Text("pattern"), c.Text("replacement"), c.Get("replace-all").Bool())
	}
	if n.Find("common-name-principal-transformer") != nil {
		return func(name string) string {
			if common, found := RDNValue(name, "cn"); found {
				return common
			}
			return name
		}, nil
	}
	return func(name string) string { return name }, nil
}

// RDNValue returns the leftmost value of an attribute in a distinguished name.
func RDNValue(name, attribute string) (string, bool) {
	dn, err := ldap.ParseDN(name)
	if err != nil {
		return "", false
	}
	for _, rdn := range dn.RDNs {
		for _, a := range rdn.Attributes {
			if strings.EqualFold(a.Type, attribute) {
				return a.Value, true
			}
		}
	}
	return "", false
}

// javaReplacement matches what a replacement says otherwise in Java than in Go, where $1x is the group named 1x.
var javaReplacement = regexp.MustCompile(`\\.|\$\d+`)

func regexRewriter(pattern, replacement string, all bool) (Rewriter, error) {
	re, err := regexp.Compile(pattern)
	if err != nil {
		return nil, fmt.Errorf("the pattern of its name-rewriter cannot be used: %w", err)
	}
	template := javaReplacement.ReplaceAllStringFunc(replacement, func(s string) string {
		if s[0] == '\\' {
			return strings.ReplaceAll(s[1:], "$", "$$")
		}
		digits := 1 // Java takes a second only if there is such a group
		if len(s) > 2 && int(s[1]-'0')*10+int(s[2]-'0') <= re.NumSubexp() {
			digits = 2
		}
		return "${" + s[1:1+digits] + "}" + s[1+digits:]
	})
	return func(name string) string {
		if all {
			return re.ReplaceAllString(name, template)
		}
		match := re.FindStringSubmatchIndex(name)
		if match == nil {
			return name
		}
		return name[:match[0]] + string(re.ExpandString(nil, template, name, match)) + name[match[1]:]
	}, nil
}
