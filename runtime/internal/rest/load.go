package rest

import (
	"net/http"
	"slices"

	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
)

// maxStatsCaches is how many caches one request may ask the members about.
const maxStatsCaches = 100

// clusterStats gives each member's figures apart, so that a rate stays right when one comes or goes.
func (h *Handler) clusterStats(r *request) error {
	if len(r.query["cache"]) > maxStatsCaches {
		return refuse(http.StatusBadRequest, "a request may name at most %d caches", maxStatsCaches)
	}
	type member struct {
		Name string `json:"name"`
		ID   string `json:"id"`
		node.Load
	}
	caches := slices.DeleteFunc(r.query["cache"], func(name string) bool { return name == "" || !r.may(security.Monitor, name) })
	members := []member{}
	for _, o := range h.node.Loads(r.Context(), caches, byName(h.node.Cluster().Roster().Live())) {
		members = append(members, member{o.Member.Name, o.Member.ID, o.Reply})
	}
	return r.json(object{"members": members})
}

// segments gives the table that the cluster has agreed on. A cache that is not spread has none.
func (h *Handler) segments(r *request) error {
	c, err := r.view.Find(r.name)
	if err != nil {
		return err
	}
	roster, members := h.node.Cluster().Roster(), []object{}
	reply := object{"owners": [][]int{}}
	if table := roster.Tables[c.Entry.Name]; table != nil {
		for _, holder := range table.Holders {
			members = append(members, object{"name": roster.NameOf(holder.ID), "live": roster.IsLive(holder)})
		}
		if reply["owners"] = table.Owners; table.Target != nil {
			reply["target"] = table.Target
		}
	}
	reply["members"] = members
	return r.json(reply)
}
