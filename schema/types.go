package schema

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Kind is the syntax of a value.
type Kind uint8

// The kinds of value. Each has one canonical text, so equal values compare equal.
const (
	KindString    Kind = iota
	KindBool           // true or false
	KindInt            // decimal
	KindFloat          // the shortest decimal
	KindDuration       // milliseconds
	KindSize           // bytes
	KindEnum           // spelled as declared
	KindList           // items separated by one space
	KindMediaType      // type/subtype; name=value
)

func (k Kind) String() string {
	return [...]string{"text", "boolean", "integer", "number", "duration", "size", "choice", "list", "media type"}[k]
}

// Type is the set of values that an attribute takes.
type Type struct {
	Kind Kind
	// Min and Max bound the numeric kinds.
	Min, Max int64
	// Values are the choices of an enumeration or, if any, a list's items.
	Values []string
	// Synonyms map other spellings to one of Values.
	Synonyms map[string]string
}

func typeOf(k Kind) Type { return Type{Kind: k, Min: math.MinInt64, Max: math.MaxInt64} }

// ValueError says why a text is not a value of a type. It never quotes the
// text, which may be a secret.
type ValueError struct {
	// Problem completes the sentence "the value …".
	Problem string
	Hint    string
}

func (e *ValueError) Error() string { return e.Problem }

// Parse returns the canonical form of s. Its error is a *ValueError.
func (t Type) Parse(s string) (string, error) {
	if t.Kind == KindString {
		return s, nil
	}
	canonical, problem := t.parse(strings.TrimSpace(s))
	if problem != nil {
		return "", problem
	}
	return canonical, nil
}

func (t Type) parse(s string) (string, *ValueError) {
	if s == "" && t.Kind != KindList {
		return "", &ValueError{Problem: "is empty", Hint: "give a value, or leave the setting out"}
	}
	switch t.Kind {
	case KindBool:
		return parseBool(s)
	case KindInt:
		return t.bounded(parseInt(s))
	case KindDuration:
		return t.bounded(durationUnits.parse(s))
	case KindSize:
		return t.bounded(sizeUnits.parse(s))
	case KindFloat:
		return t.parseFloat(s)
	case KindEnum:
		return t.parseEnum(s)
	case KindList:
		return t.parseList(s)
	default:
		return parseMediaType(s)
	}
}

func (t Type) bounded(n int64, problem *ValueError) (string, *ValueError) {
	switch {
	case problem != nil:
		return "", problem
	case n < t.Min:
		return "", &ValueError{Problem: fmt.Sprintf("is below the minimum of %d", t.Min)}
	case n > t.Max:
		return "", &ValueError{Problem: fmt.Sprintf("is above the maximum of %d", t.Max)}
	}
	return strconv.FormatInt(n, 10), nil
}

func parseBool(s string) (string, *ValueError) {
	switch strings.ToLower(s) {
	case "true", "yes", "y", "on":
		return "true", nil
	case "false", "no", "n", "off":
		return "false", nil
	}
	return "", &ValueError{Problem: "is not a boolean", Hint: "write true or false"}
}

func (t Type) parseFloat(s string) (string, *ValueError) {
	// Java reads a type suffix, and files rely on it.
	f, err := strconv.ParseFloat(strings.TrimRight(s, "fFdD"), 64)
	switch {
	case err != nil || math.IsNaN(f) || math.IsInf(f, 0) || strings.ContainsAny(s, "xX_"):
		return "", numberProblem(s, "is not a number", "")
	case f < float64(t.Min):
		return "", &ValueError{Problem: fmt.Sprintf("is below the minimum of %d", t.Min)}
	case f > float64(t.Max):
		return "", &ValueError{Problem: fmt.Sprintf("is above the maximum of %d", t.Max)}
	}
	return strconv.FormatFloat(f, 'f', -1, 64), nil
}

func (t Type) parseEnum(s string) (string, *ValueError) {
	if slices.Contains(t.Values, s) {
		return s, nil
	}
	same := func(v string) bool {
		return strings.EqualFold(strings.ReplaceAll(v, "-", "_"), strings.ReplaceAll(s, "-", "_"))
	}
	if i := slices.IndexFunc(t.Values, same); i >= 0 {
		return t.Values[i], nil
	}
	for old, current := range t.Synonyms {
		if same(old) {
			return current, nil
		}
	}
	return "", &ValueError{Problem: "is not one of " + strings.Join(t.Values, ", "), Hint: DidYouMean(s, t.Values)}
}

func (t Type) parseList(s string) (string, *ValueError) {
	items := strings.Fields(s)
	if len(t.Values) > 0 {
		for i, item := range items {
			canonical, problem := t.parseEnum(item)
			if problem != nil {
				problem.Problem = "has an item that " + problem.Problem
				if strings.Contains(item, ",") {
					problem = &ValueError{Problem: "has a comma", Hint: "separate the items with spaces"}
				}
				return "", problem
			}
			items[i] = canonical
		}
	}
	return strings.Join(items, " "), nil
}

// mime.ParseMediaType is too strict: Infinispan's parameters hold Java type names such as "[B".
var mediaTypeSyntax = regexp.MustCompile(`^[\w.+*-]+/[\w.+*-]+$`)

func parseMediaType(s string) (string, *ValueError) {
	fields := strings.Split(s, ";")
	canonical := []string{strings.ToLower(strings.TrimSpace(fields[0]))}
	if !mediaTypeSyntax.MatchString(canonical[0]) {
		return "", &ValueError{Problem: "is not a media type", Hint: "write type/subtype, such as text/plain or application/x-protostream"}
	}
	for _, param := range fields[1:] {
		if strings.TrimSpace(param) == "" {
			continue
		}
		name, value, ok := strings.Cut(param, "=")
		if !ok || strings.ContainsAny(param, "\r\n") {
			return "", &ValueError{Problem: "has a malformed parameter", Hint: "write it as in text/plain; charset=UTF-8"}
		}
		canonical = append(canonical, strings.TrimSpace(name)+"="+strings.TrimSpace(value))
	}
	return strings.Join(canonical, "; "), nil
}
