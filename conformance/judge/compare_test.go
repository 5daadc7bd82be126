//go:build conformance

package judge

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// absent stands for the value of a path that one side does not have.
const absent = "(absent)"

// reading is what we make of a file.
type reading struct {
	files *templates.Files
	diags configparse.Diagnostics
	// skipped is the verdict's.
	skipped []string
}

// difference is one point on which gridform and the judge disagree. If path is
// empty it is the verdict, and ours or theirs is the refusal.
type difference struct {
	cache, path  string
	ours, theirs string
	// def is our reading of the cache, if there is one.
	def *schema.Definition
	reading
}

func (d difference) String() string {
	switch {
	case d.path != "":
		return fmt.Sprintf("%s of %q is %q, and the judge has %q", d.path, d.cache, d.ours, d.theirs)
	case d.theirs != "":
		return "the judge refuses it: " + d.theirs
	}
	return "gridform refuses it: " + d.ours
}

// comparison collects the differences on one file.
type comparison struct {
	differences []difference
	// values counts those that both sides have.
	values int
	reading
}

// compare holds our reading of a file against a verdict. That both refuse it is no difference.
func compare(files *templates.Files, diags configparse.Diagnostics, v verdict) *comparison {
	c := &comparison{reading: reading{files, diags, v.Skipped}}
	switch err := diags.Err(); {
	case err == nil && v.Refusal == "":
		c.caches(v)
		c.flattened("", nil, containerValues(files.Config.Settings), v.Container)
	case err == nil:
		c.differ(difference{theirs: v.Refusal})
	case v.Refusal == "":
		c.differ(difference{ours: err.Error()})
	}
	return c
}

func (c *comparison) differ(d difference) {
	d.reading = c.reading
	c.differences = append(c.differences, d)
}

func (c *comparison) caches(v verdict) {
	theirs := maps.Clone(v.Caches)
	for d := range c.files.Config.Definitions() {
		name := d.Name
		if _, unnamed := theirs[""]; unnamed {
			name = ""
		}
		if f, ok := theirs[name]; ok {
			c.flattened(d.Name, d, cacheValues(d, v.Skipped), f)
		} else {
			c.differ(difference{cache: d.Name, path: "type", ours: string(d.Type), theirs: absent, def: d})
		}
		delete(theirs, name)
	}
	for name := range theirs {
		c.differ(difference{cache: name, path: "type", ours: absent, theirs: "a cache"})
	}
}

// flattened compares both ways: whatever is set on one side must be on the other.
func (c *comparison) flattened(name string, def *schema.Definition, ours ourValues, f flattened) {
	theirs, isDefault := theirValues(f)
	for _, path := range slices.Sorted(maps.Keys(theirs)) {
		s, ok := ours[path]
		switch {
		case !ok && (isDefault[path] || theirs[path] == "" || ofAnotherType(def, path)):
		case !ok:
			c.differ(difference{cache: name, path: path, ours: absent, theirs: theirs[path], def: def})
		case s.Attr != nil && s.Attr.Unknown: // a placeholder with no value, of which we warn
		case canonical(s.Decl, s.Text) != canonical(s.Decl, theirs[path]):
			c.differ(difference{cache: name, path: path, ours: s.Text, theirs: theirs[path], def: def})
		default:
			c.values++
		}
	}
	for _, path := range slices.Sorted(maps.Keys(ours)) {
		s := ours[path]
		if _, ok := theirs[path]; !ok && s.Written() && s.Decl.Deprecated == 0 && !uncompared.MatchString(path) {
			c.differ(difference{cache: name, path: path, ours: s.Text, theirs: absent, def: def})
		}
	}
}

// ofAnotherType reports whether only other types of cache have the setting.
// Infinispan's objects hold every setting, and inherit it across types unused.
func ofAnotherType(def *schema.Definition, path string) bool {
	first, _, _ := strings.Cut(path, ".")
	has := func(e *schema.Element) bool { return e.Attribute(first) != nil || e.Child(first) != nil }
	return def != nil && !has(def.Decl) && has(schema.Language().Child("cache-container").Child(string(schema.Distributed)))
}

// canonical evens out spelling. Numbers are left alone, so that our own arithmetic is under test.
func canonical(decl *schema.Attribute, text string) string {
	if decl == nil {
		return text
	}
	switch decl.Type.Kind {
	case schema.KindFloat:
		return strings.TrimSuffix(text, ".0")
	case schema.KindEnum:
		return strings.ToUpper(strings.ReplaceAll(text, "-", "_"))
	case schema.KindList:
		if len(decl.Type.Values) > 0 {
			text = strings.ToUpper(strings.ReplaceAll(text, "-", "_"))
		}
		return strings.Join(slices.Compact(slices.Sorted(strings.FieldsSeq(text))), " ")
	default:
		return text
	}
}

func TestPlantedDifferencesAreCaught(t *testing.T) {
	const original = `<infinispan><cache-container statistics="true">
<distributed-cache-configuration name="t" owners="3"><expiration lifespan="5s"/>
<persistence><file-store preload="true"><property name="p">1</property></file-store></persistence></distributed-cache-configuration>
<distributed-cache name="c" configuration="t"><backups><backup site="NYC"/></backups></distributed-cache>
</cache-container></infinispan>`
	plants := []struct{ old, new, want string }{
		{"", "", ""},
		{`"5s"`, `"6s"`, `expiration.lifespan of "c" is "6000"`},
		{` owners="3"`, ``, `owners of "c" is "2"`},
		{`preload="true"`, ``, `persistence.stores[0].preload of "c"`},
		{`<property name="p">1</property>`, ``, `property[p] of "c" is "(absent)"`},
		{`</persistence>`, `<file-store path="x"/></persistence>`, `persistence.stores[1].data.path of "c"`},
		{`NYC`, `LON`, `backups.backup[0].site`},
		{`name="c"`, `name="d"`, `type of "c" is "(absent)"`},
		{` statistics="true"`, ``, `cache-container.statistics`},
		{`owners="3"`, `owners="0"`, `gridform refuses it`},
	}
	dir := t.TempDir()
	good := write(t, dir, "good.xml", original)
	verdicts := judge(t, good, write(t, dir, "bad.xml", strings.Replace(original, `lifespan="5s"`, `lifespan="5s" max-idle="5s"`, 1)))
	unlisted := func(path string, v verdict) string {
		files, diags := load(path)
		return fmt.Sprint(slices.DeleteFunc(compare(files, diags, v).differences, func(d difference) bool { return kindOf(d) != "" }))
	}
	for _, p := range plants {
		got := unlisted(write(t, dir, "planted.xml", strings.Replace(original, p.old, p.new, 1)), verdicts[0])
		if !strings.Contains(got, p.want) || p.want == "" && got != "[]" {
			t.Errorf("with %q for %q, the differences are %s; want %q", p.new, p.old, got, p.want)
		}
	}
	if got := unlisted(good, verdicts[1]); !strings.Contains(got, "the judge refuses it") {
		t.Errorf("with a refusal planted, the differences are %s", got)
	}
}
