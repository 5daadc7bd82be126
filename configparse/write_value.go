package configparse

import (
	"bytes"
	"encoding/json"
	"strings"
	"unicode"

	"gopkg.in/yaml.v3"
)

func writeJSON(v *value) []byte {
	var compact, indented bytes.Buffer
	encoder := json.NewEncoder(&compact)
	encoder.SetEscapeHTML(false)
	appendJSON(&compact, encoder, v)
	if err := json.Indent(&indented, compact.Bytes(), "", "  "); err != nil {
		panic("configparse: wrote invalid JSON: " + err.Error())
	}
	return append(indented.Bytes(), '\n')
}

// appendJSON is by hand because a Go map keeps neither order nor repeated keys.
func appendJSON(b *bytes.Buffer, text *json.Encoder, v *value) {
	switch v.kind {
	case mapping:
		b.WriteByte('{')
		for i, f := range v.fields {
			if i > 0 {
				b.WriteByte(',')
			}
			appendJSON(b, text, textValue(f.key))
			b.WriteByte(':')
			appendJSON(b, text, f.value)
		}
		b.WriteByte('}')
	case sequence:
		b.WriteByte('[')
		for i, item := range v.items {
			if i > 0 {
				b.WriteByte(',')
			}
			appendJSON(b, text, item)
		}
		b.WriteByte(']')
	default:
		_ = text.Encode(v.text) // a string always encodes
	}
}

func writeYAML(v *value) []byte {
	unwrapLastItem(v)
	var b bytes.Buffer
	encoder := yaml.NewEncoder(&b)
	encoder.SetIndent(2)
	if err := encoder.Encode(yamlNode(v)); err != nil {
		panic("configparse: cannot write YAML: " + err.Error())
	}
	return b.Bytes()
}

// unwrapLastItem writes a list of one name at the very end as that name, since Infinispan fails on such a list.
func unwrapLastItem(v *value) {
	for len(v.fields) > 0 {
		v = v.fields[len(v.fields)-1].value
	}
	if len(v.items) == 1 && v.items[0].kind == scalar && v.items[0].text != "" {
		*v = *v.items[0]
	}
}

func yamlNode(v *value) *yaml.Node {
	switch v.kind {
	case mapping:
		if len(v.fields) == 0 {
			return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null", Value: "~"} // Infinispan does not read {}
		}
		n := &yaml.Node{Kind: yaml.MappingNode}
		for i, f := range v.fields {
			key := yamlText(f.key, 0)
			if f.key == "<<" || strings.Contains(f.key, "\n") {
				key.Style = yaml.DoubleQuotedStyle
			}
			comments := f.comments
			if len(f.value.fields) == 0 {
				comments = append(comments[:len(comments):len(comments)], f.value.endComments...)
			}
			if key.HeadComment = yamlComment(comments); i == len(v.fields)-1 {
				key.FootComment = yamlComment(v.endComments)
			}
			n.Content = append(n.Content, key, yamlNode(f.value))
		}
		return n
	case sequence:
		n := &yaml.Node{Kind: yaml.SequenceNode}
		for _, item := range v.items {
			c := yamlNode(item)
			if c.Tag == "!!null" {
				c = &yaml.Node{Kind: yaml.MappingNode} // a null item is no item
			}
			if len(c.Content) > 0 { // Infinispan fails on a comment after the dash
				c.HeadComment, c.Content[0].HeadComment = c.Content[0].HeadComment, ""
			}
			n.Content = append(n.Content, c)
		}
		return n
	default:
		if strings.ContainsAny(v.text, `\"`) && !strings.ContainsFunc(v.text, func(r rune) bool { return r == '\'' || !unicode.IsPrint(r) }) {
			return yamlText(v.text, yaml.SingleQuotedStyle) // Infinispan undoes no escapes within quotes
		}
		return yamlText(v.text, yaml.DoubleQuotedStyle)
	}
}

func yamlText(text string, style yaml.Style) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: strings.ToValidUTF8(text, "\uFFFD"), Style: style}
}

func yamlComment(comments []string) string {
	var lines []string
	for _, c := range comments {
		for line := range strings.Lines(strings.TrimSpace(c)) {
			lines = append(lines, strings.TrimSpace("# "+strings.TrimSpace(printable(line))))
		}
	}
	return strings.Join(lines, "\n")
}
