package configparse

import (
	"strings"

	"github.com/gridform/gridform/schema"
)

const namespacePrefix = "urn:infinispan:"

func isForeign(namespace string) bool {
	return namespace != "" && !strings.HasPrefix(namespace, namespacePrefix)
}

// splitNamespace parts "urn:infinispan:config:15.0" into its name and its version, if it has one.
func splitNamespace(namespace string) (name string, version schema.Version) {
	if i := strings.LastIndexByte(namespace, ':'); i >= 0 {
		if v, err := schema.ParseVersion(namespace[i+1:]); err == nil {
			return namespace[:i], v
		}
	}
	return namespace, 0
}

// isOtherModule reports whether a namespace is one that the language does not declare.
func isOtherModule(namespace string) bool {
	name, _ := splitNamespace(namespace)
	return name != "" && !declaresNamespace(schema.Language(), name, 4)
}

func declaresNamespace(decl *schema.Element, name string, depth int) bool {
	return decl.Namespace == name ||
		depth > 0 && find(decl.Children, func(c *schema.Element) bool { return declaresNamespace(c, name, depth-1) }) != nil
}

func (b *binder) versionOf(n *schema.Node, outer schema.Version) schema.Version {
	if !strings.HasPrefix(n.Namespace, namespacePrefix) {
		return outer
	}
	_, version := splitNamespace(n.Namespace)
	if version == 0 {
		return outer
	}
	if b.target != 0 && version > b.target && version != outer {
		b.diags.Add(Error, "too-new", n.Pos, "the namespace has schema %s, which %s cannot read", version, b.target).
			WithHint("lower the version in the namespace")
	} else if version > schema.Newest && version != outer {
		b.diags.Add(Warning, "newer-schema", n.Pos, "schema %s is newer than any that gridform knows, so it is read as %s", version, schema.Newest)
	}
	return version
}

// checkVersion reports a setting that the file's version, or the newest, does not have.
func (b *binder) checkVersion(t schema.Traits, pos schema.Position, version schema.Version) {
	var d *Diagnostic
	switch {
	case b.target != 0 && b.target < t.Since:
		b.diags.Add(Error, "too-new", pos, "%s came with schema %s, and the target is %s", t.Name, t.Since, b.target).WithHint("remove it")
		return
	case t.Removed != 0 && b.target >= t.Removed:
		d = b.diags.Add(Error, "removed", pos, "%s was removed in schema %s, and the target is %s", t.Name, t.Removed, b.target)
	case t.Removed != 0 && version >= t.Removed:
		d = b.diags.Add(Error, "removed", pos, "%s was removed in schema %s, and the file declares %s", t.Name, t.Removed, version)
	case t.Removed != 0:
		d = b.diags.Add(Warning, "deprecated", pos, "%s was removed in schema %s", t.Name, t.Removed)
	case t.Deprecated != 0:
		d = b.diags.Add(Warning, "deprecated", pos, "%s is deprecated since schema %s", t.Name, t.Deprecated)
	case version != 0 && version < t.Since:
		b.diags.Add(Warning, "too-new", pos, "%s came with schema %s, and the file declares %s", t.Name, t.Since, version).
			WithHint("raise the version in the namespace")
		return
	default:
		return
	}
	if d.Hint = "remove it"; t.Instead != "" {
		d.Hint = "use " + t.Instead
	}
}
