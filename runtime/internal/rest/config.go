package rest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

// shown returns an evaluated node as a client sees it: with no secrets, and with
// sizes and durations as they were written.
func shown(n *schema.Node) *schema.Node {
	n = n.Masked()
	var respell func(n *schema.Node)
	respell = func(n *schema.Node) {
		for i := range n.Attrs {
			n.Attrs[i].Value = cmp.Or(n.Attrs[i].Spelling, n.Attrs[i].Value)
		}
		n.Namespace = ""
		for _, c := range n.Children {
			respell(c)
		}
	}
	respell(n)
	return n
}

// shownDefinition has the inherited settings in it, so that it can stand alone.
func shownDefinition(def *schema.Definition) *schema.Node {
	n := shown(def.Node)
	n.Unset(string(schema.Parent))
	if n.Decl.Attribute("mode") != nil && n.Attr("mode") == nil {
		n.Put("mode", schema.Attr{Value: schema.Mode.In(def)}) // clients read it, and Infinispan always writes it
	}
	if both := schema.KeyMediaType.In(def); both != "" && both == schema.ValueMediaType.In(def) {
		n.Find("encoding").Children = nil
		n.Put(string(schema.MediaType), schema.Attr{Value: both})
	}
	return n
}

func definitionJSON(def *schema.Definition) json.RawMessage {
	return configparse.Write(shownDefinition(def), configparse.JSON)
}

func (r *request) config(n *schema.Node) error {
	format, contentType, err := r.configFormat()
	if err != nil {
		return err
	}
	return r.send(http.StatusOK, contentType, configparse.Write(n, format))
}

// definition returns the cache or template that the path names.
func (r *request) definition() (*schema.Definition, error) {
	if c, err := r.view.Find(r.name); err == nil {
		return c.Definition, nil
	}
	if def := r.view.Config.Definition(r.name); def != nil {
		return def, nil
	}
	return nil, fmt.Errorf("%w: %s", node.ErrNoCache, configparse.Quote(r.name))
}

func (h *Handler) cacheConfig(r *request) error {
	def, err := r.definition()
	if err != nil {
		return err
	}
	return r.config(shownDefinition(def))
}

func (h *Handler) containerConfig(r *request) error {
	root := shown(r.view.Config.Settings)
	root.Find("cache-container").Put("name", schema.Attr{Value: r.view.ContainerName()})
	return r.config(root)
}

func (h *Handler) definitions(r *request) error { return r.listDefinitions(false) }
func (h *Handler) templates(r *request) error   { return r.listDefinitions(true) }

func (r *request) listDefinitions(onlyTemplates bool) error {
	list := []object{}
	for _, def := range sortedDefinitions(r.view) {
		if def.Template || !onlyTemplates {
			list = append(list, object{"name": def.Name, "configuration": definitionJSON(def)})
		}
	}
	return r.json(list)
}

func sortedDefinitions(v *node.View) []*schema.Definition {
	return slices.SortedFunc(v.Config.Definitions(), func(a, b *schema.Definition) int { return cmp.Compare(a.Name, b.Name) })
}
