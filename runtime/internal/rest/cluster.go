package rest

import (
	"net/http"

	"github.com/gridform/gridform/raftmeta"
)

// live says that the process is worth keeping, even while it waits for its cluster.
func (h *Handler) live(r *request) error { return r.text("live") }

// ready says that it is worth sending requests to. A lost quorum does not change
// that, since caches go on serving without one.
func (h *Handler) ready(r *request) error {
	if err := h.node.Ready(); err != nil {
		return err
	}
	if h.node.Cluster().Member().Phase != raftmeta.Active {
		return refuse(http.StatusServiceUnavailable, "the node is leaving its cluster")
	}
	return r.text("ready")
}

func (h *Handler) serverInfo(r *request) error {
	return r.json(object{"version": "gridform " + h.opts.Version})
}

func (h *Handler) stopServer(r *request) error {
	return r.done(h.node.Cluster().Stop(r.Context(), h.node.Cluster().Member().ID))
}

func (h *Handler) stopCluster(r *request) error {
	if nodes := r.query["server"]; len(nodes) > 0 {
		return r.done(h.node.Cluster().Stop(r.Context(), nodes...))
	}
	return r.done(h.node.Cluster().StopAll(r.Context()))
}

func (h *Handler) removeMember(r *request) error {
	return r.done(h.node.Cluster().Remove(r.Context(), r.name))
}

func (r *request) done(err error) error {
	if err != nil {
		return err
	}
	return r.status(http.StatusNoContent)
}

func (h *Handler) recoverCluster(r *request) error {
	members, err := h.node.Cluster().Recover(r.Context())
	if err != nil {
		return err
	}
	return r.json(object{"id": h.node.Cluster().ID(), "members": members})
}

func (h *Handler) clusterMembers(r *request) error {
	members, versions := []object{}, map[string]bool{}
	for _, o := range h.node.Reports(r.Context(), byName(h.node.Cluster().Roster().Live())) {
		status := "INITIALIZING"
		if o.Err == nil {
			status, versions[o.Reply.Version] = "RUNNING", true
		}
		members = append(members, object{
			"node_address": o.Member.Name, "physical_addresses": "[" + addressOf(o.Member) + "]",
			"cache_manager_status": status, "version": o.Reply.Version,
		})
	}
	return r.json(object{"rolling_upgrade": len(versions) > 1, "members": members})
}

func (h *Handler) clusterDistribution(r *request) error {
	nodes := []object{}
	for _, o := range h.node.Reports(r.Context(), byName(h.node.Cluster().Roster().Live())) {
		available := int64(-1)
		if o.Reply.MemoryLimit > 0 {
			available = max(o.Reply.MemoryLimit-o.Reply.MemoryUsed, 0)
		}
		nodes = append(nodes, object{
			"node_name": o.Member.Name, "node_addresses": []string{addressOf(o.Member)},
			"memory_used": o.Reply.MemoryUsed, "memory_available": available,
		})
	}
	return r.json(nodes)
}
