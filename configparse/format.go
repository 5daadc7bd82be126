package configparse

import (
	"path/filepath"
	"strings"
)

// Format is a syntax of configuration.
type Format string

// The formats.
const (
	XML  Format = "xml"
	JSON Format = "json"
	YAML Format = "yaml"
)

// FormatOf returns the format that a file's extension names, or "".
func FormatOf(path string) Format {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".xml":
		return XML
	case ".json":
		return JSON
	case ".yaml", ".yml":
		return YAML
	}
	return ""
}

// Spell returns a declared name as the format usually has it: max-idle, or in YAML maxIdle.
func (f Format) Spell(name string) string {
	if f == YAML {
		return camel(name)
	}
	return name
}

// Detect returns the format of a text. It goes by the content, since extensions are
// often wrong. Only a brace needs the named one: it opens JSON, and also YAML's flow style.
func Detect(text string, named Format) Format {
	text = strings.TrimSpace(text)
	switch {
	case strings.HasPrefix(text, "<"):
		return XML
	case strings.HasPrefix(text, "//"), strings.HasPrefix(text, "/*"):
		return JSON
	case strings.HasPrefix(text, "{") && named != YAML:
		return JSON
	case strings.HasPrefix(text, "{") && strings.HasPrefix(strings.TrimSpace(text[1:]), `"`) && isJSON(text):
		return JSON
	}
	return YAML
}
