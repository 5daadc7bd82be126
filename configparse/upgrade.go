package configparse

import (
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

const (
	protostream = "application/x-protostream"
	javaObject  = "application/x-java-object"
)

// upgrade rewrites, in place, the old forms that have a successor. The binder
// has warned of each already. A setting in today's form wins over its old one.
func upgrade(n *schema.Node, scope Scope, ds *Diagnostics) {
	upgrader{scope: scope, diags: ds}.element(n)
}

func (u upgrader) element(n *schema.Node) {
	u.Node, u.version = n, versionIn(n, u.version)
	switch {
	case n.IsCache():
		u.eviction()
		u.memory()
		u.binary()
	case n.Name == "partition-handling":
		u.flag("enabled", "when-split", map[string]string{"true": "DENY_READ_WRITES", "false": "ALLOW_READ_WRITES"})
	case n.Name == "indexing":
		u.flag("index", "enabled", map[string]string{"NONE": "false", "LOCAL": "true", "ALL": "true", "PRIMARY_OWNER": "true"})
	case n.Name == "serialization":
		u.rename("white-list", "allow-list")
	case n.Name == "persistence":
		u.rename("soft-index-file-store", "file-store")
	case n.Name == "authorization":
		u.roles()
		u.formerDefault("group-only-mapping", "false")
	case n.Name == "strong-counter", n.Name == "cors-rule", n.Name == "sasl":
		u.elementsToAttributes()
	}
	if n.Decl.OtherAttrs == nil {
		for _, c := range n.Children {
			u.element(c)
		}
	}
}

type upgrader struct {
	*schema.Node
	scope Scope
	diags *Diagnostics
	// version is the one that the file declares for the node, or zero.
	version schema.Version
}

// take removes a child from parent and returns it, or nil.
func take(parent *schema.Node, name string) *schema.Node {
	c := parent.Find(name)
	if c != nil {
		parent.Children = slices.DeleteFunc(parent.Children, func(other *schema.Node) bool { return other == c })
		parent.EndComments = slices.Concat(parent.EndComments, c.Comments, c.EndComments)
	}
	return c
}

// carry gives path the value of old, which may be nil.
func (u upgrader) carry(path string, old *schema.Attr) {
	if old == nil {
		return
	}
	if current := u.Get(path).Attr; current == nil {
		u.Put(path, *old)
	} else if !strings.EqualFold(current.Value, old.Value) {
		u.diags.Add(Warning, "overridden", old.Pos, "this is ignored, because %s is set too", path).See(current.Pos, "it is set here")
	}
}

func (u upgrader) imply(path, value string, pos schema.Position) {
	u.carry(path, &schema.Attr{Value: value, Pos: pos})
}

// choice returns the canonical value of an old setting on which the rewriting
// depends, or "".
func (u upgrader) choice(n *schema.Node, name string) string {
	a := n.Attr(name)
	if a == nil {
		return ""
	}
	text, ok := u.scope.resolve(a, u.diags)
	if !ok {
		return ""
	}
	if text != a.Value {
		u.diags.Add(Warning, "placeholder-ignored", a.Pos, "the placeholder of this old setting is resolved once, where the file is read").
			WithHint("use the setting that replaces it")
	}
	value, err := a.Decl.Type.Parse(text)
	if err != nil {
		reportValue(n, a, text, err, u.diags)
	}
	return value
}

func (u upgrader) bound(n *schema.Node, unit string) {
	path := "memory.max-count"
	if u.choice(n, unit) == "MEMORY" {
		path = "memory.max-size"
	}
	u.carry(path, n.Attr("size"))
	u.carry("memory.when-full", n.Attr("strategy"))
}

func (u upgrader) eviction() {
	if old := take(u.Node, "eviction"); old != nil {
		u.bound(old, "type")
		u.carry("memory.max-count", old.Attr("max-entries"))
	}
}

func (u upgrader) memory() {
	memory := u.Find("memory")
	if old := take(memory, "object"); old != nil {
		u.bound(old, "eviction")
	}
	if old := take(memory, "off-heap"); old != nil {
		u.bound(old, "eviction")
		u.imply("memory.storage", "OFF_HEAP", old.Pos)
	}
	if old := take(memory, "binary"); old != nil {
		u.bound(old, "eviction")
		if u.Get("memory.max-size").Attr != nil { // only a size needs bytes
			u.encode(protostream, old.Pos, "key", "value")
		}
	}
	if storage := memory.Attr("storage"); storage != nil && strings.EqualFold(storage.Value, "BINARY") {
		storage.Value = "HEAP"
		u.encode(protostream, storage.Pos, "key", "value")
	}
}

func (u upgrader) binary() {
	if old := take(u.Node, "compatibility"); old != nil && u.choice(old, "enabled") != "false" {
		u.encode(javaObject, old.Pos, "key", "value")
	}
	if old := take(u.Node, "store-as-binary"); old != nil {
		u.encode(protostream, old.Pos, slices.DeleteFunc([]string{"key", "value"}, func(part string) bool {
			return u.choice(old, part+"s") == "false"
		})...)
	}
}

// encode sets the encoding that an old form stood for, unless the cache has one.
func (u upgrader) encode(mediaType string, pos schema.Position, parts ...string) {
	if u.Find("encoding") == nil {
		for _, part := range parts {
			u.imply("encoding."+part+".media-type", mediaType, pos)
		}
	}
}

// formerDefault spells out what a file meant before a setting existed, where that is not today's default.
func (u upgrader) formerDefault(name, value string) {
	if decl := u.Decl.Attribute(name); decl != nil && u.version != 0 && u.version < decl.Since && u.Attr(name) == nil {
		u.Put(name, schema.Attr{Value: value, Pos: u.Pos, From: schema.FromDefault})
	}
}

func (u upgrader) flag(old, current string, values map[string]string) {
	if a := u.Attr(old); a != nil {
		if value := values[u.choice(u.Node, old)]; value != "" {
			u.imply(current, value, a.Pos)
		}
		u.Unset(old)
	}
}

// rename needs the two elements to share their declarations of settings.
func (u upgrader) rename(old, current string) {
	for c := range u.All(old) {
		if decl := u.Decl.Child(current); decl.Repeats || u.Find(current) == nil {
			c.Name, c.Decl, c.Namespace = current, decl, ""
		}
	}
}

func (u upgrader) roles() {
	for u.Decl.Child("role") != nil && u.Find("role") != nil {
		i := slices.IndexFunc(u.Children, func(c *schema.Node) bool { return c.Name == "role" })
		roles := u.Ensure("roles", u.Children[i].Pos)
		roles.Children = slices.AppendSeq(roles.Children, u.All("role"))
		u.Children = slices.DeleteFunc(u.Children, func(c *schema.Node) bool { return c.Name == "role" })
	}
}

// elementsToAttributes rewrites the children that became attributes of the same name.
func (u upgrader) elementsToAttributes() {
	for _, decl := range u.Decl.Attributes {
		old := take(u.Node, decl.Name)
		if old == nil {
			continue
		}
		items := []string{old.Text("value"), strings.ReplaceAll(old.Text(schema.TextAttr), ",", " ")}
		for _, c := range old.Children { // <policy><no-anonymous value="true"/></policy>
			if !strings.EqualFold(c.Text("value"), "false") {
				items = append(items, c.Name)
			}
		}
		u.imply(decl.Name, strings.Join(strings.Fields(strings.Join(items, " ")), " "), old.Pos)
	}
}
