package derive

import (
	"bytes"
	"fmt"
	"html"
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

// Modules returns the short names of the XML namespaces, such as config, server and store-jdbc.
func Modules() []string {
	var modules []string
	for _, e := range nameElements().ordered {
		if e.Namespace != "" && e.Removed == 0 && !slices.Contains(modules, moduleOf(e.Namespace)) {
			modules = append(modules, moduleOf(e.Namespace))
		}
	}
	return modules
}

func moduleOf(namespace string) string {
	return strings.ReplaceAll(strings.TrimPrefix(strings.TrimPrefix(namespace, "urn:infinispan:"), "config:"), ":", "-")
}

// XSD returns the schema of one of the [Modules], at a version, or nil. An XSD
// has one namespace, and lets in any element of another.
func XSD(module string, version schema.Version) []byte {
	x := &xsd{names: nameElements(), version: version, written: map[*schema.Element]bool{}}
	var globals []*schema.Element
	for _, e := range x.ordered {
		if e.Namespace != "" && moduleOf(e.Namespace) == module {
			globals, x.namespace = append(globals, e), e.Namespace
		}
	}
	if globals == nil {
		return nil
	}
	// A file, and above all an included one, may start further down.
	for i := 0; i < len(globals); i++ {
		if e := globals[i]; e.Name == "infinispan" || e.Name == "cache-container" || e.Name == "server" {
			globals = append(globals, x.children(e)...)
		}
	}
	for _, e := range x.ordered {
		if e.OtherChildren != nil && x.namespace == schema.Language().Namespace {
			globals = append(globals, x.children(e)...)
		}
	}
	fmt.Fprintf(x, `<?xml version="1.0" encoding="UTF-8"?>
<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns="%[1]s:%[2]s" targetNamespace="%[1]s:%[2]s" elementFormDefault="qualified">
`, x.namespace, version)
	for _, e := range globals {
		if x.has(e.Traits) {
			x.element(e, "  ")
		}
	}
	for _, e := range globals {
		x.complexType(e)
	}
	for i, t := range x.simple {
		x.simpleType(i, t)
	}
	x.WriteString("</xs:schema>\n")
	return x.Bytes()
}

type xsd struct {
	bytes.Buffer
	*names
	namespace string
	version   schema.Version
	written   map[*schema.Element]bool
	simple    []schema.Type
}

func (x *xsd) has(t schema.Traits) bool {
	return t.Since <= x.version && (t.Removed == 0 || t.Removed > x.version)
}

func (x *xsd) children(e *schema.Element) []*schema.Element {
	return slices.DeleteFunc(slices.Clone(e.Children), func(c *schema.Element) bool {
		return !x.has(c.Traits) || namespaceOf(c, x.namespace) != x.namespace
	})
}

func documentation(t schema.Traits) string {
	return "<xs:annotation><xs:documentation>" + html.EscapeString(describe(t)) + "</xs:documentation></xs:annotation>"
}

func (x *xsd) element(e *schema.Element, indent string) {
	fmt.Fprintf(x, "%s<xs:element name=%q type=%q>%s</xs:element>\n", indent, e.Name, x.of[e], documentation(e.Traits))
}

func (x *xsd) complexType(e *schema.Element) {
	if x.written[e] || !x.has(e.Traits) {
		return
	}
	x.written[e] = true
	fmt.Fprintf(x, "  <xs:complexType name=%q mixed=\"%t\">\n", x.of[e], e.Attribute(schema.TextAttr) != nil)
	x.WriteString("    <xs:choice minOccurs=\"0\" maxOccurs=\"unbounded\">\n")
	if e.OtherChildren != nil { // a wildcard may not overlap a named element, so those are global
		x.WriteString("      <xs:any processContents=\"lax\"/>\n")
	} else {
		for _, c := range x.children(e) {
			x.element(c, "      ")
		}
		x.WriteString("      <xs:any namespace=\"##other\" processContents=\"lax\"/>\n")
	}
	x.WriteString("    </xs:choice>\n")
	for _, a := range e.Attributes {
		if a.Name != schema.TextAttr && x.has(a.Traits) {
			x.attribute(e, a)
		}
	}
	others := "##other"
	if e.OtherAttrs != nil {
		others = "##any"
	}
	fmt.Fprintf(x, "    <xs:anyAttribute namespace=%q processContents=\"skip\"/>\n  </xs:complexType>\n", others)
	for _, c := range x.children(e) {
		x.complexType(c)
	}
}

func (x *xsd) attribute(e *schema.Element, a *schema.Attribute) {
	typeName, use := "xs:string", ""
	if p := pattern(a.Type); p != "" {
		i := slices.IndexFunc(x.simple, func(t schema.Type) bool { return pattern(t) == p })
		if i < 0 {
			i, x.simple = len(x.simple), append(x.simple, a.Type)
		}
		typeName = simpleName(i, a.Type)
	}
	if needed(e, a) {
		use = ` use="required"`
	} else if a.Default != "" {
		use = ` default="` + html.EscapeString(a.Default) + `"`
	}
	fmt.Fprintf(x, "    <xs:attribute name=%q type=%q%s>%s</xs:attribute>\n", a.Name, typeName, use, documentation(a.Traits))
}

func simpleName(i int, t schema.Type) string {
	return fmt.Sprintf("_%s-%d", strings.ReplaceAll(t.Kind.String(), " ", "-"), i)
}

// simpleType lists the usual spellings too, for an editor to offer.
func (x *xsd) simpleType(i int, t schema.Type) {
	fmt.Fprintf(x, "  <xs:simpleType name=%q>\n    <xs:union>\n", simpleName(i, t))
	offered := t.Values
	if t.Kind == schema.KindBool {
		offered = []string{"true", "false"}
	}
	const opening, closing = `      <xs:simpleType><xs:restriction base="xs:string">`, "</xs:restriction></xs:simpleType>\n"
	if len(offered) > 0 {
		x.WriteString(opening + `<xs:enumeration value="` + strings.Join(offered, `"/><xs:enumeration value="`) + `"/>` + closing)
	}
	x.WriteString(opening + `<xs:pattern value="` + pattern(t) + `"/>` + closing + "    </xs:union>\n  </xs:simpleType>\n")
}
