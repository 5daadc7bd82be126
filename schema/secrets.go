package schema

import (
	"regexp"
	"strings"
)

// Mask stands in for a secret.
const Mask = "***"

// Masked returns the value as it may be shown.
func (s Setting) Masked() string {
	if s.secret {
		return Mask
	}
	return MaskURLs(s.Text)
}

var (
	secretName = regexp.MustCompile(`(?i)passw(or)?d|pwd|secret|credential|token$|auth[_-]?value|access[_.-]?key|private[_.-]?key`)
	urlUser    = regexp.MustCompile(`(://[^:/@\s"']*:|:thin:[^/@\s"']+/)[^\s"']*@`)
	urlParam   = regexp.MustCompile(`(?i)([?&;][\w.-]*(?:passw(?:or)?d|pwd|secret|token)[\w.-]*=)[^&;\s"'<]*`)
)

// MaskURLs hides the passwords of any URLs in s.
func MaskURLs(s string) string {
	if !strings.ContainsAny(s, "@=") {
		return s
	}
	return urlParam.ReplaceAllString(urlUser.ReplaceAllString(s, "${1}"+Mask+"@"), "${1}"+Mask)
}

// IsSecret reports whether a, an attribute of n, is declared to be a secret or,
// where users choose the names, is named like one.
func (n *Node) IsSecret(a *Attr) bool {
	switch {
	case a.Decl == nil || a.Decl == n.Decl.OtherAttrs:
		return secretName.MatchString(a.Name)
	case a.Name == TextAttr:
		return secretName.MatchString(n.Text("name"))
	default:
		return a.Decl.Secret
	}
}

// Masked returns a copy of a checked node that may be shown.
func (n *Node) Masked() *Node {
	c := n.Clone()
	c.mask(false)
	return c
}

// MaskedLiterals is like Masked for a node as it was written: a placeholder with no default is no secret, and stays.
func (n *Node) MaskedLiterals() *Node {
	c := n.Clone()
	c.mask(true)
	return c
}

var barePlaceholder = regexp.MustCompile(`^\$\{[^:{}]+\}$`)

func (n *Node) mask(keepPlaceholders bool) {
	for i := range n.Attrs {
		a := &n.Attrs[i]
		if keepPlaceholders && !a.Literal && barePlaceholder.MatchString(a.Value) {
			continue
		}
		if a.Value = MaskURLs(a.Value); n.IsSecret(a) {
			a.Value = Mask
		}
	}
	for _, c := range n.Children {
		c.mask(keepPlaceholders)
	}
}
