package configparse

import (
	"strings"
	"unicode"

	"github.com/gridform/gridform/schema"
)

// kebab turns maxIdle, max_idle and prefix:max-idle into max-idle.
func kebab(key string) string {
	return separate(strings.ReplaceAll(key[strings.LastIndexByte(key, ':')+1:], "_", "-"), '-')
}

// qualifier returns the namespace of a JSON or YAML key such as urn:infinispan:config:13.0:infinispan, or "".
func qualifier(key string) string {
	if strings.Count(key, ":") < 2 { // a bare prefix, such as server, names no namespace
		return ""
	}
	return key[:strings.LastIndexByte(key, ':')]
}

// ownNamespace returns a namespace that the language declares, and "" for any other.
func ownNamespace(namespace string) string {
	if isOtherModule(namespace) {
		return ""
	}
	return namespace
}

// separate puts sep before each word of a camelCase key but the first, and lowers the case.
func separate(key string, sep rune) string {
	if !strings.ContainsFunc(key, unicode.IsUpper) {
		return key
	}
	var b strings.Builder
	previous := '-'
	for _, r := range key {
		if unicode.IsUpper(r) && (unicode.IsLower(previous) || unicode.IsDigit(previous)) {
			b.WriteRune(sep)
		}
		b.WriteRune(unicode.ToLower(r))
		previous = r
	}
	return b.String()
}

// camel turns max-idle into maxIdle.
func camel(name string) string {
	words := strings.Split(name, "-")
	for i, word := range words[1:] {
		if word != "" {
			words[i+1] = strings.ToUpper(word[:1]) + word[1:]
		}
	}
	return strings.Join(words, "")
}

// childNames returns the children that are worth suggesting.
func childNames(decl *schema.Element) []string {
	var names []string
	for _, c := range decl.Children {
		if c.Removed == 0 {
			names = append(names, c.Name)
		}
	}
	return names
}

func attributeNames(decl *schema.Element) []string {
	var names []string
	for _, a := range decl.Attributes {
		if a.Removed == 0 && a.Name != schema.TextAttr {
			names = append(names, a.Name)
		}
	}
	return names
}

// group returns the children that JSON and YAML may collect under a key.
func group(decl *schema.Element, key string) []*schema.Element {
	var members []*schema.Element
	for _, c := range decl.Children {
		if c.Group == key && key != "" {
			members = append(members, c)
		}
	}
	return members
}

func groupNames(decl *schema.Element, key string) []string {
	var names []string
	for _, c := range group(decl, key) {
		names = append(names, c.Name)
	}
	return names
}

// strayStore returns the declaration of a store that is written directly in a
// cache, which Infinispan reads as if it were in <persistence>.
func strayStore(parent *schema.Element, name string) *schema.Element {
	if parent.Cache != "" {
		if store := parent.Child("persistence").Child(name); store != nil && store.Namespace != "" {
			return store
		}
	}
	return nil
}
