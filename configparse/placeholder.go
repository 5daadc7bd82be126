package configparse

import (
	"fmt"
	"os"
	"strings"

	"github.com/gridform/gridform/schema"
)

// Scope gives placeholders their values. The zero value has none, and forbids the environment.
type Scope struct {
	Properties map[string]string
	// Env looks up the X of ${env.X}. If it is nil, such a placeholder is an error.
	Env func(name string) (string, bool)
	// Lenient makes a placeholder with no value a warning, for checking a file
	// away from where it will run.
	Lenient bool
	// OnUse, if set, is told each property that is asked for.
	OnUse func(name string)
}

// placeholderError is a Diagnostic without its place.
type placeholderError struct{ code, message, hint string }

const unresolved = "unresolved-placeholder"

// resolve returns the value of a with its placeholders replaced, or reports why it cannot.
func (s Scope) resolve(a *schema.Attr, ds *Diagnostics) (string, bool) {
	if a.Literal {
		return a.Value, true
	}
	text, problem := s.expand(a.Value, 0)
	if problem == nil {
		return text, true
	}
	severity := Error
	if s.Lenient && problem.code == unresolved {
		severity = Warning
	}
	ds.Add(severity, problem.code, a.Pos, "%s", problem.message).WithHint(problem.hint)
	return a.Value, false
}

// expand replaces the placeholders in text. What they give is not searched again.
func (s Scope) expand(text string, depth int) (string, *placeholderError) {
	var out strings.Builder
	for {
		before, body, after, found := cutPlaceholder(text)
		if !found && out.Len() == 0 && len(text) <= maxValueLength {
			return text, nil
		}
		out.WriteString(before)
		if found {
			value, problem := s.placeholder(body, depth)
			if problem != nil {
				return "", problem
			}
			out.WriteString(value)
		}
		if out.Len() > maxValueLength {
			return "", &placeholderError{code: "limit", message: fmt.Sprintf("the value is longer than the limit of %d MiB", maxValueLength>>20)}
		}
		if text = after; !found {
			return out.String(), nil
		}
	}
}

// cutPlaceholder parts text around its first complete ${body}.
func cutPlaceholder(text string) (before, body, after string, found bool) {
	start := strings.Index(text, "${")
	if start < 0 {
		return text, "", "", false
	}
	for i, open := start+2, 1; i < len(text); i++ {
		switch {
		case text[i] == '{' && text[i-1] == '$':
			open++
		case text[i] == '}':
			if open--; open == 0 {
				return text[:start], text[start+2 : i], text[i+1:], true
			}
		}
	}
	return text, "", "", false
}

func (s Scope) placeholder(body string, depth int) (string, *placeholderError) {
	switch body {
	case "":
		return "${}", nil
	case "/":
		return string(os.PathSeparator), nil
	case ":":
		return string(os.PathListSeparator), nil
	}
	if value, ok := s.Properties[body]; ok && strings.ContainsAny(body, ",:") {
		return value, nil
	}
	names, fallback, hasFallback := strings.Cut(body, ":")
	for name := range strings.SplitSeq(names, ",") {
		if value, ok, problem := s.lookup(strings.TrimSpace(name)); ok || problem != nil {
			return value, problem
		}
	}
	switch first, _, _ := strings.Cut(names, ","); {
	case !hasFallback && strings.HasPrefix(first, "env."):
		return "", &placeholderError{unresolved, "the placeholder " + Quote(names) + " has no value",
			"set that environment variable, or give a default after a colon"}
	case !hasFallback:
		return "", &placeholderError{unresolved, "the placeholder " + Quote(names) + " has no value",
			"set it with -D or -P, or give a default after a colon"}
	case depth == maxPlaceholderDepth:
		return "", &placeholderError{code: "limit", message: fmt.Sprintf("placeholders are nested deeper than the limit of %d", maxPlaceholderDepth)}
	}
	return s.expand(fallback, depth+1)
}

func (s Scope) lookup(name string) (string, bool, *placeholderError) {
	variable, isEnv := strings.CutPrefix(name, "env.")
	if isEnv && s.Env == nil {
		return "", false, &placeholderError{"environment-forbidden",
			"a configuration that is sent over an API cannot read the environment", "give the value itself"}
	}
	if s.OnUse != nil {
		s.OnUse(name)
	}
	value, ok := s.Properties[name]
	if !ok && isEnv {
		value, ok = s.Env(variable)
	}
	return value, ok, nil
}

// Pin returns a checked node with the placeholders resolved in the settings on
// which all nodes must agree. The other settings stay as written.
func Pin(n *schema.Node, s Scope) *schema.Node {
	n = n.Clone()
	s.pin(n)
	return n
}

func (s Scope) pin(n *schema.Node) {
	for i := range n.Attrs {
		if a := &n.Attrs[i]; a.Decl.Pinned && !a.Literal {
			// One that fails stays, for Evaluate to report.
			if text, problem := s.expand(a.Value, 0); problem == nil && text != a.Value {
				a.Value, a.Literal = text, true
			}
		}
	}
	for _, c := range n.Children {
		s.pin(c)
	}
}
