package rest

import (
	"net/http"
	"strings"

	"github.com/gridform/gridform/runtime/internal/encoding"
)

func (h *Handler) addRoutes() {
	api := strings.Trim(h.opts.ContextPath, "/") + "/v2"
	early, legacy := false, false
	add := func(methods, target string, serve func(*request) error) {
		path, action, _ := strings.Cut(target, "?")
		for method := range strings.FieldsSeq(methods) {
			h.routes = append(h.routes, route{method, action, strings.Split(strings.Trim(path, "/"), "/"), serve, early, legacy})
		}
	}

	addMetadata := func(entry string) {
		add("GET HEAD", entry, h.getMetadata)
		add("PUT POST", entry, h.putMetadata)
		add("DELETE", entry, h.deleteMetadata)
	}
	metadata := api + "/caches/" + encoding.MetadataCache // before the routes of any cache
	addMetadata(metadata + "/*")

	entry := api + "/caches/*/*" // early, since these are the busy ones
	add("GET HEAD", entry, h.getEntry)
	add("PUT POST", entry, h.putEntry)
	add("DELETE", entry, h.deleteEntry)
	add("GET", entry+"?distribution", h.keyDistribution)

	add("HEAD", metadata, func(r *request) error { return r.status(http.StatusNoContent) })
	add("GET", metadata+"?size", h.metadataSize)
	add("GET", metadata+"?keys", h.metadataKeys)
	add("GET", metadata+"?entries", h.metadataEntries)
	add("POST", metadata+"?clear", h.clearMetadata)
	add("GET", api+"/schemas", h.schemaList)
	add("GET", api+"/schemas?types", h.schemaTypes)
	add("GET HEAD", api+"/schemas/*", h.getSchema)
	add("PUT POST", api+"/schemas/*", h.putSchema)
	add("DELETE", api+"/schemas/*", h.deleteSchema)

	cache := api + "/caches/*"
	add("POST PUT", cache, h.defineCache)
	add("DELETE", cache, h.removeCache)
	add("HEAD", cache, h.cacheExists)
	add("GET", cache, h.cacheDetails)
	add("GET HEAD", cache+"?config", h.cacheConfig)
	add("GET", cache+"?size", h.size)
	add("GET", cache+"?keys", h.keys)
	add("GET", cache+"?entries", h.entries)
	add("GET", cache+"?listen", h.listenToCache)
	add("POST", cache+"?clear", h.clear)
	add("GET", cache+"?stats", h.cacheStats)
	add("POST", cache+"?stats-reset", h.resetCacheStats)
	add("GET", cache+"?health", h.cacheHealth)
	add("GET", cache+"?distribution", h.cacheDistribution)
	add("GET", cache+"?get-availability", h.availability)
	add("POST", cache+"?set-availability", h.setAvailability)
	add("POST", cache+"?enable-rebalancing", h.setCacheRebalancing)
	add("POST", cache+"?disable-rebalancing", h.setCacheRebalancing)
	add("GET", cache+"?get-mutable-attributes", h.mutableAttributes)
	add("GET", cache+"?get-mutable-attribute", h.mutableAttribute)
	add("POST", cache+"?set-mutable-attribute", h.setMutableAttribute)
	add("POST", cache+"?set-mutable-attributes", h.setMutableAttribute) // as Infinispan's manual spells it
	add("POST", cache+"?assign-alias", h.assignAlias)

	add("GET", api+"/caches", h.cacheNames)
	add("GET", api+"/caches?detailed", h.cacheList)
	add("POST", api+"/caches?convert", h.convert)
	add("POST", api+"/caches?toJSON", h.convert)
	add("POST", api+"/caches?compare", h.compare)
	add("GET", api+"/cache-configs/templates", h.templates)

	for _, container := range []string{api + "/container", api + "/cache-managers/*"} {
		add("GET", container, h.named(h.containerInfo))
		add("GET HEAD", container+"/health", h.named(h.health))
		add("GET HEAD", container+"/health/status", h.named(h.healthStatus))
		add("POST", container+"?enable-rebalancing", h.named(h.setRebalancing))
		add("POST", container+"?disable-rebalancing", h.named(h.setRebalancing))
		add("GET", container+"?listen", h.named(h.listenToContainer))
		add("GET", container+"/config?listen", h.named(h.listenToConfig))
		add("GET", container+"/config", h.named(h.containerConfig))
		add("GET", container+"/caches", h.named(h.cacheList))
		add("GET", container+"/cache-configs", h.named(h.definitions))
		add("GET", container+"/cache-configs/templates", h.named(h.templates))
		add("GET", container+"/stats", h.named(h.containerStats))
		add("POST", container+"/stats?reset", h.named(h.resetContainerStats))
		h.addJobRoutes(container, add)
	}

	add("GET", api+"/server", h.serverInfo)
	add("POST", api+"/server?stop", h.stopServer)
	add("POST", api+"/cluster?stop", h.stopCluster)
	add("GET", api+"/cluster?distribution", h.clusterDistribution)
	add("GET", api+"/cluster/members", h.clusterMembers)

	const own = "/gridform/v1"
	add("GET", own+"/config/status", h.configStatus)
	add("GET", own+"/config/history", h.history)
	add("GET", own+"/config/export", h.export)
	add("POST", own+"/config/plan", h.plan)
	add("POST", own+"/config/apply", h.apply)
	add("POST", own+"/config/rollback", h.rollback)
	add("GET", own+"/backup", h.streamBackup)
	add("POST", own+"/restore", h.streamRestore)
	add("DELETE", own+"/cluster/members/*", h.removeMember)
	add("POST", own+"/cluster/stop", h.stopCluster)

	early = true
	add("GET", own+"/cluster/status", h.clusterStatus)
	add("POST", own+"/cluster/recover", h.recoverCluster)
	for _, root := range []string{"", h.opts.ContextPath} {
		add("GET HEAD", root+"/health/live", h.live)
		add("GET HEAD", root+"/health/ready", h.ready)
	}

	early, legacy = false, true
	root := strings.Trim(h.opts.ContextPath, "/")
	addMetadata(root + "/" + encoding.MetadataCache + "/*")
	add("GET HEAD", root+"/*/*", h.getEntry)
	add("PUT POST", root+"/*/*", h.putEntry)
	add("DELETE", root+"/*/*", h.deleteEntry)
	add("GET", root+"/*", h.legacyKeys)
	add("DELETE", root+"/*", h.clear)
}
