package policy

import (
	"encoding/json"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v5"

	"github.com/gridform/gridform/schema"
)

// instance is a definition as a policy sees it: JSON with the defaults filled
// in, numbers in milliseconds and bytes, and repeated elements as arrays.
type instance struct {
	root    map[string]any
	origins map[string]origin // by JSON pointer
	unknown []string          // the pointers of values whose placeholder has none
}

type origin struct {
	pos  schema.Position
	from string
}

func newInstance(def *schema.Definition) *instance {
	in := &instance{origins: map[string]origin{}}
	in.root = in.element(def.Masked(), def.Decl, "")
	in.root["type"] = string(def.Type)
	// With no limit there is no max-size, and a policy should not need to know that max-count differs.
	if memory, ok := in.root["memory"].(map[string]any); ok && memory["max-count"] == json.Number("-1") {
		delete(memory, "max-count")
	}
	return in
}

// element converts n, which is nil for a group that has only its defaults.
func (in *instance) element(n *schema.Node, decl *schema.Element, pointer string) map[string]any {
	object := map[string]any{}
	for _, a := range decl.Attributes {
		if a.Default != "" && a.Removed == 0 {
			object[a.Name] = typed(a, a.Default)
		}
	}
	for _, c := range decl.Children {
		if !c.Optional && c.Removed == 0 {
			object[c.Name] = in.element(n.Find(c.Name), c, pointer+"/"+c.Name)
		}
	}
	if n == nil {
		return object
	}
	in.origins[pointer] = origin{n.Pos, n.From}
	for _, a := range n.Attrs {
		name := strings.Replace(a.Name, schema.TextAttr, "value", 1)
		if object[name] = a.Value; a.Unknown {
			in.unknown = append(in.unknown, pointer+"/"+name)
		} else {
			object[name] = typed(a.Decl, a.Value)
		}
		if a.From != schema.FromDefault {
			in.origins[pointer+"/"+name] = origin{a.Pos, a.From}
		}
	}
	for _, c := range n.Children {
		if c.Decl.Repeats {
			items, _ := object[c.Name].([]any)
			object[c.Name] = append(items, in.element(c, c.Decl, pointer+"/"+c.Name+"/"+strconv.Itoa(len(items))))
		} else if c.Decl.Optional || c.Decl.Removed != 0 {
			object[c.Name] = in.element(c, c.Decl, pointer+"/"+c.Name)
		}
	}
	return object
}

func typed(decl *schema.Attribute, text string) any {
	switch decl.Type.Kind {
	case schema.KindBool:
		return text == "true"
	case schema.KindInt, schema.KindFloat, schema.KindDuration, schema.KindSize:
		return json.Number(text)
	case schema.KindList:
		items := []any{}
		for item := range strings.FieldsSeq(text) {
			items = append(items, item)
		}
		return items
	default:
		return text
	}
}

// originOf returns where a value was written or, for a default, the nearest element that was.
func (in *instance) originOf(pointer string) origin {
	for ; pointer != "/" && pointer != ""; pointer = path.Dir(pointer) {
		if o := in.origins[pointer]; o.pos.Line != 0 {
			return o
		}
	}
	return in.origins[""]
}

func (in *instance) dependsOnUnknown(err *jsonschema.ValidationError) bool {
	return slices.Contains(in.unknown, err.InstanceLocation) || slices.ContainsFunc(err.Causes, in.dependsOnUnknown)
}
