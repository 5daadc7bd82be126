package configparse

import (
	"slices"

	"github.com/gridform/gridform/schema"
)

// Infinispan reads a file by the schema version that it states, and a file with
// none as the newest. This file keeps what is written true to that version.

// versionIn returns the version that n's namespace states, or else outer.
func versionIn(n *schema.Node, outer schema.Version) schema.Version {
	if _, version := splitNamespace(n.Namespace); version != 0 && !isForeign(n.Namespace) {
		return version
	}
	return outer
}

// forWriting returns a copy of n that has only the namespaces to be written, and the forms of their versions.
func forWriting(n *schema.Node, f Format) *schema.Node {
	n = n.Clone()
	if f != XML {
		keepNeededNamespaces(n, nil, 0)
	}
	restate(n, 0)
	return n
}

// keepNeededNamespaces leaves a namespace only where the file cannot be read
// without it, because JSON and YAML have no place for one but in a key.
func keepNeededNamespaces(n *schema.Node, parent *schema.Element, version schema.Version) {
	if parent != nil && n.Decl == parent.Extension {
		for _, c := range n.Children {
			keepNeededNamespaces(c, n.Decl, 0)
		}
		return
	}
	version = versionIn(n, version)
	switch {
	case version == 0 || !needsVersion(n):
		n.Namespace = ""
	case n.Decl.Namespace != "":
		n.Namespace = n.Decl.Namespace + ":" + version.String()
	case parent != nil:
		n.Namespace = ""
	}
	for _, c := range n.Children {
		keepNeededNamespaces(c, n.Decl, version)
	}
}

// needsVersion reports whether n has a removed setting, leaving aside the modules in it, which state their own version.
func needsVersion(n *schema.Node) bool {
	return n.Decl.Removed != 0 ||
		slices.ContainsFunc(n.Attrs, func(a schema.Attr) bool { return a.Decl.Removed != 0 }) ||
		slices.ContainsFunc(n.Children, func(c *schema.Node) bool { return c.Decl.Namespace == "" && needsVersion(c) })
}

// restate undoes the parts of upgrade that the stated version cannot express.
func restate(n *schema.Node, version schema.Version) {
	if version = versionIn(n, version); version != 0 {
		n.Attrs = slices.DeleteFunc(n.Attrs, func(a schema.Attr) bool { return a.From == schema.FromDefault && version < a.Decl.Since })
		if n.Name == "memory" && n.Decl.Child("object") != nil && version < n.Decl.Attribute("max-count").Since {
			restateMemory(n)
		}
	}
	for _, c := range n.Children {
		restate(c, version)
	}
}

// restateMemory moves the attributes into a storage element: in a file that old, Infinispan passes over them.
func restateMemory(memory *schema.Node) {
	storage, size := memory.Text("storage"), memory.Attr("max-size")
	kind := "object"
	switch {
	case len(memory.Attrs) == 0 || len(memory.Children) > 0:
		return
	case size != nil && memory.Attr("max-count") != nil, storage != "" && storage != "OFF_HEAP":
		return // upgrade writes neither, so the attributes are the user's own
	case storage != "":
		kind = "off-heap"
	case size != nil:
		kind = "binary"
	}
	old := memory.Ensure(kind, memory.Pos)
	if size != nil {
		old.Put("eviction", schema.Attr{Value: "MEMORY"})
	}
	for _, names := range [][2]string{{"max-count", "size"}, {"max-size", "size"}, {"when-full", "strategy"}} {
		if a := memory.Attr(names[0]); a != nil {
			old.Put(names[1], *a)
			memory.Unset(names[0])
		}
	}
	memory.Unset("storage")
}
