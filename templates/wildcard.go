package templates

import (
	"strings"
	"unicode/utf8"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

func isWildcard(name string) bool { return strings.ContainsAny(name, "*?") }

// matchGlob reports whether name matches a pattern in which * is any text and ?
// is one character. Only the last * is ever retried, so no pattern is slow.
func matchGlob(pattern, name string) bool {
	var afterStar, resume string
	starred := false
	for name != "" {
		p, patternSize := utf8.DecodeRuneInString(pattern)
		r, nameSize := utf8.DecodeRuneInString(name)
		switch {
		case p == '*':
			pattern = pattern[1:]
			starred, afterStar, resume = true, pattern, name
		case pattern != "" && (p == '?' || p == r):
			pattern, name = pattern[patternSize:], name[nameSize:]
		case starred:
			_, skip := utf8.DecodeRuneInString(resume)
			resume = resume[skip:]
			pattern, name = afterStar, resume
		default:
			return false
		}
	}
	return strings.Trim(pattern, "*") == ""
}

func listNames(defs []*schema.Definition) string {
	const shown = 5
	var names []string
	for _, d := range defs[:min(len(defs), shown)] {
		names = append(names, configparse.Quote(d.Name))
	}
	if len(defs) > shown {
		names = append(names, "others")
	}
	if len(names) == 1 {
		return names[0]
	}
	return strings.Join(names[:len(names)-1], ", ") + " and " + names[len(names)-1]
}
