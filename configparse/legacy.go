package configparse

import (
	"github.com/gridform/gridform/configparse/internal/legacy"
	"github.com/gridform/gridform/schema"
)

// translateLegacy returns the root of an XML file in today's language, if it is in that of versions 5 and 6.
func (p *parser) translateLegacy(root *schema.Node) *schema.Node {
	root, findings := legacy.Translate(root, legacy.Text{Quote: Quote, Defaults: placeholderDefaults})
	for _, f := range findings {
		severity := Warning
		if f.Error {
			severity = Error
		}
		p.diags.Add(severity, f.Code, f.Pos, "%s", f.Message).WithHint(f.Hint)
	}
	return root
}

func placeholderDefaults(text string) (string, bool) {
	unset := func(string) (string, bool) { return "", false }
	text, problem := Scope{Env: unset}.expand(text, 0)
	return text, problem == nil
}
