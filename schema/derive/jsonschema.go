package derive

import (
	"bytes"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gridform/gridform/schema"
)

type object = map[string]any

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

// JSONSchema returns the schema of JSON and YAML files, in draft 7, which editors know best.
func JSONSchema() []byte {
	j := jsonSchema{nameElements()}
	definitions := object{}
	for _, e := range j.ordered {
		definitions[j.of[e]] = j.element(e)
	}

	language := schema.Language()
	container := language.Child("cache-container")
	roots := object{"$schema": object{"type": "string"}, "caches": j.group(container, "caches")}
	for _, e := range slices.Concat([]*schema.Element{language}, language.Children, container.Children, language.Child("server").Children) {
		if other, clash := roots[e.Name]; clash {
			roots[e.Name] = object{"anyOf": []any{other, j.ref(e)}}
		} else {
			put(roots, e.Name, j.ref(e))
		}
	}
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", " ")
	_ = encoder.Encode(object{ // maps of plain values always encode
		"$schema": "http://json-schema.org/draft-07/schema#", "title": "gridform configuration",
		"type": "object", "minProperties": 1, "properties": roots, "patternProperties": qualified(roots, sortedKeys(roots)...), "additionalProperties": j.keyed(container.Children),
		"definitions": definitions,
	})
	return b.Bytes()
}

type jsonSchema struct{ *names }

func (j jsonSchema) ref(e *schema.Element) object { return object{"$ref": "#/definitions/" + j.of[e]} }

func camel(name string) string {
	words := strings.Split(name, "-")
	for i, word := range words[1:] {
		words[i+1] = strings.ToUpper(word[:1]) + word[1:]
	}
	return strings.Join(words, "")
}

// put adds a property in both of its spellings.
func put(properties object, name string, value any) {
	properties[name], properties[camel(name)] = value, value
}

// qualified returns the patterns of properties that may follow a prefix, such as a namespace, and a colon.
func qualified(properties object, names ...string) object {
	patterns := object{}
	for _, name := range names {
		if name == strings.ToLower(name) && name != "$schema" {
			patterns[":("+name+"|"+camel(name)+")$"] = properties[name]
		}
	}
	return patterns
}

func (j jsonSchema) element(e *schema.Element) object {
	s := object{"description": describe(e.Traits), "type": []string{"object", "null", "string"}, "properties": j.properties(e)}
	s["additionalProperties"] = j.others(e)
	var prefixed []string
	for _, c := range e.Children {
		if c.Namespace != "" || c.Repeats && !c.ByKey {
			prefixed = append(prefixed, c.Name)
		}
	}
	var all []any
	for _, a := range e.Attributes {
		if a.Namespace != "" {
			prefixed = append(prefixed, a.Name)
		}
		if needed(e, a) {
			all = append(all, object{"anyOf": []any{object{"required": []string{a.Name}}, object{"required": []string{camel(a.Name)}}}})
		}
	}
	if prefixed != nil {
		s["patternProperties"] = qualified(s["properties"].(object), prefixed...)
	}
	if all != nil {
		s["allOf"] = all
	}
	if e.Attribute(schema.TextAttr) != nil || len(e.Attributes) == 1 && len(e.Children) == 0 || e.Array && e.Children[0].Key == schema.TextAttr {
		s["type"] = []string{"object", "null", "string", "number", "boolean"}
	} else {
		s["maxLength"] = 0 // "" is present and empty
	}
	items := []any{j.ref(e)}
	switch {
	case e.Repeats:
		items = append(items, j.members([]*schema.Element{e}))
	case e.Array || len(e.Children) == 1 && e.Children[0].Repeats:
		for _, c := range e.Children {
			if c.Repeats && c.Group == "" {
				items = append(items, j.ref(c))
			}
		}
	default:
		return s
	}
	s["type"], s["items"] = append(s["type"].([]string), "array"), object{"anyOf": items}
	return s
}

func (j jsonSchema) properties(e *schema.Element) object {
	properties := object{}
	for _, c := range e.Children {
		put(properties, c.Name, j.ref(c))
		if c.Choice != "" { // Infinispan's manual writes link_local
			properties[strings.ReplaceAll(c.Name, "-", "_")] = j.ref(c)
		}
		if c.Group != "" && properties[c.Group] == nil {
			put(properties, c.Group, j.group(e, c.Group))
		}
	}
	if e.Cache != "" { // a store with a namespace of its own may stand directly in the cache
		for _, store := range e.Child("persistence").Children {
			if store.Namespace != "" {
				put(properties, store.Name, j.ref(store))
			}
		}
	}
	for _, a := range e.Attributes {
		if a.Name == schema.TextAttr {
			continue
		}
		// The first element that has the attribute defines it, in its kebab-case spelling.
		home := j.ordered[slices.IndexFunc(j.ordered, func(other *schema.Element) bool { return other.Attribute(a.Name) == a })]
		value := attribute(a)
		if child := e.Child(a.Name); child != nil {
			value = object{"anyOf": []any{value, object{"type": "object", "allOf": []any{j.ref(child)}}}}
		}
		if put(properties, a.Name, object{"$ref": "#/definitions/" + j.of[home] + "/properties/" + a.Name}); home == e {
			properties[a.Name] = value
		}
	}
	return properties
}

// others returns the schema of the keys that e does not declare.
func (j jsonSchema) others(e *schema.Element) any {
	switch {
	case e.OtherAttrs != nil:
		return true
	case e.OtherChildren != nil:
		return object{"type": []string{"object", "array", "null"}}
	case len(e.Children) == 1 && e.Children[0].ByKey:
		return object{"anyOf": []any{j.keyed(e.Children), j.ref(e.Children[0])}}
	}
	return j.keyed(e.Children)
}

// keyed returns the schema of {member: …}, which is the value of a name.
func (j jsonSchema) keyed(members []*schema.Element) any {
	properties := object{}
	for _, m := range members {
		if m.Key != "" {
			put(properties, m.Name, j.ref(m))
		}
	}
	if len(properties) == 0 {
		return false
	}
	return object{"type": "object", "minProperties": 1, "maxProperties": 1, "properties": properties, "additionalProperties": false}
}

// members returns the schema of a map whose keys are members, or the names of members.
func (j jsonSchema) members(members []*schema.Element) object {
	properties := object{}
	for _, m := range members {
		put(properties, m.Name, object{"anyOf": []any{j.ref(m), j.keyed([]*schema.Element{m})}}) // a cache may be named after its type
	}
	return object{"type": "object", "properties": properties, "additionalProperties": j.keyed(members)}
}

func (j jsonSchema) group(parent *schema.Element, name string) object {
	members := slices.DeleteFunc(slices.Clone(parent.Children), func(c *schema.Element) bool { return c.Group != name })
	s := j.members(members)
	if len(members) > 1 {
		s["items"] = maps.Clone(s)
		s["type"] = []string{"object", "array", "null"}
		return s
	}
	sole := j.ref(members[0])
	if members[0].Key != "" {
		s["additionalProperties"] = object{"anyOf": []any{s["additionalProperties"], sole}}
	}
	return object{"anyOf": []any{s, sole, object{"type": "array", "items": s}}}
}

func attribute(a *schema.Attribute) object {
	s := object{"description": describe(a.Traits)}
	if p := pattern(a.Type); p != "" {
		s["pattern"] = "^(" + p + ")$"
	}
	if a.Default != "" {
		s["default"] = a.Default
	}
	switch a.Type.Kind {
	case schema.KindString:
		s["type"] = []string{"string", "number", "boolean", "null"}
	case schema.KindList:
		s["type"], s["items"] = []string{"array", "string", "null"}, object{"type": []string{"string", "number"}, "examples": append([]string{}, a.Type.Values...)}
	case schema.KindBool:
		if s["type"] = []string{"boolean", "string"}; a.Default != "" {
			s["default"] = a.Default == "true"
		}
	case schema.KindEnum:
		s["type"], s["examples"] = "string", a.Type.Values // not enum, which would refuse another case and placeholders
	case schema.KindMediaType:
		s["type"], s["examples"] = "string", []string{"text/plain", "application/json", "application/octet-stream", "application/x-protostream"}
	case schema.KindInt, schema.KindDuration, schema.KindSize, schema.KindFloat:
		if s["type"] = []string{"integer", "string"}; a.Type.Kind == schema.KindFloat {
			s["type"] = []string{"number", "string"}
		}
		if a.Default != "" {
			s["default"] = json.Number(a.Default)
		}
		if a.Type.Min != math.MinInt64 {
			s["minimum"] = json.Number(strconv.FormatInt(a.Type.Min, 10))
		}
		if a.Type.Max != math.MaxInt64 {
			s["maximum"] = json.Number(strconv.FormatInt(a.Type.Max, 10))
		}
	}
	return s
}
