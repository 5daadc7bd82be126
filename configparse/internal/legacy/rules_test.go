package legacy

import (
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/schema"
)

// readByFunctions are the attributes whose meaning is not in their rule.
var readByFunctions = []string{"clustering.mode", "authorization.mapper", "loaders.preload", "loaders.shared"}

// keptForSafety are removed settings that a rule writes, since a cache must not run without them.
var keptForSafety = []string{"custom-interceptors", "modules", "cluster-loader", "singleton"}

func TestEveryRuleLeadsToASettingOfToday(t *testing.T) {
	container := schema.Language().Child("cache-container")
	checkRule(t, global, container)
	checkRule(t, namedCache, container.Child(string(schema.Distributed)))
}

func checkRule(t *testing.T, rule *element, parent *schema.Element) {
	if rule.lost != "" {
		return
	}
	if rule.to == listenerPool {
		parent = schema.Language()
	}
	decl := follow(t, parent, rule.to)
	for _, a := range rule.attrs {
		if a.to == nil && a.lost == "" && a.choice == nil && !slices.Contains(readByFunctions, rule.name+"."+a.name) {
			t.Errorf("%s of %s would be ignored", a.name, rule.name)
		}
		for _, to := range a.to {
			path, name := splitPath(to)
			holder := decl
			if a.name == stackFile {
				holder = schema.Language().Child("jgroups")
			}
			if target := follow(t, holder, path).Attribute(name); target == nil || isOutdated(target.Traits) {
				t.Errorf("%s of %s goes to %s, which is not a setting of today", a.name, rule.name, to)
			}
		}
	}
	for _, c := range rule.children {
		checkRule(t, c, decl)
	}
}

func follow(t *testing.T, decl *schema.Element, path string) *schema.Element {
	for name := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '.' }) {
		if decl = decl.Child(name); decl == nil || isOutdated(decl.Traits) {
			t.Fatalf("%s is not an element of today", path)
		}
	}
	return decl
}

func isOutdated(traits schema.Traits) bool {
	return (traits.Removed != 0 || traits.Deprecated != 0) && !slices.Contains(keptForSafety, traits.Name)
}

func TestEveryPropertyOfAStoreClassHasARule(t *testing.T) {
	for class, store := range storeClasses {
		for property, path := range store.paths {
			rule := persistence.child(store.element)
			steps := strings.Split(path, ".")
			for _, name := range steps[:len(steps)-1] {
				rule = rule.child(name)
			}
			if path != connectionFactory && rule.attribute(steps[len(steps)-1]) == nil {
				t.Errorf("%s of %s goes to %s, which has no rule", property, class, path)
			}
		}
	}
}
