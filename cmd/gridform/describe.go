package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/spf13/cobra"
)

// cacheSummary is what the text forms show of a cache.
type cacheSummary struct {
	Name, Mode, Health                                      string
	Aliases                                                 []string
	Keys                                                    string `json:"key_storage"`
	Values                                                  string `json:"value_storage"`
	Bounded, Persistent, Transactional, Secured, Statistics bool
	// Size and Configuration are absent from a list, and for a user who may not know them.
	Size          *int64
	Configuration json.RawMessage
}

func (c cacheSummary) features() string {
	var names []string
	add := func(has bool, name string) {
		if has {
			names = append(names, name)
		}
	}
	add(c.Bounded, "bounded")
	add(c.Persistent, "persistent")
	add(c.Transactional, "transactional")
	add(c.Secured, "secured")
	add(c.Statistics, "statistics")
	return strings.Join(names, ",")
}

func describeCommand() *cobra.Command {
	cmd := cacheCommand("describe", "Show a cache or a template with its settings, or the node", describe)
	cmd.Long = "Show a cache's state and the settings that it has or inherits, or those of a template.\nWith no CACHE, show the node that answers."
	return cmd
}

func describe(cmd *cobra.Command, server *remote, name string) (any, func(io.Writer) error, error) {
	if name == "" {
		return describeNode(cmd, server)
	}
	var c cacheSummary
	var result any
	result, err := server.read(cmd.Context(), cachePath(name), "", &c)
	isTemplate := false
	if statusOf(err) == http.StatusNotFound {
		if _, notOne := server.read(cmd.Context(), cachePath(name), "config", &c.Configuration); notOne == nil {
			result, isTemplate, err = object{"name": name, "template": true, "configuration": c.Configuration}, true, nil
		}
	}
	return result, func(w io.Writer) error {
		t := newTable(w)
		if isTemplate {
			t.row("template", name)
		} else {
			c.rows(t)
		}
		if err := t.Flush(); err != nil || c.Configuration == nil {
			return err
		}
		server.accept = "application/yaml"
		settings, err := server.send(cmd.Context(), http.MethodGet, cachePath(name), withAction("config"), nil)
		if err == nil {
			_, err = fmt.Fprint(w, "\n", plainLines(string(settings)))
		}
		return err
	}, err
}

func (c cacheSummary) rows(t table) {
	t.row("cache", c.Name)
	if len(c.Aliases) > 0 {
		t.row("aliases", strings.Join(c.Aliases, ", "))
	}
	t.row("mode", c.Mode)
	t.row("health", c.Health)
	if c.Size != nil {
		t.row("entries", *c.Size)
	}
	t.row("keys", c.Keys)
	t.row("values", c.Values)
	t.row("features", cmp.Or(c.features(), "-"))
}

func describeNode(cmd *cobra.Command, server *remote) (any, func(io.Writer) error, error) {
	var node struct {
		Version string
		Name    string   `json:"node_name"`
		Cluster string   `json:"cluster_name"`
		Members []string `json:"cluster_members"`
		Leader  string   `json:"coordinator_address"`
		Caches  int      `json:"created_cache_count"`
		Running int      `json:"running_cache_count"`
	}
	raw, err := server.read(cmd.Context(), "/rest/v2/container", "", &node)
	return raw, func(w io.Writer) error {
		t := newTable(w)
		t.row("node", node.Name)
		t.row("version", node.Version)
		t.row("cluster", node.Cluster)
		t.row("members", strings.Join(node.Members, ", "))
		t.row("leader", cmp.Or(node.Leader, "-"))
		t.row("caches", fmt.Sprintf("%d of %d running", node.Running, node.Caches))
		return t.Flush()
	}, err
}
