package metrics

import (
	"regexp"

	"github.com/gridform/gridform/runtime/internal/node"
)

// settings are the container's, and say which metrics there are and what they are called.
type settings struct {
	container                                    string
	statistics, gauges, histograms, accurateSize bool
	// prefix starts each of Infinispan's names. With cacheInName, a cache's own goes on from there.
	prefix      string
	cacheInName bool
}

func settingsOf(v *node.View) settings {
	if v.Config == nil { // the node is joining, and has only its own metrics
		return settings{gauges: true}
	}
	container := v.Container()
	is := func(name string) bool { return container.Get(name).Bool() }
	s := settings{
		container: v.ContainerName(), statistics: is("statistics"), prefix: "infinispan_",
		gauges: is("metrics.gauges"), histograms: is("metrics.histograms"), accurateSize: is("metrics.accurate-size"),
	}
	if !is("metrics.legacy") {
		return s
	}
	s.prefix = "vendor_"
	if own := container.Get("metrics.prefix").Text; own != "" {
		s.prefix += asName(own) + "_"
	}
	if s.cacheInName = !is("metrics.names-as-tags"); s.cacheInName {
		s.prefix += "cache_manager_" + asName(s.container) + "_"
	}
	return s
}

func (s settings) prefixOf(cache string) string {
	if s.cacheInName {
		return s.prefix + "cache_" + asName(cache) + "_"
	}
	return s.prefix
}

var notInName = regexp.MustCompile(`\W+`)

func asName(text string) string { return notInName.ReplaceAllString(text, "_") }
