package corpus

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/gridform/gridform/schema"
)

// xsdWalk holds the schemas of each version against the declarations.
type xsdWalk struct {
	t       *testing.T
	set     xsdSet
	version schema.Version
	names   int
	// unknown has the paths that are not declared.
	unknown map[string]bool
	history map[*schema.Traits]*listing
}

// listing says, for each version whose schemas have a setting's element, whether they have the setting.
type listing struct {
	name   string
	listed map[schema.Version]bool
}

// homeOf returns the declaration of a top-level element, which XSDs admit through xs:any.
func homeOf(root *xsdNode) *schema.Element {
	language := schema.Language()
	server, container := language.Child("server"), language.Child("cache-container")
	cache := container.Child(string(schema.Replicated))
	parents := []*schema.Element{language, container, cache, cache.Child("persistence")}
	if strings.HasPrefix(root.file.attr("targetNamespace"), server.Namespace) {
		parents = []*schema.Element{language, server, server.Child("endpoints")}
	}
	for _, parent := range parents {
		if decl := parent.Child(root.attr("name")); decl != nil {
			return decl
		}
	}
	if root.attr("name") == language.Name {
		return language
	}
	return nil
}

func (w *xsdWalk) element(n *xsdNode, decl *schema.Element, path string) {
	content := w.set.content(w.t, n)
	has := func(nodes []*xsdNode, name string) bool {
		return slices.ContainsFunc(nodes, func(n *xsdNode) bool { return n.attr("name") == name })
	}
	for _, a := range decl.Attributes {
		w.record(&a.Traits, decl.Name+"@"+a.Name, has(content.attributes, a.Name))
	}
	for _, c := range decl.Children {
		w.record(&c.Traits, decl.Name+"/"+c.Name, has(content.elements, c.Name))
	}
	for _, a := range content.attributes {
		w.attribute(a, cmp.Or(decl.Attribute(a.attr("name")), decl.OtherAttrs), path+"@"+a.attr("name"))
	}
	for _, e := range content.elements {
		name := e.attr("name")
		if child := cmp.Or(decl.Child(name), decl.OtherChildren); w.known(child != nil, path+"/"+name) {
			w.element(e, child, path+"/"+name)
		}
	}
}

func (w *xsdWalk) attribute(n *xsdNode, decl *schema.Attribute, path string) {
	if w.known(decl != nil, path) {
		for _, value := range w.set.content(w.t, n).values {
			_, err := decl.Type.Parse(value)
			w.known(err == nil, path+"="+value)
		}
	}
}

func (w *xsdWalk) known(known bool, path string) bool {
	if w.names++; !known {
		w.unknown[w.version.String()+": "+path] = true
	}
	return known
}

func (w *xsdWalk) record(d *schema.Traits, name string, listed bool) {
	if w.history[d] == nil {
		w.history[d] = &listing{name, map[schema.Version]bool{}}
	}
	w.history[d].listed[w.version] = w.history[d].listed[w.version] || listed
}

func walkXSDs(t *testing.T, dir string) *xsdWalk {
	versions, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	w := &xsdWalk{t: t, unknown: map[string]bool{}, history: map[*schema.Traits]*listing{}}
	for _, v := range versions {
		if w.version, err = schema.ParseVersion(v.Name()); err != nil {
			t.Fatal(err)
		}
		if w.version.Major() < 7 {
			continue // another language
		}
		w.set = readXSDs(t, filepath.Join(dir, v.Name()))
		for _, root := range w.set.roots {
			if decl := homeOf(root); w.known(decl != nil, root.attr("name")) {
				w.element(root, decl, decl.Name)
			}
		}
	}
	if w.names == 0 {
		t.Fatalf("%s has no schema", dir)
	}
	return w
}

func TestXSDsHaveNoNameUnknownToUs(t *testing.T) {
	w := walkXSDs(t, shared(t, "xsd"))
	t.Logf("%d elements, attributes and values, counted at each path in each version", w.names)
	for _, path := range slices.Sorted(maps.Keys(w.unknown)) {
		t.Errorf("%s is not declared", path)
	}
}

func TestXSDWalkFindsPlantedNames(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, fstest.MapFS{"16.0/a.xsd": {Data: []byte(`<schema targetNamespace="urn:infinispan:config:16.0">
<element name="distributed-cache"><complexType><complexContent><extension base="base"><attribute name="colour"/></extension></complexContent></complexType></element>
<complexType name="base"><sequence><element name="shape"/><element name="memory"/></sequence><attribute name="mode" type="mode"/></complexType>
<simpleType name="mode"><restriction><enumeration value="SYNC"/><enumeration value="SOON"/></restriction></simpleType></schema>`)}}); err != nil {
		t.Fatal(err)
	}
	got := slices.Sorted(maps.Keys(walkXSDs(t, dir).unknown))
	if want := []string{"16.0: distributed-cache/shape", "16.0: distributed-cache@colour", "16.0: distributed-cache@mode=SOON"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// fault says how the versions of a declaration contradict the schemas, if they do.
// A setting that no schema lists is one that only the parser has.
func (l *listing) fault(d *schema.Traits) string {
	all := slices.Sorted(maps.Keys(l.listed))
	listed := slices.DeleteFunc(slices.Clone(all), func(v schema.Version) bool { return !l.listed[v] })
	if len(listed) == 0 {
		return ""
	}
	first, last := listed[0], listed[len(listed)-1]
	before, after := slices.Index(all, first)-1, slices.Index(all, last)+1
	switch end := cmp.Or(d.Deprecated, d.Removed); {
	case first < d.Since || before >= 0 && d.Since <= all[before]:
		return fmt.Sprintf("is first listed in %s, and Since is %s", first, d.Since)
	case d.Removed != 0 && last >= d.Removed:
		return fmt.Sprintf("is still listed in %s, and Removed is %s", last, d.Removed)
	case after < len(all) && (end == 0 || end > all[after]):
		return fmt.Sprintf("is not listed in %s, and not deprecated or removed by then", all[after])
	}
	return ""
}

// datedOtherwise names the settings whose versions are not those of the schemas.
func datedOtherwise() []string {
	return []string{
		// The schemas keep these, and the parser refuses them. conformance/judge checks that.
		"cache-container@jndi-name", "cache-container@module", "cache-container@start", "distributed-cache@capacity", "index@segments",
		"jgroups@transport", "local-cache/custom-interceptors", "partition-handling@enabled", "replicated-cache@consistent-hash-factory",
		"serialization@version", "transport@remote-command-executor", "write-behind@thread-pool-size", "cluster-loader@name",
		// A schema may lag behind its parser, so these take the earlier version, which refuses no file.
		"file-store@segmented", "store@segmented", "interface/any-address", "interface/match-host", "scattered-cache@bias-acquisition", "scattered-cache@bias-lifespan",
		"name-rewriter/case-principal-transformer", "name-rewriter/common-name-principal-transformer",
		// These are older in soft-index-file-store, which shares their declaration.
		"file-store/data", "file-store/index", "file-store@compaction-threshold", "file-store@open-files-limit",
	}
}

func TestVersionsMatchTheXSDs(t *testing.T) {
	faults := map[string]string{}
	for d, l := range walkXSDs(t, shared(t, "xsd")).history {
		if fault := l.fault(d); fault != "" {
			faults[l.name] = fault
		}
	}
	for _, name := range datedOtherwise() {
		if faults[name] == "" {
			t.Errorf("%s matches the schemas: take it off the list", name)
		}
		delete(faults, name)
	}
	for _, name := range slices.Sorted(maps.Keys(faults)) {
		t.Errorf("%s %s", name, faults[name])
	}
}
