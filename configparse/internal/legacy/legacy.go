// Package legacy translates the configuration language of Infinispan 5 and 6
// into today's. It takes and gives trees that are not bound, and keeps the old
// file's positions, comments and placeholders.
//
// The lang_*.go files hold a rule for each old element. A tree is checked against
// them, each named cache is merged with <default>, the result is emitted in
// today's language, and what the cache can inherit is taken out again.
package legacy

import (
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

const (
	coreNamespace   = "urn:infinispan:config"
	serverNamespace = "urn:infinispan:server:core"
	// defaultName is what Infinispan called the cache of <default>.
	defaultName = "___defaultcache"
)

// Text is how the caller treats a user's text.
type Text struct {
	// Quote returns text as a message shows it.
	Quote func(string) string
	// Defaults replaces each placeholder with its default, and fails if one has none.
	Defaults func(string) (string, bool)
}

// translator is the state of one call of Translate.
type translator struct {
	Text
	// version is that of the root's namespace, or zero.
	version  schema.Version
	findings []Finding
	// reported keeps an inherited problem from being told once for each heir.
	reported map[Finding]bool
	// misfits are settings that some cache's type has no use for, and fitted
	// those that a cache kept. One in <default> may be both.
	misfits []Finding
	fitted  map[schema.Position]bool
}

// Translate returns what the root of an XML file says, in today's language: an
// <infinispan> element, or a cache for a lone <namedCache>. It takes the tree
// over. A root that is not in the old language is returned as it is.
func Translate(root *schema.Node, text Text) (*schema.Node, []Finding) {
	namespace, version := splitNamespace(root.Namespace)
	isSubsystem := root.Name == "subsystem" && namespace == serverNamespace && isOld(version)
	if !isSubsystem && !isLibraryRoot(root, namespace, version) {
		return root, nil
	}
	t := &translator{Text: text, version: version, reported: map[Finding]bool{}, fitted: map[schema.Position]bool{}}
	t.warn("old-language", root.Pos, "this is the language of Infinispan 5 and 6, which is translated to today's",
		"run gridform convert --upgrade to rewrite it")
	switch {
	case isSubsystem:
		t.subsystem(root)
	case root.Name == namedCache.name:
		t.check(root, namedCache)
		root = t.cache(merged(namedCache, root))
	case root.Name == file.name:
		root = t.file(root)
	default:
		root = t.file(&schema.Node{Name: file.name, Pos: root.Pos, Children: []*schema.Node{root}})
	}
	t.reportMisfits()
	return root, t.findings
}

func isLibraryRoot(root *schema.Node, namespace string, version schema.Version) bool {
	isPart := func(n *schema.Node) bool { return file.child(n.Name) != nil }
	switch {
	case namespace != "" && namespace != coreNamespace:
		return false
	case root.Name != file.name:
		return isPart(root)
	}
	// Beside a cache-container, an old element is the mistake.
	return isOld(version) || root.Find("cache-container") == nil && slices.ContainsFunc(root.Children, isPart)
}

func isOld(version schema.Version) bool { return version != 0 && version.Major() < 7 }

func splitNamespace(namespace string) (string, schema.Version) {
	if i := strings.LastIndexByte(namespace, ':'); i >= 0 {
		if version, err := schema.ParseVersion(namespace[i+1:]); err == nil {
			return namespace[:i], version
		}
	}
	return namespace, 0
}

func (t *translator) file(old *schema.Node) *schema.Node {
	t.check(old, file)
	root := &schema.Node{Name: old.Name, Pos: old.Pos, Comments: old.Comments, EndComments: old.EndComments}
	if len(old.Children) == 0 {
		return root
	}
	// At the root's own position, it would count as a file that has only a container.
	container := root.Ensure("cache-container", old.Children[0].Pos)
	if n := merged(global, slices.Collect(old.All(global.name))...); n != nil {
		t.emit(n, global, container)
		liftTuning(container, root)
	}
	t.caches(old, container)
	return root
}
