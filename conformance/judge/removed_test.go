//go:build conformance

package judge

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/schema"
)

// removedSettings writes, for each deprecated or removed setting, files that have
// it alone and that state the versions on both sides of its removal, and 16.0.
func removedSettings(t *testing.T) []string {
	dir, seen := keptOnFailure(t), map[*schema.Traits]bool{}
	var paths []string
	add := func(d *schema.Traits, chain []*schema.Element, attr *schema.Attribute) {
		if d.Removed == 0 && d.Deprecated == 0 || seen[d] {
			return
		}
		seen[d] = true
		end := cmp.Or(d.Removed, d.Deprecated)
		before, _ := schema.ParseVersion(fmt.Sprint(end.Major() - 1))
		newest, _ := schema.ParseVersion("16.0")
		for _, version := range slices.Compact([]schema.Version{max(before, d.Since), end, newest}) {
			name := fmt.Sprintf("%d-%s-%s.xml", len(paths), d.Name, version)
			paths = append(paths, write(t, dir, name, nested(chain, attr, version)))
		}
	}
	var walk func(chain []*schema.Element)
	walk = func(chain []*schema.Element) {
		e := chain[len(chain)-1]
		add(&e.Traits, chain, nil)
		for _, a := range e.Attributes {
			add(&a.Traits, chain, a)
		}
		for _, c := range e.Children {
			if c.Namespace == "" || strings.HasSuffix(c.Namespace, ":remote") { // the judge has no other module
				walk(append(slices.Clone(chain), c))
			}
		}
	}
	walk([]*schema.Element{schema.Language()})
	return paths
}

// nested writes each element inside the one before, with what it requires, and the last with attr too.
func nested(chain []*schema.Element, attr *schema.Attribute, version schema.Version) string {
	if len(chain) == 0 {
		return ""
	}
	e, attrs := chain[0], ""
	if e.Namespace != "" {
		attrs = fmt.Sprintf(` xmlns="%s:%s"`, e.Namespace, version)
	}
	for _, a := range e.Attributes {
		if a.Required || a == attr && len(chain) == 1 {
			attrs += fmt.Sprintf(" %s=%q", a.Name, sample(a))
		}
	}
	if e.Name == "local-cache" && slices.ContainsFunc(chain, func(e *schema.Element) bool { return e.Name == "backups" }) {
		return tag("replicated-cache", attrs, nested(chain[1:], attr, version)) // a local cache has no backups
	}
	return tag(e.Name, attrs, nested(chain[1:], attr, version))
}

func sample(a *schema.Attribute) string {
	switch kind := a.Type.Kind; {
	case len(a.Type.Values) > 0:
		return a.Type.Values[0]
	case kind == schema.KindBool:
		return "false"
	case kind == schema.KindString:
		return "example.Name"
	}
	return "5"
}
