package workspace

import (
	"strings"
	"unicode"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates/lsp/internal/text"
)

// Problem is a diagnostic of validate, placed in an editor's terms.
type Problem struct {
	configparse.Diagnostic
	// URI is empty for a problem that is in no file, or in one that cannot be read.
	URI string
	text.Span
	Shown protocol.Diagnostic
}

// Problems returns those of every configuration that b is in, whichever of their files they are in.
func (w *Workspace) Problems(b *Buffer) []Problem {
	var all []Problem
	for _, paths := range w.configurations(b) {
		all = append(all, w.verdicts.get(strings.Join(paths, "\x00"), func() []Problem { return w.validate(paths) })...)
	}
	return all
}

// Diagnostics returns what to show, by URI. Every buffer has an entry.
func (w *Workspace) Diagnostics() map[string][]protocol.Diagnostic {
	type identity struct {
		uri, message string
		start        int
	}
	seen, all := map[identity]bool{}, map[string][]protocol.Diagnostic{}
	for _, b := range w.buffers {
		all[b.URI] = []protocol.Diagnostic{}
	}
	for _, b := range w.buffers {
		for _, p := range w.Problems(b) {
			if p.URI == "" {
				p.URI = b.URI
			}
			if id := (identity{p.URI, p.Message, p.Start}); !seen[id] {
				seen[id], all[p.URI] = true, append(all[p.URI], p.Shown)
			}
		}
	}
	return all
}

func (w *Workspace) validate(paths []string) []Problem {
	var problems []Problem
	sources := w.sources()
	for _, d := range w.opts.Validate(w.files((*Buffer).unsaved), w.inputs(paths)) {
		p := Problem{Diagnostic: d, Shown: protocol.Diagnostic{
			Severity: new(severityOf(d.Severity)), Code: &protocol.IntegerOrString{Value: d.Code}, Source: new("gridform"), Message: d.Message,
		}}
		if d.Pos.Line != 0 {
			b := sources.buffer(d.Pos.Source)
			p.URI, p.Span = b.URI, b.token(d.Pos, isAboutName(d.Code))
			p.Shown.Range = b.Range(p.Span)
		} else if file := d.Pos.File(); file != "" {
			p.Shown.Message = file + ": " + d.Message
		}
		if d.Hint != "" {
			p.Shown.Message += "\nhint: " + d.Hint
		}
		if d.Code == "deprecated" || d.Code == "removed" {
			p.Shown.Tags = []protocol.DiagnosticTag{protocol.DiagnosticTagDeprecated}
		}
		for _, place := range d.Places() {
			p.Shown.RelatedInformation = append(p.Shown.RelatedInformation,
				protocol.DiagnosticRelatedInformation{Location: sources.locate(place.Pos), Message: place.Message})
		}
		problems = append(problems, p)
	}
	return problems
}

func severityOf(s configparse.Severity) protocol.DiagnosticSeverity {
	switch s {
	case configparse.Error:
		return protocol.DiagnosticSeverityError
	case configparse.Warning:
		return protocol.DiagnosticSeverityWarning
	default:
		return protocol.DiagnosticSeverityInformation
	}
}

// isAboutName reports whether a problem is with what something is called, and not with its value.
func isAboutName(code string) bool {
	switch code {
	case "unknown-attribute", "unknown-element", "unknown-root", "deprecated", "removed":
		return true
	}
	return false
}

// token returns what to underline for a position, which the parser gives only the start of.
func (b *Buffer) token(pos schema.Position, nameOnly bool) text.Span {
	start := b.At(pos.Line, pos.Column)
	end := start
	if tree := b.Tree().Focus(start); tree != nil {
		if n, inName := tree.At(start); n != nil && inName && nameOnly {
			end = n.Key.End
		} else if n != nil {
			end = max(n.Key.End, n.Literal.End)
		}
	}
	if end == start { // a word, then
		const longest = 80
		for i, r := range b.Content[start:] {
			if end = start + i; r == '\n' || i > 0 && unicode.IsSpace(r) || i >= longest {
				return text.Span{Start: start, End: end}
			}
		}
		end = len(b.Content)
	}
	return text.Span{Start: start, End: end}
}

// sources finds the text that the parser's positions are in.
type sources struct {
	w     *Workspace
	known map[*schema.Source]*Buffer
}

func (w *Workspace) sources() sources { return sources{w, map[*schema.Source]*Buffer{}} }

// buffer makes one for a file that is not open.
func (s sources) buffer(src *schema.Source) *Buffer {
	if s.known[src] == nil {
		if s.known[src] = s.w.bufferAt(src.Name); s.known[src] == nil {
			s.known[src] = NewBuffer(uriOf(src.Name), "", 0, src.Text)
		}
	}
	return s.known[src]
}

func (s sources) locate(pos schema.Position) protocol.Location {
	b := s.buffer(pos.Source)
	return protocol.Location{URI: b.URI, Range: b.Range(b.token(pos, true))}
}
