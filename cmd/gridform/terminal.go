package main

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/gridform/gridform/configparse"
)

// plain quotes a user's text if it could disturb a terminal or a table.
func plain(text string) string {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return fmt.Sprintf("%q", text)
	}
	return text
}

// plainLines is like plain for each line of a text, and lets tabs and the ends of lines be.
func plainLines(text string) string {
	lines := strings.Split(strings.ReplaceAll(text, "\r\n", "\n"), "\n")
	for i, line := range lines {
		if spaced := strings.ReplaceAll(line, "\t", " "); plain(spaced) != spaced {
			lines[i] = plain(line)
		}
	}
	return strings.Join(lines, "\n")
}

// laterControls are the control characters that JSON may leave as they are, though a terminal obeys them.
var laterControls = regexp.MustCompile(`[\x7f-\x9f]`)

// plainJSON escapes those, which leaves the meaning as it is.
func plainJSON(text string) string {
	return laterControls.ReplaceAllStringFunc(text, func(c string) string { return fmt.Sprintf(`\u%04x`, []rune(c)[0]) })
}

// writeDocument gives a pipe or a file a user's bytes as they are, and a terminal whole lines that are safe.
func writeDocument(w io.Writer, data []byte) (err error) {
	if isTerminal(w) {
		_, err = fmt.Fprintln(w, strings.TrimSuffix(plainLines(string(data)), "\n"))
	} else {
		_, err = w.Write(data)
	}
	return err
}

// table aligns rows of users' text.
type table struct{ *tabwriter.Writer }

func newTable(w io.Writer) table { return table{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)} }

func (t table) row(cells ...any) {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		texts[i] = plain(fmt.Sprint(cell))
	}
	fmt.Fprintln(t, strings.Join(texts, "\t"))
}

func isTerminal(stream any) bool {
	f, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// takesEscapes reports whether w is a terminal that can move its cursor.
func takesEscapes(w io.Writer) bool {
	return isTerminal(w) && os.Getenv("TERM") != "dumb" && enableEscapes(w.(*os.File))
}

// The colours, as parameters of the escape sequence.
const (
	red    = "1;31"
	yellow = "1;33"
	cyan   = "1;36"
)

func takesColour(w io.Writer) bool { return os.Getenv("NO_COLOR") == "" && takesEscapes(w) }

// paint colours text that is for w, if that is welcome there.
func paint(w io.Writer, colour, text string) string {
	if !takesColour(w) {
		return text
	}
	return "\x1b[" + colour + "m" + text + "\x1b[0m"
}

// severityInHeadline passes over excerpts and hints, which are indented or numbered.
var severityInHeadline = regexp.MustCompile(`(?m)^(\S.*?: )??(error|warning|notice):(.* \[[\w-]+\])$`)

// writeDiagnostics colours the severities.
func writeDiagnostics(w io.Writer, diags configparse.Diagnostics) error {
	if !takesColour(w) {
		return diags.WriteText(w)
	}
	var text strings.Builder
	_ = diags.WriteText(&text) // a Builder does not fail
	colours := map[string]string{"error": red, "warning": yellow, "notice": cyan}
	_, err := io.WriteString(w, severityInHeadline.ReplaceAllStringFunc(text.String(), func(line string) string {
		parts := severityInHeadline.FindStringSubmatch(line)
		return parts[1] + paint(w, colours[parts[2]], parts[2]+":") + parts[3]
	}))
	return err
}
