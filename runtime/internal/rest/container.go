package rest

import (
	"cmp"
	"net/http"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
)

// named checks the name in the older paths, /cache-managers/{name}.
func (h *Handler) named(serve func(*request) error) func(*request) error {
	return func(r *request) error {
		if r.name != "" && r.name != node.DefaultContainer && r.name != r.view.Container().Get("name").Text {
			return refuse(http.StatusNotFound, "there is no container named %s", configparse.Quote(r.name))
		}
		return serve(r)
	}
}

func (h *Handler) containerInfo(r *request) error {
	names, defined, running := []string{}, []object{}, 0
	for _, def := range sortedDefinitions(r.view) {
		if r.may(security.Some, def.Name) {
			names = append(names, def.Name)
		}
	}
	for _, c := range r.view.Caches() {
		if r.may(security.Some, c.Entry.Name) {
			defined = append(defined, object{"name": c.Entry.Name, "started": c.Failure == nil})
		}
		if c.Failure == nil {
			running++
		}
	}
	self, roster := h.node.Cluster().Member(), h.node.Cluster().Roster()
	members, addresses := h.liveMembers()
	return r.json(object{
		"version": h.opts.Version, "name": r.view.ContainerName(), "cache_manager_status": "RUNNING",
		"cache_configuration_names": names, "defined_caches": defined,
		"created_cache_count": len(r.view.Caches()), "running_cache_count": running,
		"cluster_name": h.node.Cluster().Name(), "cluster_size": len(members), "cluster_members": members,
		"coordinator": roster.IsLeader(), "coordinator_address": roster.NameOf(roster.Raft.Leader), "node_name": self.Name, "node_address": self.Name,
		"physical_addresses": "[" + addressOf(self) + "]", "cluster_members_physical_addresses": addresses,
		"local_site": cmp.Or(self.Site, "local"), "relay_node": false, "relay_nodes_address": []string{}, "sites_view": []string{},
		"tracing": false, "rebalancing_enabled": !roster.Frozen,
	})
}

// addressOf returns a member's cluster address or, if it runs alone, that of its REST endpoint.
func addressOf(m raftmeta.Member) string { return cmp.Or(m.Address, m.Endpoints["rest"]) }

func (h *Handler) liveMembers() (names, addresses []string) {
	for _, m := range byName(h.node.Cluster().Roster().Live()) {
		names, addresses = append(names, m.Name), append(addresses, addressOf(m))
	}
	return names, addresses
}

func (h *Handler) health(r *request) error {
	caches := []object{}
	for _, c := range r.view.Caches() {
		caches = append(caches, object{"cache_name": c.Entry.Name, "status": healthOf(c)})
	}
	members, _ := h.liveMembers()
	cluster := object{
		"cluster_name": h.node.Cluster().Name(), "health_status": overallHealth(r.view),
		"number_of_nodes": len(members), "node_names": members,
	}
	return r.json(object{"cluster_health": cluster, "cache_health": caches})
}

func (h *Handler) healthStatus(r *request) error { return r.text(overallHealth(r.view)) }
