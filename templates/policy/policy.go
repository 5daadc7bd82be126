// Package policy holds resolved caches to a team's own JSON Schema.
package policy

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v5"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// Policy is a compiled JSON Schema.
type Policy struct {
	schema *jsonschema.Schema
	source any // the decoded document, for its descriptions
}

const location = "policy:///rules.json"

// Compile reads a policy. It can refer to its own definitions, and to no other document.
func Compile(data []byte) (*Policy, error) {
	if len(data) > configparse.MaxFileSize {
		return nil, fmt.Errorf("it is larger than the limit of %d MiB", configparse.MaxFileSize>>20)
	}
	p, data := &Policy{}, bytes.TrimPrefix(data, []byte("\uFEFF"))
	if err := json.Unmarshal(data, &p.source); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			err = fmt.Errorf("line %d: %w", 1+bytes.Count(data[:syntax.Offset], []byte("\n")), err)
		}
		return nil, fmt.Errorf("it is not JSON: %w", err)
	}
	compiler := jsonschema.NewCompiler()
	compiler.LoadURL = func(ref string) (io.ReadCloser, error) {
		return nil, fmt.Errorf("a policy cannot refer to another document, such as %s", configparse.Quote(path.Base(ref)))
	}
	err := compiler.AddResource(location, bytes.NewReader(data))
	if err == nil {
		p.schema, err = compiler.Compile(location)
	}
	if invalid, ok := errors.AsType[*jsonschema.ValidationError](err); ok {
		first := failures(invalid)[0]
		return nil, fmt.Errorf("it is not a JSON Schema: at %s, %s", cmp.Or(first.InstanceLocation, "/"), describe(first, first))
	} else if failed, ok := errors.AsType[*jsonschema.SchemaError](err); ok {
		return nil, failed.Err
	}
	return p, err
}

// Check returns an error for each way in which a cache breaks the policy. A
// template with wildcards counts as a cache, since it becomes one as it is.
func (p *Policy) Check(config *templates.Config) configparse.Diagnostics {
	var diags configparse.Diagnostics
	for def := range config.Definitions() {
		if def.Template && !strings.ContainsAny(def.Name, "*?") || len(config.Problems(def.Name)) > 0 {
			continue
		}
		in := newInstance(def)
		err := p.schema.Validate(in.root)
		invalid, ok := errors.AsType[*jsonschema.ValidationError](err)
		if err != nil && !ok {
			diags.Add(configparse.Error, "policy", def.Pos, "the policy cannot be applied to %s: %v", configparse.Quote(def.Name), err)
		} else if ok {
			for _, failure := range failures(invalid) {
				p.report(failure, def, in, &diags)
			}
		}
	}
	return diags
}

func (p *Policy) report(failure *jsonschema.ValidationError, def *schema.Definition, in *instance, ds *configparse.Diagnostics) {
	subject := "it"
	if failure.InstanceLocation != "" {
		subject = dotted(failure.InstanceLocation)
	}
	severity, verb := configparse.Error, "breaks"
	if in.dependsOnUnknown(failure) {
		severity, verb = configparse.Warning, "may break"
	}
	origin := in.originOf(failure.InstanceLocation)
	d := ds.Add(severity, "policy", origin.pos, "%s %s the policy: %s: %s", configparse.Quote(def.Name), verb, subject, describe(failure, failure))
	if d.Hint = p.description(failure.AbsoluteKeywordLocation); origin.from != def.Name {
		d.See(def.Pos, configparse.Quote(def.Name)+" inherits it here")
	}
}

// failures returns the causes that each need mending. The branches of a choice
// are one cause: the library would blame an arbitrary one.
func failures(err *jsonschema.ValidationError) []*jsonschema.ValidationError {
	if keyword := path.Base(err.KeywordLocation); len(err.Causes) == 0 || keyword == "anyOf" || keyword == "oneOf" {
		return []*jsonschema.ValidationError{err}
	}
	var all []*jsonschema.ValidationError
	for _, cause := range err.Causes {
		all = append(all, failures(cause)...)
	}
	slices.SortStableFunc(all, func(a, b *jsonschema.ValidationError) int {
		return cmp.Or(cmp.Compare(a.InstanceLocation, b.InstanceLocation), cmp.Compare(a.KeywordLocation, b.KeywordLocation))
	})
	return all
}

// describe says what err wants, naming the settings that lie below the one which top is about.
func describe(err, top *jsonschema.ValidationError) string {
	if len(err.Causes) == 0 {
		if below := strings.TrimPrefix(err.InstanceLocation, top.InstanceLocation); below != "" {
			return dotted(below) + ": " + err.Message
		}
		return err.Message
	}
	var branches []string
	for _, cause := range err.Causes {
		var wants []string
		for _, f := range failures(cause) {
			wants = append(wants, describe(f, top))
		}
		branches = append(branches, strings.Join(wants, " and "))
	}
	return strings.Join(branches, ", or ")
}

func dotted(pointer string) string {
	return strings.ReplaceAll(strings.TrimPrefix(pointer, "/"), "/", ".")
}

// description returns the nearest one above a keyword, where the policy's author says why.
func (p *Policy) description(keyword string) string {
	_, pointer, _ := strings.Cut(keyword, "#")
	nearest, at := "", p.source
	for token := range strings.SplitSeq(strings.TrimPrefix(pointer, "/"), "/") {
		token, _ = url.PathUnescape(token)
		switch v := at.(type) {
		case map[string]any:
			if text, ok := v["description"].(string); ok {
				nearest = text
			}
			at = v[strings.NewReplacer("~1", "/", "~0", "~").Replace(token)]
		case []any:
			if i, err := strconv.Atoi(token); err == nil && i >= 0 && i < len(v) {
				at = v[i]
			}
		}
	}
	return nearest
}
