package hotrod

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
)

// maxConfiguration is the largest in a request, in bytes.
const maxConfiguration = 1 << 20

// task is one of administration, which a client runs by exec.
type task struct {
	name     string
	need     security.Permission
	required []string
	run      func(*taskCall) (result string, err error)
}

type taskCall struct {
	ctx     context.Context
	node    *node.Node
	request node.Request
	args    map[string]string
}

func tasks() []task {
	name := []string{"name"}
	return []task{
		{"@@cache@create", security.Create, name, (*taskCall).createCache},
		{"@@cache@getorcreate", security.LoggedIn, name, (*taskCall).getOrCreateCache},
		{"@@cache@remove", security.Create, name, func(t *taskCall) (string, error) { return t.remove(false) }},
		{"@@cache@names", security.LoggedIn, nil, func(t *taskCall) (string, error) { return t.names(false) }},
		{"@@cache@updateConfigurationAttribute", security.Admin, []string{"name", "attribute", "value"}, (*taskCall).setAttribute},
		{"@@cache@assignAlias", security.Admin, []string{"name", "alias"}, (*taskCall).assignAlias},
		{"@@cache@reindex", security.Admin, name, noIndexes},
		{"@@cache@updateindexschema", security.Admin, name, noIndexes},
		{"@@template@create", security.Create, []string{"name", "configuration"}, func(t *taskCall) (string, error) { return t.define(true) }},
		{"@@template@remove", security.Create, name, func(t *taskCall) (string, error) { return t.remove(true) }},
		{"@@template@names", security.Create, nil, func(t *taskCall) (string, error) { return t.names(true) }},
		{"@@schemas@createOrUpdate", security.Create, []string{"name", "content", "op"}, (*taskCall).putSchema},
		{"@@schemas@delete", security.Create, name, (*taskCall).removeSchema},
	}
}

func noIndexes(*taskCall) (string, error) { return "", errors.New("indexes are not built yet") }

// author describes the connection as the source of a change.
func (s *session) author() node.Request { return node.RequestOf(&s.client.Client, raftmeta.FromHotRod) }

func (c *call) exec() error {
	for _, task := range tasks() {
		if task.name == c.Name {
			result, err := c.runTask(task)
			c.reply.Value = []byte(result)
			return err
		}
	}
	return fmt.Errorf("there is no task named %s: scripts and server tasks are not built yet", configparse.Quote(c.Name))
}

func (c *call) runTask(task task) (string, error) {
	t := &taskCall{ctx: c.ctx, node: c.server.node, request: c.author(), args: map[string]string{}}
	for _, p := range c.Pairs {
		t.args[string(p.Key)] = string(p.Value)
	}
	if err := t.authorize(task.name, task.need); err != nil {
		return "", err
	}
	for _, name := range task.required {
		if value, given := t.args[name]; !given || value == "" && name != "value" {
			return "", fmt.Errorf("%s needs the parameter %s", task.name, name)
		}
	}
	for flag := range strings.FieldsSeq(strings.ReplaceAll(t.args["flags"], ",", " ")) {
		switch strings.ToUpper(flag) {
		case "VOLATILE":
			t.request.Volatile = true
		case "UPDATE":
			t.request.Update = true
		case "PERMANENT": // the default
		default:
			return "", fmt.Errorf("the flag %s is not one of VOLATILE, PERMANENT and UPDATE", configparse.Quote(flag))
		}
	}
	return task.run(t)
}

func (t *taskCall) authorize(operation string, need security.Permission) error {
	return t.request.Client.Check(t.node.View().Policy, security.Action{Need: need, Operation: operation, Resource: t.args["name"]})
}

func (t *taskCall) define(template bool) (string, error) {
	text := t.args["configuration"]
	if len(text) > maxConfiguration {
		return "", fmt.Errorf("a configuration may have %d bytes", maxConfiguration)
	}
	decl, diags := node.ParseCache("configuration", []byte(text), "", t.args["name"])
	if decl != nil && template {
		node.MakeTemplate(decl)
	}
	_, err := t.node.DefineParsed(t.ctx, t.request, decl, diags)
	return "", err
}

func (t *taskCall) createCache() (string, error) {
	if t.args["configuration"] != "" {
		return t.define(false)
	}
	return "", t.node.Instantiate(t.ctx, t.request, t.args["name"], t.args["template"])
}

// getOrCreateCache leaves a cache that exists as it is, whatever the client would have made it.
func (t *taskCall) getOrCreateCache() (string, error) {
	exists := func() bool {
		_, err := t.node.View().Find(t.args["name"])
		return err == nil
	}
	if exists() && (!t.request.Update || t.args["configuration"] == "") {
		return "", nil
	}
	if err := t.authorize("@@cache@getorcreate", security.Create); err != nil {
		return "", err
	}
	if _, err := t.createCache(); !errors.Is(err, node.ErrExists) || !exists() {
		return "", err
	}
	return "", nil
}

// remove succeeds if there is nothing of the name, as in Infinispan.
func (t *taskCall) remove(template bool) (string, error) {
	name := t.args["name"]
	if e := t.node.View().State.Entry(name); e != nil && e.Node.Decl.Template != template {
		return "", fmt.Errorf("%s is not removed, because it is a %s", configparse.Quote(name), e.Node.Name)
	}
	if err := t.node.Remove(t.ctx, t.request, name); !errors.Is(err, node.ErrNoCache) {
		return "", err
	}
	return "", nil
}

func (t *taskCall) names(templates bool) (string, error) {
	names, v := []string{}, t.node.View()
	for e := range v.State.Entries() {
		if e.Node.Decl.Template == templates && t.request.Client.Granted(v.Policy, v.RuleOf(e.Name)).Has(security.Some) {
			names = append(names, e.Name)
		}
	}
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false) // the Java client undoes no escapes
	err := encoder.Encode(names)
	return strings.TrimSpace(text.String()), err
}

func (t *taskCall) setAttribute() (string, error) {
	_, err := t.node.SetAttribute(t.ctx, t.request, t.args["name"], node.PathOf(t.args["attribute"]), t.args["value"])
	return "", err
}

func (t *taskCall) assignAlias() (string, error) {
	return "", t.node.AssignAlias(t.ctx, t.request, t.args["name"], t.args["alias"])
}

// putSchema answers c, u or n, for created, updated or neither, and then the schema's errors.
func (t *taskCall) putSchema() (string, error) {
	name, text := t.args["name"], t.args["content"]
	condition, known := map[string]cache.Condition{"c": cache.IfAbsent, "u": cache.IfPresent, "s": cache.Always}[t.args["op"]]
	if !known {
		return "", fmt.Errorf("the op %s is not one of c, u and s", configparse.Quote(t.args["op"]))
	}
	r, err := schemas{t.node, t.request}.Write(t.ctx, []byte(name), cache.Write{Value: []byte(text), If: condition})
	outcome := "u"
	switch {
	case err != nil || !r.Applied:
		return "n", err
	case !r.Existed:
		outcome = "c"
	case string(r.Previous.Value) == text && t.args["force"] != "f":
		outcome = "n"
	}
	if stored, _ := t.node.View().Schemas.Schema(name); stored.Errors != "" {
		outcome += ";" + stored.Errors
	}
	return outcome, nil
}

func (t *taskCall) removeSchema() (string, error) {
	if previous, err := t.node.RemoveSchema(t.ctx, t.request, t.args["name"]); previous == "" {
		return "0", err
	} else if err != nil {
		return "", err
	}
	return "1", nil
}
