package templates

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// outcome is all that a caller can see of resolving.
func outcome(c *Config, diags configparse.Diagnostics) string {
	var text strings.Builder
	for def := range c.Definitions() {
		fmt.Fprintf(&text, "%s %v %v\n", configparse.Write(def.Node, configparse.XML), c.Problems(def.Name), c.Definition(def.Name) == def)
	}
	fmt.Fprintln(&text, maps.Collect(c.Aliases()), diags)
	return text.String()
}

func TestEditsGiveWhatAFreshResolverWould(t *testing.T) {
	settings, _ := configparse.Check(&schema.Node{Name: "infinispan", Children: []*schema.Node{{Name: "cache-container"}}})
	options := []schema.Option{
		schema.MaxCount.Is(1), schema.MaxCount.Is(2), schema.MaxCount.Is(3), schema.Set("statistics", "true"),
		schema.Parent.Is("t*"), schema.Parent.Is("a"), schema.Parent.Is("absent"), schema.Aliases.Is("nick"), schema.Aliases.Is("b"),
		schema.Set("memory.max-size", "1MB"), schema.Set("memory.when-full", "MANUAL"), schema.Set("expiration.lifespan", "${unset}"),
		schema.Set("locking.concurrency-level", "7"), schema.Set("security.authorization.enabled", "true"),
	}
	revised := 0
	rapid.Check(t, func(t *rapid.T) {
		declare := func(name string) Declaration {
			rarely := func(label string) bool { return rapid.IntRange(0, 11).Draw(t, label) == 7 }
			build := schema.Cache
			if name == "t*" || rarely("template") {
				build = schema.Template
			}
			if rarely("renamed") {
				name = "b"
			}
			node, _ := configparse.Check(build(schema.Local, name, rapid.SliceOfN(rapid.SampledFrom(options), 0, 2).Draw(t, "options")...))
			return Declaration{Node: node, Remote: rarely("remote"), Orphaned: rarely("orphaned")}
		}
		names, r := []string{"t*", "a", "b", "c", "two"}, NewResolver(configparse.Scope{})
		var decls []Declaration
		for _, name := range names {
			decls = append(decls, declare(name))
		}
		config, diags := r.Resolve(settings, decls)
		for range 20 {
			earlier, earlierDiags, was, last := config, diags, outcome(config, diags), r.last
			for _, i := range rapid.SliceOfN(rapid.IntRange(0, len(names)-1), 1, 2).Draw(t, "edited") {
				decls[i] = declare(names[i])
			}
			if config, diags = r.Resolve(settings, decls); r.last == last {
				revised++
			}
			if got, want := outcome(config, diags), outcome(NewResolver(configparse.Scope{}).Resolve(settings, slices.Clone(decls))); got != want {
				t.Fatalf("got\n%s\nwant\n%s", got, want)
			}
			if outcome(earlier, earlierDiags) != was {
				t.Fatal("an earlier configuration has changed")
			}
		}
	})
	if revised == 0 {
		t.Error("every edit took a whole pass")
	}
}
