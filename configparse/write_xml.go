package configparse

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"strings"

	"github.com/gridform/gridform/schema"
)

// writtenVersion is the schema of namespaces that no file gave.
const writtenVersion = "16.0"

type xmlWriter struct{ bytes.Buffer }

func writeXML(n *schema.Node) []byte {
	var w xmlWriter
	w.WriteString(`<?xml version="1.0" encoding="UTF-8"?>` + "\n")
	w.element(n, "", "")
	return w.Bytes()
}

func (w *xmlWriter) element(n *schema.Node, indent, outer string) {
	w.comments(n.Comments, indent)
	for _, a := range n.Attrs {
		w.comments(a.Comments, indent)
	}
	w.WriteString(indent + "<" + n.Name)
	namespace := namespaceOf(n, outer)
	if namespace != outer {
		w.attribute("xmlns", namespace)
	}
	w.attributes(n, namespace)
	text := n.Text(schema.TextAttr)
	if text != strings.TrimSpace(text) && n.Decl.Attribute("value") != nil {
		w.attribute("value", text) // content would lose its outer spaces
		text = ""
	}
	if text == "" && len(n.Children) == 0 && len(n.EndComments) == 0 {
		w.WriteString("/>\n")
		return
	}
	w.WriteByte('>')
	w.escaped(text)
	if len(n.Children) > 0 || len(n.EndComments) > 0 {
		w.WriteByte('\n')
		for _, c := range n.Children {
			w.element(c, indent+"  ", namespace)
		}
		w.comments(n.EndComments, indent+"  ")
		w.WriteString(indent)
	}
	w.WriteString("</" + n.Name + ">\n")
}

// namespaceOf returns the namespace in which n is written inside outer.
func namespaceOf(n *schema.Node, outer string) string {
	if n.Namespace != "" || n.Decl.Namespace == "" {
		return cmp.Or(n.Namespace, outer)
	}
	if _, version := splitNamespace(outer); version != 0 {
		return n.Decl.Namespace + ":" + version.String()
	}
	if hasRemoved(n) {
		return n.Decl.Namespace // with a version, it would be refused
	}
	return n.Decl.Namespace + ":" + writtenVersion
}

func hasRemoved(n *schema.Node) bool {
	removed := n.Decl.Removed != 0
	for _, a := range n.Attrs {
		removed = removed || a.Decl.Removed != 0
	}
	for _, c := range n.Children {
		removed = removed || hasRemoved(c)
	}
	return removed
}

func (w *xmlWriter) attributes(n *schema.Node, namespace string) {
	declared := false // only the server adds attributes
	for _, a := range n.Attrs {
		if module := a.Decl.Namespace; module != "" {
			prefix := module[strings.LastIndexByte(module, ':')+1:]
			if _, version := splitNamespace(namespace); version != 0 {
				module += ":" + version.String()
			}
			if a.Name = prefix + ":" + a.Name; !declared {
				w.attribute("xmlns:"+prefix, module)
				declared = true
			}
		}
		if a.Name != schema.TextAttr {
			w.attribute(a.Name, a.Value)
		}
	}
}

func (w *xmlWriter) attribute(name, value string) {
	w.WriteString(" " + name + `="`)
	w.escaped(value)
	w.WriteByte('"')
}

func (w *xmlWriter) escaped(text string) {
	_ = xml.EscapeText(w, []byte(text)) // a Buffer does not fail
}

func (w *xmlWriter) comments(comments []string, indent string) {
	for _, c := range comments {
		for strings.Contains(c, "--") {
			c = strings.ReplaceAll(c, "--", "- -")
		}
		w.WriteString(indent + "<!-- " + strings.TrimSpace(c) + " -->\n")
	}
}
