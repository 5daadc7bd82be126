package backup

import (
	"fmt"
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/archive"
)

// Every stands for all the names of a kind.
const Every = "*"

// Selection names what to back up or restore. If it names nothing, that is everything.
type Selection struct{ Caches, Templates, Schemas, Counters []string }

// of returns the chosen part of a manifest, with all that it inherits
// from, and the caches whose entries are wanted. Errors call it whole.
func (s Selection) of(m archive.Manifest, whole string) (_ archive.Manifest, caches map[string]bool, err error) {
	if s.Caches == nil && s.Templates == nil && s.Schemas == nil && s.Counters == nil {
		s = Selection{[]string{Every}, []string{Every}, []string{Every}, []string{Every}}
	}
	var cacheNames, templateNames, schemaNames, counterNames []string
	parents := map[string]string{}
	for _, d := range m.Definitions {
		if parents[d.Name] = d.Parent; d.Template {
			templateNames = append(templateNames, d.Name)
		} else {
			cacheNames = append(cacheNames, d.Name)
		}
	}
	for _, schema := range m.Schemas {
		schemaNames = append(schemaNames, schema.Name)
	}
	for _, c := range m.Counters {
		counterNames = append(counterNames, c.Name)
	}
	choose := func(kind string, wanted, present []string) map[string]bool {
		all, chosen := setOf(present), setOf(wanted)
		for _, name := range wanted {
			if name != Every && !all[name] && err == nil {
				err = fmt.Errorf("%w: %s has no %s named %s", ErrRefused, whole, kind, configparse.Quote(name))
			}
		}
		if chosen[Every] {
			return all
		}
		return chosen
	}
	caches = choose("cache", s.Caches, cacheNames)
	templates, schemas := choose("template", s.Templates, templateNames), choose("schema", s.Schemas, schemaNames)
	needed := map[string]bool{}
	for _, d := range m.Definitions {
		for name := d.Name; (caches[d.Name] || templates[d.Name]) && name != "" && !needed[name]; name = parents[name] {
			needed[name] = true
		}
	}
	m.Definitions = slices.DeleteFunc(slices.Clone(m.Definitions), func(d archive.Definition) bool { return !needed[d.Name] })
	m.Schemas = slices.DeleteFunc(slices.Clone(m.Schemas), func(s archive.Schema) bool { return !schemas[s.Name] })
	counters := choose("counter", s.Counters, counterNames)
	m.Counters = slices.DeleteFunc(slices.Clone(m.Counters), func(c archive.Counter) bool { return !counters[c.Name] })
	return m, caches, err
}

func setOf(names []string) map[string]bool {
	set := make(map[string]bool, len(names))
	for _, name := range names {
		set[name] = true
	}
	return set
}
