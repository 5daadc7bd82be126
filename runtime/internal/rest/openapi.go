package rest

import (
	"bytes"
	_ "embed"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/gridform/gridform/runtime/internal/security"
)

// catalogueText describes the routes. OpenAPI has one operation for a method and a path, where this
// API has one for each ?action, so the document is put together from a form that can say that.
//
//go:embed openapi.yaml
var catalogueText []byte

type catalogue struct {
	Sections []struct {
		Name   string
		Routes []described
	}
	Components map[string]object
}

// described is an item of the catalogue, whose first lines explain the fields.
type described struct {
	Route, Does, Body string
	Takes             []string
	Gives             map[int]string

	section, action string
	need            security.Permission
}

var pathVariable = regexp.MustCompile(`\{\w+\}`)

// targets returns an item's methods, and its paths under a context path.
func (d described) targets(contextPath string) (methods, targets []string) {
	root := strings.TrimSuffix("/"+strings.Trim(contextPath, "/"), "/")
	for word := range strings.FieldsSeq(d.Route) {
		switch {
		case word == strings.ToUpper(word):
			methods = append(methods, word)
		case strings.HasPrefix(word, "/rest/"):
			targets = append(targets, root+strings.TrimPrefix(word, "/rest"))
		case strings.HasPrefix(word, "/"):
			targets = append(targets, word)
		default:
			targets = append(targets, root+"/v2/"+word)
			if rest, ok := strings.CutPrefix(word, "container"); ok {
				targets = append(targets, root+"/v2/cache-managers/{container}"+rest)
			}
		}
	}
	return methods, slices.Compact(targets) // with no context path, two can be the same
}

func (h *Handler) openAPI(r *request) error {
	document, err := h.document()
	if err != nil {
		return err
	}
	return r.json(document)
}

func (h *Handler) document() (object, error) {
	var c catalogue
	decoder := yaml.NewDecoder(bytes.NewReader(catalogueText))
	decoder.KnownFields(true)
	if err := decoder.Decode(&c); err != nil {
		return nil, err
	}
	needs := map[string]security.Permission{}
	for _, rt := range h.routes {
		needs[strings.TrimSuffix(rt.method+" /"+strings.Join(rt.path, "/")+"?"+rt.action, "?")] = rt.need
	}
	actions := map[[2]string][]described{} // by path and method
	var tags []object
	for _, section := range c.Sections {
		tags = append(tags, object{"name": section.Name})
		for _, d := range section.Routes {
			methods, targets := d.targets(h.opts.ContextPath)
			for _, target := range targets {
				for _, method := range methods {
					path, action, _ := strings.Cut(target, "?")
					d.section, d.action, d.need = section.Name, action, needs[method+" "+pathVariable.ReplaceAllString(target, "*")]
					actions[[2]string{path, method}] = append(actions[[2]string{path, method}], d)
				}
			}
		}
	}
	paths := map[string]object{}
	for at, all := range actions {
		if paths[at[0]] == nil {
			paths[at[0]] = object{}
		}
		paths[at[0]][strings.ToLower(at[1])] = operationOf(at[0], at[1], all)
	}
	return object{
		"openapi": "3.0.3", "tags": tags, "paths": paths, "components": c.Components,
		"info":     object{"title": "gridform", "version": h.opts.Version, "description": "Version 2 of Infinispan's REST API, and gridform's own routes."},
		"security": []object{{"basic": []string{}}, {"digest": []string{}}, {"bearer": []string{}}, {}},
	}, nil
}

func reference(kind, name string) object { return object{"$ref": "#/components/" + kind + "/" + name} }

// operationOf merges the actions of a method and a path. x-permissions has what each needs, and "" for the one with no action.
func operationOf(path, method string, all []described) object {
	var lines, actions, takes, bodies []string
	gives, needs := map[int][]string{}, map[string]string{}
	for _, d := range all {
		needs[d.action] = wordsFor(d.need)
		line := fmt.Sprintf("%s Needs %s.", d.Does, needs[d.action])
		if d.action != "" {
			actions, line = append(actions, d.action), "`action="+d.action+"`: "+line
		}
		if len(all) > 1 && d.Takes != nil {
			line += " Takes `" + strings.Join(d.Takes, "`, `") + "`."
		}
		lines, takes, bodies = append(lines, line), append(takes, d.Takes...), append(bodies, strings.Fields(d.Body)...)
		for status, body := range d.Gives {
			gives[status] = append(gives[status], strings.Fields(body)...)
		}
	}
	parameters := []object{}
	for _, variable := range pathVariable.FindAllString(path, -1) {
		parameters = append(parameters, object{"name": strings.Trim(variable, "{}"), "in": "path", "required": true, "schema": object{"type": "string"}})
	}
	if actions != nil {
		parameters = append(parameters, object{"name": "action", "in": "query", "required": len(actions) == len(all), "schema": object{"type": "string", "enum": actions}})
	}
	for _, name := range distinct(takes) {
		parameters = append(parameters, reference("parameters", name))
	}
	responses := object{"default": reference("responses", "Error")}
	for status, bodies := range gives {
		response := object{"description": http.StatusText(status)}
		if responses[strconv.Itoa(status)] = response; len(bodies) > 0 && method != http.MethodHead {
			response["content"] = contentOf(bodies)
		}
	}
	operation := object{
		"tags": []string{all[0].section}, "description": strings.Join(lines, "\n\n"), "parameters": parameters, "responses": responses, "x-permissions": needs,
	}
	if len(bodies) > 0 {
		operation["requestBody"] = object{"content": contentOf(bodies)}
	}
	if !slices.ContainsFunc(all, func(d described) bool { return d.need != security.Anyone }) {
		operation["security"] = []object{}
	}
	return operation
}

func wordsFor(need security.Permission) string {
	switch need {
	case security.Anyone:
		return "no login"
	case security.LoggedIn:
		return "a login"
	default:
		return need.String()
	}
}

// contentOf takes media types, the names of schemas, and the word "config".
func contentOf(bodies []string) object {
	content, schemas := object{}, map[string]object{}
	for _, body := range bodies {
		switch {
		case body == "config":
			content[appXML], content[appYAML], schemas["Object"] = object{}, object{}, reference("schemas", "Object")
		case strings.Contains(body, "/"):
			content[body] = object{}
		default:
			schemas[body] = reference("schemas", body)
		}
	}
	var choices []object
	for _, name := range slices.Sorted(maps.Keys(schemas)) {
		choices = append(choices, schemas[name])
	}
	if len(choices) == 1 {
		content[appJSON] = object{"schema": choices[0]}
	} else if len(choices) > 1 {
		content[appJSON] = object{"schema": object{"anyOf": choices}}
	}
	return content
}

func distinct(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }
