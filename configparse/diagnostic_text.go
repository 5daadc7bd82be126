package configparse

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode"

	"github.com/gridform/gridform/schema"
)

// WriteText prints each diagnostic with its source line.
func (ds Diagnostics) WriteText(w io.Writer) error {
	p := printer{Writer: bufio.NewWriter(w), lines: map[*schema.Source][]string{}}
	for _, d := range ds {
		p.headline(d.Pos, fmt.Sprintf("%s: %s [%s]", d.Severity, d.Message, d.Code))
		p.excerpt(d.Pos)
		if d.Hint != "" {
			fmt.Fprintf(p, "  hint: %s\n", printable(d.Hint))
		}
		for _, r := range d.Places() {
			p.headline(r.Pos, "note: "+r.Message)
			p.excerpt(r.Pos)
		}
	}
	return p.Flush()
}

// Places returns the related places, and then the includes that led to the problem.
func (d Diagnostic) Places() []Related {
	places := d.Related[:len(d.Related):len(d.Related)]
	for s := d.Pos.Source; s != nil && s.IncludedAt.Source != nil; s = s.IncludedAt.Source {
		places = append(places, Related{"included here", s.IncludedAt})
	}
	return places
}

// MarshalJSON writes the form that `gridform validate --format json` prints.
func (d Diagnostic) MarshalJSON() ([]byte, error) {
	type place struct {
		Message string `json:"message"`
		File    string `json:"file"`
		Line    int    `json:"line"`
		Column  int    `json:"column"`
	}
	var related []place
	for _, r := range d.Places() {
		related = append(related, place{r.Message, r.Pos.File(), r.Pos.Line, r.Pos.Column})
	}
	return json.Marshal(struct {
		Severity Severity `json:"severity"`
		Code     string   `json:"code"`
		place
		Hint    string  `json:"hint"`
		Related []place `json:"related,omitempty"`
	}{d.Severity, d.Code, place{d.Message, d.Pos.File(), d.Pos.Line, d.Pos.Column}, d.Hint, related})
}

type printer struct {
	*bufio.Writer
	lines map[*schema.Source][]string
}

func (p printer) headline(pos schema.Position, text string) {
	if where := pos.String(); where != "" {
		text = where + ": " + text
	}
	fmt.Fprintln(p, printable(text))
}

func (p printer) excerpt(pos schema.Position) {
	if pos.Source == nil || pos.Line == 0 {
		return
	}
	if p.lines[pos.Source] == nil {
		p.lines[pos.Source] = strings.Split(pos.Source.Text, "\n")
	}
	if pos.Line > len(p.lines[pos.Source]) {
		return
	}
	text, caret := excerpt(p.lines[pos.Source][pos.Line-1], pos.Column)
	fmt.Fprintf(p, "%6d | %s\n       | %s^\n", pos.Line, text, strings.Repeat(" ", caret))
}

// excerpt returns the part of a line around a column, fit to be shown, and the
// number of characters before the column.
func excerpt(line string, column int) (text string, caret int) {
	// Secrets are looked for well beyond what is shown, but not in the whole of a minified file.
	const shown, searched = 80, 4096
	at := len(line)
	for i := range line {
		if column--; column <= 0 {
			at = i
			break
		}
	}
	start := max(at-searched, 0)
	line, at = maskSecrets(line[start:min(at+searched, len(line))], at-start)
	before, after := []rune(printable(line[:at])), []rune(printable(line[at:]))
	if len(before) > shown {
		before = append([]rune("…"), before[len(before)-shown:]...)
	}
	if len(after) > shown {
		after = append(after[:shown], '…')
	}
	return strings.TrimRight(string(before)+string(after), " "), len(before)
}

const (
	secretWord  = `[\w.-]*(?:passw(?:or)?d|pwd|secret|credential|clear-?text|masked|token|(?:access|private)[_.-]?key|auth[_-]?value)[\w.-]*`
	quotedValue = `"((?:[^"\\]|\\.)*)|'([^']*)`
)

// A line with a syntax error has no tree to say what in it is a secret, so these
// go by the look of the text. Each group that matches is a secret.
var secretsInText = []*regexp.Regexp{
	regexp.MustCompile(`(?i)` + secretWord + `["']?\s*[=:]\s*(?:` + quotedValue + `|([^\s{\["'][^\n]*))`),
	regexp.MustCompile(`(?i)name\s*=\s*["']` + secretWord + `["']\s*(?:>([^<]*)|value\s*=\s*(?:` + quotedValue + `))`),
	regexp.MustCompile(`(?:://[^:/@\s"']*:|:thin:[^/@\s"']+/)([^\s"']*)@`),
}

// maskSecrets hides the secrets in line, and moves the offset at along with the text.
func maskSecrets(line string, at int) (string, int) {
	for _, pattern := range secretsInText {
		matches := pattern.FindAllStringSubmatchIndex(line, -1)
		for i := len(matches) - 1; i >= 0; i-- {
			for group := matches[i][2:]; len(group) > 0; group = group[2:] {
				from, to := group[0], group[1]
				if from == to {
					continue
				}
				line = line[:from] + schema.Mask + line[to:]
				if at > from {
					at = max(from, at-(to-from)+len(schema.Mask))
				}
			}
		}
	}
	return line, min(at, len(line))
}

// printable keeps a user's text from moving the cursor or starting a line.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case !unicode.IsGraphic(r):
			return unicode.ReplacementChar
		}
		return r
	}, s)
}
