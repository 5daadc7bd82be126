//go:build conformance

package judge

import (
	"regexp"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// This file has the questions by which the list tells a difference's kind.

func (d difference) refusal(pattern string) bool {
	return d.path == "" && regexp.MustCompile(pattern).MatchString(d.theirs)
}

func (d difference) value(pattern string) bool {
	return regexp.MustCompile(pattern).MatchString(d.path)
}

func (d difference) said(severity configparse.Severity, code string) bool {
	return slices.ContainsFunc(d.diags, func(e configparse.Diagnostic) bool { return e.Severity == severity && e.Code == code })
}

func (d difference) anyCache(test func(*schema.Definition) bool) bool {
	return d.files != nil && slices.ContainsFunc(slices.Collect(d.files.Config.Definitions()), test)
}

func (d difference) olderThan(version string) bool {
	namespace := d.files.Settings.Namespace
	stated, err := schema.ParseVersion(namespace[strings.LastIndexByte(namespace, ':')+1:])
	limit, _ := schema.ParseVersion(version)
	return err == nil && stated < limit
}

// anyAncestor takes a def that may be nil.
func anyAncestor(def *schema.Definition, test func(*schema.Definition) bool) bool {
	for def != nil && def.Parent != nil {
		if def = def.Parent; test(def) {
			return true
		}
	}
	return false
}

// written returns a setting as def's own declaration has it, or nil.
func (d difference) written(def *schema.Definition, path string) *schema.Attr {
	i := slices.IndexFunc(d.files.Caches, func(n *schema.Node) bool { return n.Text("name") == def.Name })
	return d.files.Caches[i].Get(path).Attr
}

// anyWritten reports whether def or an ancestor writes a setting, with that value unless it is "".
func (d difference) anyWritten(def *schema.Definition, path, value string) bool {
	writes := func(def *schema.Definition) bool {
		a := d.written(def, path)
		return a != nil && (value == "" || a.Value == value)
	}
	return def != nil && (writes(def) || anyAncestor(def, writes))
}

// mergedTwice reports whether an ancestor is declared before def, and has a parent with children in the element.
func mergedTwice(def *schema.Definition, element string) bool {
	return anyAncestor(def, func(a *schema.Definition) bool {
		return a.Pos.Line < def.Pos.Line && anyAncestor(a, func(b *schema.Definition) bool {
			return b.Find(element) != nil && len(b.Find(element).Children) > 0
		})
	})
}

// overridesShorthand reports whether def's key or value encoding is set below an ancestor that sets both at once.
func (d difference) overridesShorthand(def *schema.Definition) bool {
	return anyAncestor(def, func(a *schema.Definition) bool {
		return d.written(a, "encoding.media-type") != nil && slices.ContainsFunc([]string{"key", "value"}, func(part string) bool {
			return def.Get("encoding."+part+".media-type").Attr.From != a.Name
		})
	})
}
