package configparse

import (
	"errors"
	"io"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/gridform/gridform/schema"
)

// yamlReader does the checks that yaml.v3 skips when it decodes into a Node:
// alias cycles and alias explosion.
type yamlReader struct {
	*parser
	src       *schema.Source
	expanding []*yaml.Node
}

// readYAML returns the documents that are not empty, and none after an error.
func (p *parser) readYAML(src *schema.Source) []*value {
	r := &yamlReader{parser: p, src: src}
	var docs []*value
	for decoder := yaml.NewDecoder(strings.NewReader(src.Text)); ; {
		var doc yaml.Node
		if err := decoder.Decode(&doc); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			r.reportSyntax(err)
			return nil
		}
		v := r.value(doc.Content[0], 0)
		switch {
		case v == nil:
			return nil
		case v.kind == null:
		default:
			docs = append(docs, v)
			if len(v.fields) > 0 {
				v.fields[0].comments = append(yamlComments(doc.HeadComment), v.fields[0].comments...)
			}
			v.endComments = append(v.endComments, yamlComments(doc.FootComment)...)
		}
	}
	if docs == nil {
		p.reportEmpty(src)
	}
	return docs
}

func (r *yamlReader) position(n *yaml.Node) schema.Position {
	return schema.Position{Source: r.src, Line: n.Line, Column: n.Column}
}

// value returns nil after an error.
func (r *yamlReader) value(n *yaml.Node, depth int) *value {
	v := &value{pos: r.position(n)}
	if !r.spend(v.pos, depth) {
		return nil
	}
	switch n.Kind {
	case yaml.AliasNode:
		return r.alias(n, depth)
	case yaml.MappingNode:
		return r.mapping(v, n, depth)
	case yaml.SequenceNode:
		v.kind = sequence
		for _, c := range n.Content {
			item := r.value(c, depth+1)
			if item == nil {
				return nil
			}
			if len(item.fields) > 0 {
				item.fields[0].comments = append(yamlComments(c.HeadComment), item.fields[0].comments...)
			}
			v.items = append(v.items, item)
		}
	default:
		if v.kind, v.text = scalar, n.Value; n.Tag == "!!null" {
			v.kind, v.text = null, ""
		} else if !strings.HasPrefix(n.Tag, "!!") {
			r.errorf("syntax", v.pos, "invalid YAML: the tag %s means nothing here", Quote(n.Tag)).WithHint("quote a value that starts with !")
		}
		if r.bytes += len(v.text); r.bytes > maxTotalSize {
			r.exceed(v.pos, "with its aliases expanded, the file is larger than the limit of %d MiB", maxTotalSize>>20)
			return nil
		}
	}
	return v
}

func (r *yamlReader) alias(n *yaml.Node, depth int) *value {
	if slices.Contains(r.expanding, n.Alias) {
		r.errorf("syntax", r.position(n), "invalid YAML: the anchor %s contains itself", Quote(n.Value))
		return nil
	}
	r.expanding = append(r.expanding, n.Alias)
	defer func() { r.expanding = r.expanding[:len(r.expanding)-1] }()
	return r.value(n.Alias, depth)
}

func (r *yamlReader) mapping(v *value, n *yaml.Node, depth int) *value {
	v.kind = mapping
	var merged []field
	var pending []string
	for pair := range slices.Chunk(n.Content, 2) {
		key, val := r.value(pair[0], depth+1), r.value(pair[1], depth+1)
		switch {
		case key == nil || val == nil:
			return nil
		case key.kind != scalar && key.kind != null:
			r.errorf("syntax", key.pos, "invalid YAML: a key must be text, and this is %s", key.kind).
				WithHint("quote a value that starts with { or [")
			return nil
		case pair[0].Tag == "!!merge":
			merged = append(merged, r.mergedFields(val)...)
			continue
		case key.kind == null:
			key.text = pair[0].Value // a cache may be named null
		}
		comments := slices.Concat(pending, yamlComments(pair[0].HeadComment, pair[0].LineComment, pair[1].LineComment))
		v.fields = append(v.fields, field{key.text, key.pos, val, comments})
		pending = yamlComments(pair[0].FootComment, pair[1].FootComment)
	}
	v.endComments = pending
	if len(merged) > 0 {
		v.fields = withMerged(v.fields, merged)
	}
	return v
}

// mergedFields returns the fields that a << key brings.
func (r *yamlReader) mergedFields(v *value) []field {
	sources := v.items
	if v.kind != sequence {
		sources = []*value{v}
	}
	var fields []field
	for _, source := range sources {
		if source.kind != mapping {
			r.errorf("syntax", source.pos, "invalid YAML: << merges maps, and this is %s", source.kind)
		}
		fields = append(fields, source.fields...)
	}
	return fields
}

// withMerged adds the fields whose keys are new. Spellings of one setting are one key.
func withMerged(own, merged []field) []field {
	canonical := func(f field) string {
		if f.value.kind == mapping && len(f.value.fields) == 1 && strings.Contains(kebab(f.value.fields[0].key), "-cache") {
			return f.key // a cache's name
		}
		return kebab(f.key)
	}
	seen := map[string]bool{}
	for _, f := range own {
		seen[canonical(f)] = true
	}
	for _, f := range merged {
		if !seen[canonical(f)] {
			seen[canonical(f)] = true
			own = append(own, f)
		}
	}
	return own
}

func yamlComments(blocks ...string) []string {
	var comments []string
	for _, block := range blocks {
		for line := range strings.Lines(block) {
			if text, ok := strings.CutPrefix(strings.TrimSpace(line), "#"); ok {
				comments = append(comments, text)
			}
		}
	}
	return comments
}
