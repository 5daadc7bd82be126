package rest

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// served is the part of the document that the tests read.
type served struct {
	Paths map[string]map[string]struct {
		Parameters []struct {
			Name     string
			Required bool
			Schema   struct{ Enum []string }
		}
		Responses map[string]any
	}
	Components map[string]map[string]any
}

func documentOf(t *testing.T, h *Handler) (doc served, text string) {
	t.Helper()
	document, err := h.document()
	check(t, err)
	encoded, err := json.Marshal(document)
	check(t, err)
	check(t, json.Unmarshal(encoded, &doc))
	return doc, string(encoded)
}

// statuses returns those of each route that the document has, by the route's name.
func (doc served) statuses() map[string]map[string]any {
	all := map[string]map[string]any{}
	for path, operations := range doc.Paths {
		for method, operation := range operations {
			name, plain := strings.ToUpper(method)+" "+pathVariable.ReplaceAllString(path, "*"), true
			for _, p := range operation.Parameters {
				if p.Name == "action" {
					plain = !p.Required
					for _, action := range p.Schema.Enum {
						all[name+"?"+action] = operation.Responses
					}
				}
			}
			if plain {
				all[name] = operation.Responses
			}
		}
	}
	return all
}

func TestOpenAPIHasTheRoutesAndNoOthers(t *testing.T) {
	for _, contextPath := range []string{"rest", "/api/grid/", ""} {
		h := &Handler{opts: Options{ContextPath: contextPath}}
		h.addRoutes()
		doc, _ := documentOf(t, h)
		documented, routed := doc.statuses(), map[string]bool{}
		for _, rt := range h.routes {
			name := rt.method + " /" + strings.Join(rt.path, "/")
			if rt.action != "" {
				name += "?" + rt.action
			}
			if routed[name] = true; documented[name] == nil {
				t.Errorf("openapi.yaml lacks %s", name)
			}
		}
		for name := range documented {
			if !routed[name] {
				t.Errorf("openapi.yaml has %s, which is no route", name)
			}
		}
	}
}

func TestOpenAPIIsWellFormed(t *testing.T) {
	doc, text := documentOf(t, serve(t, plain).Handler)
	used := map[string]bool{}
	for _, ref := range regexp.MustCompile(`"#/components/(\w+)/([^"]+)"`).FindAllStringSubmatch(text, -1) {
		if used[ref[1]+"/"+ref[2]] = true; doc.Components[ref[1]][ref[2]] == nil {
			t.Errorf("there is no %s", ref[0])
		}
	}
	for _, kind := range []string{"parameters", "schemas"} {
		for name := range doc.Components[kind] {
			if !used[kind+"/"+name] {
				t.Errorf("nothing uses %s/%s", kind, name)
			}
		}
	}
	shapes := map[string]string{}
	for path, operations := range doc.Paths {
		shape := pathVariable.ReplaceAllString(path, "*")
		if other := shapes[shape]; other != "" {
			t.Errorf("%s and %s differ only in the names of their variables", path, other)
		}
		shapes[shape] = path
		for method, operation := range operations {
			for _, p := range operation.Parameters {
				if len(slices.Compact(slices.Sorted(slices.Values(p.Schema.Enum)))) != len(p.Schema.Enum) {
					t.Errorf("%s %s has an action twice: %v", method, path, p.Schema.Enum)
				}
			}
		}
	}
	if want := `"size":"BULK_READ"`; !strings.Contains(text, want) {
		t.Errorf("the permissions lack %s", want)
	}
}
