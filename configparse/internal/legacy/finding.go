package legacy

import "github.com/gridform/gridform/schema"

// Finding is a problem in an old file: a warning, unless it is an Error.
type Finding struct {
	Error               bool
	Code, Message, Hint string
	Pos                 schema.Position
}

func (t *translator) report(f Finding) {
	if !t.reported[f] {
		t.reported[f] = true
		t.findings = append(t.findings, f)
	}
}

func (t *translator) warn(code string, pos schema.Position, message, hint string) {
	t.report(Finding{Code: code, Pos: pos, Message: message, Hint: hint})
}

func (t *translator) fail(code string, pos schema.Position, message, hint string) {
	t.report(Finding{Error: true, Code: code, Pos: pos, Message: message, Hint: hint})
}

func loss(what, why string, pos schema.Position) Finding {
	return Finding{Code: "not-carried-over", Pos: pos, Message: what + " is not carried over: " + why}
}

func (t *translator) lose(what, why string, pos schema.Position) { t.report(loss(what, why, pos)) }

// drop removes an attribute, if n has it, as one that is not carried over.
func (t *translator) drop(n *schema.Node, name, why string) {
	if a := n.Attr(name); a != nil {
		t.lose(name+" of "+n.Name, why, a.Pos)
		n.Unset(name)
	}
}

func (t *translator) reportMisfits() {
	for _, f := range t.misfits {
		if !t.fitted[f.Pos] {
			t.fitted[f.Pos] = true
			t.report(f)
		}
	}
}
