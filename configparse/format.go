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

// detect goes by the content, since extensions are often wrong. Only a brace
// needs the name: it opens JSON, and also YAML's flow style.
func detect(text string, named Format) Format {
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
