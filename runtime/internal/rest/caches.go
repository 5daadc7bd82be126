package rest

import (
	"cmp"
	"maps"
	"net/http"
	"strings"

	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

func (h *Handler) cacheNames(r *request) error {
	names := []string{}
	for _, c := range r.view.Caches() {
		if r.may(security.Some, c.Entry.Name) {
			names = append(names, c.Entry.Name)
		}
	}
	return r.json(names)
}

func (h *Handler) cacheExists(r *request) error {
	if _, err := r.view.Find(r.name); err != nil {
		return err
	}
	return r.status(http.StatusNoContent)
}

func (h *Handler) size(r *request) error {
	c, err := r.cache()
	if err != nil {
		return err
	}
	size, err := r.reader(c).Size(r.Context())
	if err != nil {
		return err
	}
	return r.json(size)
}

func (h *Handler) clear(r *request) error {
	c, err := r.cache()
	if err == nil && r.hasFlag("CACHE_MODE_LOCAL") && c.Definition.Type != schema.Local {
		err = refuse(http.StatusBadRequest, "CACHE_MODE_LOCAL cannot go with clear, which empties a clustered cache on every node")
	}
	if err == nil {
		err = c.Clear(r.Context())
	}
	if err != nil {
		return err
	}
	return r.written()
}

func (h *Handler) cacheList(r *request) error {
	list := []object{}
	for _, c := range r.view.Caches() {
		if r.may(security.Some, c.Entry.Name) {
			list = append(list, h.summary(c))
		}
	}
	return r.json(list)
}

// summary tells what the cache does, so a feature that it asks for and does not get shows as false.
func (h *Handler) summary(c *node.Cache) object {
	def, status := c.Definition, "RUNNING"
	if c.Failure != nil {
		status = "FAILED"
	}
	return object{
		"name": def.Name, "type": def.Type, "status": status, "health": healthOf(c), "mode": javaMode(def),
		"aliases":      append([]string{}, schema.Aliases.In(def)...),
		"simple_cache": schema.SimpleCache.In(def), "statistics": schema.Statistics.In(def),
		"bounded":             schema.WhenFull.In(def) == "REMOVE",
		"key_storage":         cmp.Or(schema.KeyMediaType.In(def), octetStream),
		"value_storage":       cmp.Or(schema.ValueMediaType.In(def), octetStream),
		"rebalancing_enabled": !h.node.Cluster().Roster().IsFrozen(def.Name),
		"transactional":       c.Failure == nil && def.Get("transaction.mode").Text != "NONE", "persistent": c.Cache != nil && c.HasStores(), "secured": h.node.View().Policy.Enabled && !c.Rule.IsOpen(), "indexed": false, "has_remote_backup": false, "tracing": false,
	}
}

// javaMode returns the name of Infinispan's CacheMode, such as DIST_SYNC.
func javaMode(def *schema.Definition) string {
	kind := strings.ToUpper(strings.TrimSuffix(string(def.Type), "-cache"))
	switch def.Type {
	case schema.Local:
		return kind
	case schema.Replicated, schema.Distributed:
		kind = kind[:4]
	case schema.Invalidation, schema.Scattered:
	}
	return kind + "_" + schema.Mode.In(def)
}

func (h *Handler) cacheDetails(r *request) error {
	c, err := r.view.Running(r.name)
	if err != nil {
		return err
	}
	def, details := c.Definition, h.summary(c)
	maps.Copy(details, object{
		"storage_type":   def.Get("memory.storage").Text,
		"max_size":       spelled(def.Get(string(schema.MaxSize))),
		"max_size_bytes": cmp.Or(schema.MaxSize.In(def), -1),
		"queryable":      false, "rehash_in_progress": c.Status().Rebalancing, "indexing_in_progress": false,
	})
	if r.may(security.Admin, r.name) {
		details["configuration"] = definitionJSON(def)
	}
	if r.may(security.Monitor, r.name) {
		details["stats"] = statsJSON(c.Stats())
	}
	if r.may(security.BulkRead, r.name) {
		if size, err := c.Size(r.Context()); err == nil { // a degraded cache has none, and its details are wanted all the more
			details["size"] = size
		}
	}
	return r.json(details)
}
