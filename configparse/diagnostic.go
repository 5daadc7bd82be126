package configparse

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/gridform/gridform/schema"
)

// Severity says how much a diagnostic matters.
type Severity string

// The severities.
const (
	Error   Severity = "error"   // the configuration cannot be used
	Warning Severity = "warning" // it can, but may not do what was meant
	Notice  Severity = "notice"  // it can, and a part of it does nothing here
)

// Diagnostic is one problem in a configuration.
type Diagnostic struct {
	Severity Severity
	// Code names the kind of problem, and never changes.
	Code    string
	Message string
	Hint    string
	Pos     schema.Position
	Related []Related
}

// Related is another place that has a part in a problem.
type Related struct {
	Message string
	Pos     schema.Position
}

// WithHint sets what to do about the problem.
func (d *Diagnostic) WithHint(hint string) *Diagnostic {
	d.Hint = hint
	return d
}

// See adds a related place, unless it is unknown or the problem's own.
func (d *Diagnostic) See(pos schema.Position, message string) *Diagnostic {
	if pos.Line != 0 && pos != d.Pos {
		d.Related = append(d.Related, Related{message, pos})
	}
	return d
}

func (d Diagnostic) String() string {
	s := d.Message
	if where := d.Pos.String(); where != "" {
		s = where + ": " + s
	}
	if d.Hint != "" {
		s += " (" + d.Hint + ")"
	}
	return printable(s)
}

// Diagnostics is a list of problems. As an error, it tells of its errors.
type Diagnostics []Diagnostic //nolint:errname // most lists hold no error

// Add appends a diagnostic and returns it, valid until the next Add.
func (ds *Diagnostics) Add(severity Severity, code string, pos schema.Position, format string, args ...any) *Diagnostic {
	*ds = append(*ds, Diagnostic{Severity: severity, Code: code, Pos: pos, Message: fmt.Sprintf(format, args...)})
	return &(*ds)[len(*ds)-1]
}

// Count returns how many have that severity.
func (ds Diagnostics) Count(severity Severity) int {
	n := 0
	for i := range ds {
		if ds[i].Severity == severity {
			n++
		}
	}
	return n
}

// Err returns ds if it holds an error, and otherwise nil.
func (ds Diagnostics) Err() error {
	if ds.Count(Error) == 0 {
		return nil
	}
	return ds
}

func (ds Diagnostics) Error() string {
	const shown = 10
	var lines []string
	for _, d := range ds {
		if d.Severity == Error && len(lines) < shown {
			lines = append(lines, d.String())
		}
	}
	if more := ds.Count(Error) - shown; more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more errors", more))
	}
	return strings.Join(lines, "\n")
}

// Sorted returns the diagnostics in the order of their files and lines, without
// repeats, and with at most 1,000 of each severity.
func (ds Diagnostics) Sorted() Diagnostics {
	files := map[string]int{}
	for _, d := range ds {
		if _, seen := files[d.Pos.File()]; !seen {
			files[d.Pos.File()] = len(files)
		}
	}
	sorted := slices.Clone(ds)
	slices.SortStableFunc(sorted, func(a, b Diagnostic) int {
		return cmp.Or(files[a.Pos.File()]-files[b.Pos.File()], a.Pos.Line-b.Pos.Line, a.Pos.Column-b.Pos.Column)
	})
	type identity struct{ where, code, message string }
	seen, counts := map[identity]bool{}, map[Severity]int{}
	var out Diagnostics
	for _, d := range sorted {
		id := identity{d.Pos.String(), d.Code, d.Message}
		if seen[id] {
			continue
		}
		if counts[d.Severity]++; counts[d.Severity] <= maxDiagnostics {
			seen[id] = true
			out = append(out, d)
		} else if counts[d.Severity] == maxDiagnostics+1 {
			out.Add(d.Severity, "too-many-problems", d.Pos, "only the first %d %ss are listed", maxDiagnostics, d.Severity)
		}
	}
	return out
}

// Quote returns a user's text as a message shows it: quoted, escaped, with no
// password of a URL, and cut short if it is long.
func Quote(s string) string {
	const longest = 100
	s = schema.MaskURLs(s)
	if utf8.RuneCountInString(s) > longest {
		s = string([]rune(s)[:longest]) + "…"
	}
	return strconv.Quote(s)
}
