package templates

import (
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// builtIns are the templates that Infinispan's server ships and its clients name.
var builtIns = sync.OnceValue(func() map[string]*resolved {
	all := map[string]*resolved{}
	add := func(t schema.CacheType, name string, opts ...schema.Option) {
		name = builtInPrefix + name
		checked, _ := configparse.Check(schema.Template(t, name, append(opts, schema.Statistics.Is(true))...))
		own, _ := configparse.Evaluate(checked, configparse.Scope{})
		all[name] = inherit(own, nil)
	}
	add(schema.Local, "LOCAL")
	for name, t := range map[string]schema.CacheType{"REPL": schema.Replicated, "DIST": schema.Distributed, "INVALIDATION": schema.Invalidation} {
		add(t, name+"_SYNC", schema.Mode.Is("SYNC"))
		add(t, name+"_ASYNC", schema.Mode.Is("ASYNC"))
	}
	add(schema.Scattered, "SCATTERED_SYNC")
	return all
})

const builtInPrefix = "org.infinispan."

// BuiltIns returns the templates that need no declaration, in the order of their names.
func BuiltIns() []*schema.Definition {
	var defs []*schema.Definition
	for _, name := range slices.Sorted(maps.Keys(builtIns())) {
		defs = append(defs, builtIn(name).def)
	}
	return defs
}

func builtIn(name string) *resolved {
	if !strings.HasPrefix(name, builtInPrefix) {
		return nil
	}
	return builtIns()[name]
}
