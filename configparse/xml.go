package configparse

import (
	"encoding/xml"
	"errors"
	"io"
	"maps"
	"strings"

	"github.com/gridform/gridform/schema"
)

const (
	xmlNamespace      = "http://www.w3.org/XML/1998/namespace"
	instanceNamespace = "http://www.w3.org/2001/XMLSchema-instance"
	includeNamespace  = "http://www.w3.org/2001/XInclude"
)

// xmlReader builds nodes from raw tokens. It matches tags and resolves prefixes
// itself, because encoding/xml forgives undeclared prefixes and several roots.
type xmlReader struct {
	*parser
	src      *schema.Source
	loc      *locator
	depth    int // of the include element that brought the file in
	open     []openElement
	root     *schema.Node
	comments []string
}

type openElement struct {
	node     *schema.Node
	tag      xml.Name
	prefixes map[string]string
	text     []byte
	textPos  schema.Position
}

// readXML returns the root element with its includes in place, or nil.
func (p *parser) readXML(src *schema.Source, depth int) *schema.Node {
	r := &xmlReader{parser: p, src: src, loc: newLocator(src), depth: depth}
	decoder := xml.NewDecoder(strings.NewReader(src.Text))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	for {
		from := int(decoder.InputOffset())
		token, err := decoder.RawToken()
		to := int(decoder.InputOffset())
		switch {
		case errors.Is(err, io.EOF):
			return r.finish()
		case err != nil:
			r.reportSyntax(err, to)
			return nil
		case !r.token(token, from, to):
			return nil
		}
	}
}

func (r *xmlReader) reportSyntax(err error, offset int) {
	message := strings.TrimPrefix(err.Error(), "xml: ")
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		message = syntax.Msg
	}
	hint := ""
	switch {
	case strings.Contains(message, "character entity"):
		// The message would quote the text after the &, which may be a password.
		message, hint = "an & does not start a known entity", "write a plain & as &amp;"
	case strings.Contains(message, "unescaped <"):
		hint = "close the attribute's quotes, or write < as &lt;"
	case strings.Contains(message, "unquoted or missing"):
		hint = `put the value in straight quotes, as in name="value"`
	case strings.Contains(message, "unexpected EOF"):
		message = "the file ends in the middle of a tag or comment"
	}
	r.errorf("syntax", r.loc.at(offset-1), "invalid XML: %s", message).WithHint(hint)
}

// token reports whether reading can go on.
func (r *xmlReader) token(token xml.Token, from, to int) bool {
	switch t := token.(type) {
	case xml.StartElement:
		return r.start(t, from, to)
	case xml.EndElement:
		return r.end(t, from)
	case xml.CharData:
		return r.text(t, from, to)
	case xml.Comment:
		r.comments = append(r.comments, string(t))
		return r.spend(r.loc.at(from), 0)
	case xml.Directive:
		if strings.Contains(string(t), "ENTITY") {
			r.errorf("entity", r.loc.at(from), "entities cannot be declared").WithHint("use a ${placeholder} or xi:include")
			return false
		}
	}
	return true
}

func (r *xmlReader) start(t xml.StartElement, from, to int) bool {
	n := &schema.Node{Name: t.Name.Local, Pos: r.loc.at(from), Comments: r.comments}
	r.comments = nil
	if len(r.open) == 0 && r.root != nil {
		r.errorf("syntax", n.Pos, "invalid XML: there is a second root element").
			WithHint("put both in a cache-container or infinispan element")
		return false
	}
	if !r.spend(n.Pos, r.depth+len(r.open)) {
		return false
	}
	e := openElement{node: n, tag: t.Name, prefixes: r.prefixes(t.Attr)}
	n.Namespace = r.namespace(e.prefixes, t.Name.Space, n.Pos)
	spans := attributeSpans(r.src.Text[from:to])
	for i, a := range t.Attr {
		pos := n.Pos
		if i < len(spans) {
			pos, a.Value = r.loc.at(from+spans[i].name), spans[i].normalise(a.Value)
		}
		if !r.spend(pos, 0) {
			return false
		}
		if r.isSetting(a.Name, e.prefixes, pos) {
			n.Attrs = append(n.Attrs, schema.Attr{Name: a.Name.Local, Value: a.Value, Pos: pos})
		}
	}
	r.open = append(r.open, e)
	return true
}

// prefixes returns the namespaces in scope in an element with those attributes.
func (r *xmlReader) prefixes(attrs []xml.Attr) map[string]string {
	const mostPrefixes = 256
	var inScope map[string]string
	if len(r.open) > 0 {
		inScope = r.open[len(r.open)-1].prefixes
	}
	own := map[string]string{}
	for _, a := range attrs {
		if a.Name.Space == "xmlns" {
			own[a.Name.Local] = a.Value
		} else if a.Name == (xml.Name{Local: "xmlns"}) {
			own[""] = a.Value
		}
	}
	if len(own) == 0 {
		return inScope
	}
	all := make(map[string]string, len(inScope)+len(own))
	maps.Copy(all, inScope)
	maps.Copy(all, own)
	if len(all) > mostPrefixes {
		r.exceed(r.loc.pos, "more than the limit of %d namespaces are declared", mostPrefixes)
	}
	return all
}

func (r *xmlReader) namespace(prefixes map[string]string, prefix string, pos schema.Position) string {
	uri, declared := prefixes[prefix]
	switch {
	case declared || prefix == "":
		return strings.TrimSpace(uri)
	case prefix == "xml":
		return xmlNamespace
	}
	// Going on with the usual meaning spares the user a second, puzzling error.
	uri = map[string]string{"xi": includeNamespace, "xsi": instanceNamespace}[prefix]
	d := r.errorf("undeclared-prefix", pos, "the namespace prefix %s is not declared", Quote(prefix))
	if uri != "" {
		d.Hint = `add xmlns:` + prefix + `="` + uri + `" to the root element`
	}
	return uri
}

// isSetting tells settings from the attributes that only XML itself reads.
func (r *xmlReader) isSetting(name xml.Name, prefixes map[string]string, pos schema.Position) bool {
	if name.Space == "" || name.Space == "xmlns" {
		return name.Space == "" && name.Local != "xmlns"
	}
	uri := r.namespace(prefixes, name.Space, pos)
	return uri != instanceNamespace && uri != xmlNamespace
}

func (r *xmlReader) end(t xml.EndElement, from int) bool {
	if len(r.open) == 0 {
		r.errorf("syntax", r.loc.at(from), "invalid XML: the end tag %s closes nothing", Quote(t.Name.Local))
		return false
	}
	e := r.open[len(r.open)-1]
	if e.tag != t.Name {
		r.errorf("syntax", r.loc.at(from), "invalid XML: the end tag %s comes while %s is open", Quote(t.Name.Local), Quote(e.tag.Local)).
			WithHint("close an element that has no content with />").See(e.node.Pos, "it was opened here")
		return false
	}
	r.open = r.open[:len(r.open)-1]
	e.node.EndComments, r.comments = r.comments, nil
	if text := strings.TrimSpace(string(e.text)); text != "" {
		e.node.Attrs = append(e.node.Attrs, schema.Attr{Name: schema.TextAttr, Value: text, Pos: e.textPos})
	}
	if len(r.open) == 0 {
		r.root = e.node
	} else {
		parent := r.open[len(r.open)-1].node
		parent.Children = append(parent.Children, e.node)
	}
	return true
}

func (r *xmlReader) text(t xml.CharData, from, to int) bool {
	raw := r.src.Text[from:to]
	indent := len(raw) - len(strings.TrimLeft(raw, " \t\n"))
	if len(r.open) == 0 {
		if indent < len(raw) {
			r.errorf("syntax", r.loc.at(from+indent), "invalid XML: there is text outside the root element")
		}
		return indent == len(raw)
	}
	e := &r.open[len(r.open)-1]
	if len(e.text) == 0 {
		if indent == len(raw) {
			return true
		}
		e.textPos = r.loc.at(from + indent)
	}
	e.text = append(e.text, t...)
	return true
}

func (r *xmlReader) finish() *schema.Node {
	switch {
	case len(r.open) > 0:
		e := r.open[len(r.open)-1]
		r.errorf("syntax", e.node.Pos, "invalid XML: the file ends before %s is closed", Quote(e.tag.Local))
		return nil
	case r.root == nil:
		r.reportEmpty(r.src)
		return nil
	}
	r.root.EndComments = append(r.root.EndComments, r.comments...)
	if r.expandIncludes(r.root, r.depth); r.exhausted {
		return nil
	}
	return r.root
}
