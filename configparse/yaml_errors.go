package configparse

import (
	"errors"
	"io"
	"regexp"
	"sort"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/gridform/gridform/schema"
)

var (
	yamlErrorLine     = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)
	unquotedWildcard  = regexp.MustCompile(`(^\s*(- )?|: +)\*`)
	placeholderInFlow = regexp.MustCompile(`[{\[][^"']*\$\{`)
)

// reportSyntax places and explains an error of yaml.v3, which has no column and
// whose line is often that of the enclosing map.
func (r *yamlReader) reportSyntax(err error) {
	prefix := yamlErrorLine.FindStringSubmatch(err.Error())
	message, stated := err.Error(), 1
	if prefix != nil {
		message = message[len(prefix[0]):]
		stated, _ = strconv.Atoi(prefix[1])
	}
	if strings.Contains(message, "exceeded max depth") {
		r.exceed(schema.Position{Source: r.src, Line: max(stated, 1), Column: 1}, "the nesting is deeper than the limit of %d levels", maxDepth)
		return
	}
	lines := strings.SplitAfter(strings.TrimSuffix(r.src.Text, "\n"), "\n")
	number := faultyLine(lines, max(stated, 1), err)
	line := lines[number-1]
	indent := len(line) - len(strings.TrimLeft(line, " "))
	hint := ""
	switch {
	case strings.HasPrefix(line[indent:], "\t"):
		message, hint = "a tab indents the line", "indent with spaces"
	case strings.HasPrefix(line, "```"):
		message, hint = "this line is a Markdown code fence", "remove it, and the one at the end"
	case strings.Contains(strings.Join(lines[max(number-2, 0):number], ""), "\u00a0"):
		message, hint = "this line or the one before has a no-break space (U+00A0)", "replace it with a plain space"
	case unquotedWildcard.MatchString(line) && !strings.Contains(line, "<<"):
		hint = `quote a name that starts with *, as in "*-cache"`
	case placeholderInFlow.MatchString(line):
		hint = `inside { } or [ ], quote a placeholder, as in "${name:default}"`
	case strings.Contains(message, "mapping values are not allowed"):
		hint = "check the indentation, and quote a value that holds a colon and a space"
	case strings.Contains(message, "did not find expected key"):
		hint = "indent the keys of one map alike"
	case strings.Contains(message, "cannot start any token"):
		hint = "quote a value that starts with @, ` or %"
	}
	r.errorf("syntax", schema.Position{Source: r.src, Line: number, Column: indent + 1}, "invalid YAML: %s", message).WithHint(hint)
}

// faultyLine returns the first line with which the text gives the same error.
func faultyLine(lines []string, stated int, err error) int {
	const longestSearched = 20_000 // lines; each step of the search parses again
	stated = min(stated, len(lines))
	if len(lines) > longestSearched {
		return stated
	}
	return stated + sort.Search(len(lines)-stated, func(i int) bool {
		decoder := yaml.NewDecoder(strings.NewReader(strings.Join(lines[:stated+i], "")))
		for {
			if got := decoder.Decode(new(yaml.Node)); got != nil {
				return !errors.Is(got, io.EOF) && got.Error() == err.Error()
			}
		}
	})
}
