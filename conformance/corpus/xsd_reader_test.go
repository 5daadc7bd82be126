package corpus

import (
	"cmp"
	"encoding/xml"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// xsdNode is any element of an XML schema.
type xsdNode struct {
	XMLName  xml.Name
	Attrs    []xml.Attr `xml:",any,attr"`
	Children []*xsdNode `xml:",any"`
	// file is the root of the node's schema, which has its prefixes.
	file *xsdNode
}

func (n *xsdNode) attr(name string) string {
	if i := slices.IndexFunc(n.Attrs, func(a xml.Attr) bool { return a.Name.Local == name }); i >= 0 {
		return n.Attrs[i].Value
	}
	return ""
}

func (n *xsdNode) belongTo(file *xsdNode) {
	n.file = file
	for _, c := range n.Children {
		c.belongTo(file)
	}
}

// xsdSet is the schemas of one version.
type xsdSet struct {
	types map[xml.Name]*xsdNode
	// roots are the top-level elements.
	roots []*xsdNode
}

func readXSDs(t *testing.T, dir string) xsdSet {
	t.Helper()
	set := xsdSet{types: map[xml.Name]*xsdNode{}}
	paths, _ := filepath.Glob(filepath.Join(dir, "*.xsd")) // the pattern is well-formed
	for _, path := range paths {
		file := &xsdNode{}
		data, err := os.ReadFile(path)
		if err == nil {
			err = xml.Unmarshal(data, file)
		}
		if err != nil {
			t.Fatalf("%s: %v", path, err)
		}
		file.belongTo(file)
		for _, c := range file.Children {
			switch c.XMLName.Local {
			case "element":
				set.roots = append(set.roots, c)
			case "complexType", "simpleType":
				set.types[xml.Name{Space: file.attr("targetNamespace"), Local: c.attr("name")}] = c
			}
		}
	}
	return set
}

// xsdContent is what an element or attribute may hold.
type xsdContent struct {
	attributes, elements []*xsdNode
	values               []string
}

// content collects what n declares, through its named and base types.
func (s xsdSet) content(t *testing.T, n *xsdNode) (c xsdContent) {
	var collect func(n *xsdNode)
	collect = func(n *xsdNode) {
		for name := range strings.FieldsSeq(n.attr("type") + " " + n.attr("base") + " " + n.attr("itemType") + " " + n.attr("memberTypes")) {
			if named := s.lookup(t, n, name); named != nil {
				collect(named)
			}
		}
		for _, child := range n.Children {
			switch child.XMLName.Local {
			case "attribute":
				c.attributes = append(c.attributes, child)
			case "element":
				c.elements = append(c.elements, child)
			case "enumeration":
				c.values = append(c.values, child.attr("value"))
			default:
				collect(child)
			}
		}
	}
	collect(n)
	return c
}

// lookup returns nil for a type of XML Schema itself, or of JGroups.
func (s xsdSet) lookup(t *testing.T, from *xsdNode, name string) *xsdNode {
	prefix, local, prefixed := strings.Cut(name, ":")
	if !prefixed {
		prefix, local = "xmlns", name
	}
	namespace := cmp.Or(from.file.attr(prefix), from.file.attr("targetNamespace"))
	named := s.types[xml.Name{Space: namespace, Local: local}]
	if named == nil && !strings.Contains(namespace, "w3.org") && !strings.Contains(namespace, "jgroups") {
		t.Errorf("the type %s of %s is not declared", name, namespace)
	}
	return named
}
