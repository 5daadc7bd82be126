package rest

import (
	"net/http"
	"strings"

	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/security"
)

// own starts the paths of the routes that Infinispan does not have.
const own = "/gridform/v1"

func (h *Handler) addRoutes() {
	api := strings.Trim(h.opts.ContextPath, "/") + "/v2"
	early, legacy := false, false
	add := func(need security.Permission, methods, target string, serve func(*request) error) {
		path, action, _ := strings.Cut(target, "?")
		onCache := strings.HasPrefix(path, api+"/caches/*") || strings.HasPrefix(path, own+"/caches/*") || legacy && !strings.Contains(path, encoding.MetadataCache)
		for method := range strings.FieldsSeq(methods) {
			h.routes = append(h.routes, route{
				method: method, action: action, path: strings.Split(strings.Trim(path, "/"), "/"), serve: serve,
				name: method + " /" + strings.TrimPrefix(target, "/"), need: need, onCache: onCache, early: early, legacy: legacy,
			})
		}
	}

	addMetadata := func(entry string) {
		add(security.Read, "GET HEAD", entry, h.getMetadata)
		add(security.Create, "PUT POST", entry, h.putMetadata)
		add(security.Create, "DELETE", entry, h.deleteMetadata)
	}
	metadata := api + "/caches/" + encoding.MetadataCache // before the routes of any cache
	addMetadata(metadata + "/*")

	entry := api + "/caches/*/*" // early, since these are the busy ones
	add(security.Read, "GET HEAD", entry, h.getEntry)
	add(security.Write, "PUT POST", entry, h.putEntry)
	add(security.Write, "DELETE", entry, h.deleteEntry)
	add(security.Monitor, "GET", entry+"?distribution", h.keyDistribution)

	add(security.Some, "HEAD", metadata, func(r *request) error { return r.status(http.StatusNoContent) })
	add(security.Read, "GET", metadata+"?size", h.metadataSize)
	add(security.Read, "GET", metadata+"?keys", h.metadataKeys)
	add(security.Read, "GET", metadata+"?entries", h.metadataEntries)
	add(security.Create, "POST", metadata+"?clear", h.clearMetadata)
	add(security.Read, "GET", api+"/schemas", h.schemaList)
	add(security.Read, "GET", api+"/schemas?types", h.schemaTypes)
	add(security.Read, "GET HEAD", api+"/schemas/*", h.getSchema)
	add(security.Create, "PUT POST", api+"/schemas/*", h.putSchema)
	add(security.Create, "DELETE", api+"/schemas/*", h.deleteSchema)

	cache := api + "/caches/*"
	add(security.Create, "POST PUT", cache, h.defineCache)
	add(security.Create, "DELETE", cache, h.removeCache)
	add(security.Some, "HEAD", cache, h.cacheExists)
	add(security.Some, "GET", cache, h.cacheDetails)
	add(security.Admin, "GET HEAD", cache+"?config", h.cacheConfig)
	add(security.BulkRead, "GET", cache+"?size", h.size)
	add(security.BulkRead, "GET", cache+"?keys", h.keys)
	add(security.BulkRead, "GET", cache+"?entries", h.entries)
	add(security.Listen, "GET", cache+"?listen", h.listenToCache)
	add(security.BulkWrite, "POST", cache+"?clear", h.clear)
	add(security.Monitor, "GET", cache+"?stats", h.cacheStats)
	add(security.Admin, "POST", cache+"?stats-reset", h.resetCacheStats)
	add(security.Monitor, "GET", cache+"?health", h.cacheHealth)
	add(security.Monitor, "GET", cache+"?distribution", h.cacheDistribution)
	add(security.Monitor, "GET", cache+"?get-availability", h.availability)
	add(security.Admin, "POST", cache+"?set-availability", h.setAvailability)
	add(security.Admin, "POST", cache+"?enable-rebalancing", h.setCacheRebalancing)
	add(security.Admin, "POST", cache+"?disable-rebalancing", h.setCacheRebalancing)
	add(security.Admin, "GET", cache+"?get-mutable-attributes", h.mutableAttributes)
	add(security.Admin, "GET", cache+"?get-mutable-attribute", h.mutableAttribute)
	add(security.Admin, "POST", cache+"?set-mutable-attribute", h.setMutableAttribute)
	add(security.Admin, "POST", cache+"?set-mutable-attributes", h.setMutableAttribute) // as Infinispan's manual spells it
	add(security.Admin, "POST", cache+"?assign-alias", h.assignAlias)

	add(security.LoggedIn, "GET", api+"/caches", h.cacheNames)
	add(security.LoggedIn, "GET", api+"/caches?detailed", h.cacheList)
	add(security.Some, "POST", api+"/caches?convert", h.convert)
	add(security.Some, "POST", api+"/caches?toJSON", h.convert)
	add(security.Admin, "POST", api+"/caches?compare", h.compare)
	add(security.Create, "GET", api+"/cache-configs/templates", h.templates)

	for _, container := range []string{api + "/container", api + "/cache-managers/*"} {
		add(security.Monitor, "GET", container, h.named(h.containerInfo))
		add(security.Monitor, "GET HEAD", container+"/health", h.named(h.health))
		add(security.Anyone, "GET HEAD", container+"/health/status", h.named(h.healthStatus))
		add(security.Admin, "POST", container+"?enable-rebalancing", h.named(h.setRebalancing))
		add(security.Admin, "POST", container+"?disable-rebalancing", h.named(h.setRebalancing))
		add(security.Admin, "GET", container+"?listen", h.named(h.listenToContainer))
		add(security.Admin, "GET", container+"/config?listen", h.named(h.listenToConfig))
		add(security.Admin, "GET", container+"/config", h.named(h.containerConfig))
		add(security.LoggedIn, "GET", container+"/caches", h.named(h.cacheList))
		add(security.Admin, "GET", container+"/cache-configs", h.named(h.definitions))
		add(security.Create, "GET", container+"/cache-configs/templates", h.named(h.templates))
		add(security.Monitor, "GET", container+"/stats", h.named(h.containerStats))
		add(security.Admin, "POST", container+"/stats?reset", h.named(h.resetContainerStats))
		h.addJobRoutes(container, func(methods, target string, serve func(*request) error) { add(security.Admin, methods, target, serve) })
	}

	h.addCounterRoutes(api+"/counters", add)

	add(security.Some, "GET", api+"/server", h.serverInfo)
	add(security.Lifecycle, "POST", api+"/server?stop", h.stopServer)
	h.addServerRoutes(api, add)
	add(security.Lifecycle, "POST", api+"/cluster?stop", h.stopCluster)
	add(security.Monitor, "GET", api+"/cluster?distribution", h.clusterDistribution)
	add(security.Monitor, "GET", api+"/cluster/members", h.clusterMembers)

	access := api + "/security"
	add(security.LoggedIn, "GET", access+"/user/acl", h.ownAccess)
	add(security.Admin, "GET", access+"/users", h.users)
	add(security.Admin, "GET", access+"/roles", h.roleNames)
	add(security.Admin, "GET", access+"/roles?detailed", h.roleList)
	add(security.Admin, "GET", access+"/roles/*", h.rolesOf)
	add(security.Admin, "PUT POST", access+"/roles/*?grant", h.grant)
	add(security.Admin, "PUT", access+"/roles/*?deny", h.deny)
	add(security.Admin, "DELETE", access+"/roles/*?grant", h.deny)
	add(security.Admin, "GET", access+"/principals", h.principals)
	add(security.Admin, "GET", access+"/principals?detailed", h.principals)
	add(security.Admin, "GET", access+"/permissions/*", h.role)
	add(security.Admin, "PUT POST", access+"/permissions/*", h.putRole)
	add(security.Admin, "DELETE", access+"/permissions/*", h.removeRole)

	add(security.Monitor, "GET", own+"/config/status", h.configStatus)
	add(security.Admin, "GET", own+"/config/history", h.history)
	add(security.Admin, "GET", own+"/config/export", h.export)
	add(security.Admin, "POST", own+"/config/plan", h.plan)
	add(security.Admin, "POST", own+"/config/apply", h.apply)
	add(security.Admin, "POST", own+"/config/rollback", h.rollback)
	add(security.Admin, "DELETE", own+"/cluster/members/*", h.removeMember)
	add(security.Lifecycle, "POST", own+"/cluster/stop", h.stopCluster)
	add(security.Admin, "GET", own+"/transactions", h.transactionsInDoubt)
	add(security.Admin, "POST", own+"/transactions/*?commit", h.commitTransaction)
	add(security.Admin, "POST", own+"/transactions/*?rollback", h.rollBackTransaction)
	add(security.Admin, "GET", own+"/backup", h.streamBackup)
	add(security.Admin, "POST", own+"/restore", h.streamRestore)
	add(security.Admin, "GET", own+"/config/history/*", h.revision)
	add(security.Admin, "GET", own+"/config/definitions", h.lineage)
	add(security.Admin, "GET", own+"/config/definitions/*", h.settings)
	add(security.Admin, "POST", own+"/config/check", h.checkConfig)
	add(security.Create, "POST", own+"/config/check/*", h.checkCache)
	add(security.Monitor, "GET", own+"/cluster/stats", h.clusterStats)
	add(security.Monitor, "GET", own+"/caches/*/segments", h.segments)
	add(security.BulkRead, "GET", own+"/caches/*/entries", h.browse)

	early = true
	add(security.Anyone, "GET", own+"/session", h.loginOptions)
	add(security.LoggedIn, "POST", own+"/session", h.logIn)
	add(security.LoggedIn, "DELETE", own+"/session", h.logOut)
	h.addEarlyServerRoutes(api, add)
	add(security.LoggedIn, "GET", own+"/openapi", h.openAPI)
	add(security.Monitor, "GET", own+"/cluster/status", h.clusterStatus)
	add(security.Admin, "POST", own+"/cluster/recover", h.recoverCluster)
	for _, root := range []string{"", strings.Trim(h.opts.ContextPath, "/")} {
		add(security.Anyone, "GET HEAD", root+"/health/live", h.live)
		add(security.Anyone, "GET HEAD", root+"/health/ready", h.ready)
	}

	early, legacy = false, true
	root := strings.Trim(h.opts.ContextPath, "/")
	addMetadata(root + "/" + encoding.MetadataCache + "/*")
	add(security.Read, "GET HEAD", root+"/*/*", h.getEntry)
	add(security.Write, "PUT POST", root+"/*/*", h.putEntry)
	add(security.Write, "DELETE", root+"/*/*", h.deleteEntry)
	add(security.BulkRead, "GET", root+"/*", h.legacyKeys)
	add(security.BulkWrite, "DELETE", root+"/*", h.clear)
}

// Routes names every route of the usual context path, for a test to hold against the roles.
func Routes() (names []string) {
	h := &Handler{opts: Options{ContextPath: "rest"}}
	h.addRoutes()
	for _, r := range h.routes {
		names = append(names, r.name)
	}
	return names
}
