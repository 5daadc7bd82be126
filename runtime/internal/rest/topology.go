package rest

import (
	"net/http"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/replica"
)

// The states of health, from the best to the worst.
const (
	healthy     = "HEALTHY"
	rebalancing = "HEALTHY_REBALANCING"
	degraded    = "DEGRADED"
	failed      = "FAILED"
)

func healthOf(c *node.Cache) string {
	if c.Failure != nil {
		return failed
	}
	switch status := c.Status(); {
	case status.Degraded, c.StoreErr() != nil:
		return degraded
	case status.Rebalancing:
		return rebalancing
	}
	return healthy
}

// overallHealth counts a failed cache as degrading the node, which still serves the others.
func overallHealth(v *node.View) string {
	overall := healthy
	for c := range v.Everything() {
		switch health := healthOf(c); health {
		case failed, degraded:
			return degraded
		case rebalancing:
			overall = health
		}
	}
	return overall
}

func (h *Handler) cacheHealth(r *request) error {
	c, err := r.view.Find(r.name)
	if err != nil {
		return err
	}
	return r.text(healthOf(c))
}

func (h *Handler) availability(r *request) error {
	c, err := r.view.Managed(r.name)
	if err != nil {
		return err
	}
	if c.Status().Degraded {
		return r.text("DEGRADED_MODE")
	}
	return r.text("AVAILABLE")
}

func (h *Handler) setAvailability(r *request) error {
	c, err := r.view.Managed(r.name)
	if err != nil {
		return err
	}
	mode := strings.ToUpper(r.query.Get("availability"))
	if mode != "AVAILABLE" && mode != "DEGRADED_MODE" {
		return refuse(http.StatusBadRequest, "availability is %s, and must be AVAILABLE or DEGRADED_MODE", configparse.Quote(r.query.Get("availability")))
	}
	return r.done(h.node.Switch(r.Context(), replica.Switch{Cache: c.Entry.Name, Available: new(mode == "AVAILABLE")}))
}

func (h *Handler) setRebalancing(r *request) error {
	return r.done(h.node.Switch(r.Context(), replica.Switch{Rebalancing: r.enables()}))
}

func (h *Handler) setCacheRebalancing(r *request) error {
	c, err := r.view.Find(r.name)
	if err != nil {
		return err
	}
	return r.done(h.node.Switch(r.Context(), replica.Switch{Cache: c.Entry.Name, Rebalancing: r.enables()}))
}

func (r *request) enables() *bool { return new(r.query.Get("action") == "enable-rebalancing") }

func (h *Handler) cacheDistribution(r *request) error {
	c, err := r.view.Running(r.name)
	if err != nil {
		return err
	}
	nodes := []object{}
	for _, o := range h.node.Shares(r.Context(), c.Entry.Name, byName(h.node.Cluster().Roster().Live())) {
		nodes = append(nodes, object{
			"node_name": o.Member.Name, "node_addresses": []string{addressOf(o.Member)},
			"memory_entries": o.Reply.Entries, "total_entries": o.Reply.Entries, "memory_used": o.Reply.Bytes,
		})
	}
	return r.json(nodes)
}

func (h *Handler) keyDistribution(r *request) error {
	c, key, err := r.target()
	if err != nil {
		return err
	}
	_, found, err := c.Peek(r.Context(), key)
	if err != nil {
		return err
	}
	owners := []object{}
	for i, m := range h.node.Owners(c, key) {
		owners = append(owners, object{"node_name": m.Name, "primary": i == 0, "node_addresses": []string{addressOf(m)}})
	}
	return r.json(object{"contains_key": found, "owners": owners})
}

// describeOwners sets the headers that ?extended asks for.
func (h *Handler) describeOwners(header http.Header, c *node.Cache, key []byte) {
	var backups []string
	for i, m := range h.node.Owners(c, key) {
		if i == 0 {
			header.Set("Cluster-Primary-Owner", m.Name)
		} else {
			backups = append(backups, m.Name)
		}
	}
	if backups != nil {
		header.Set("Cluster-Backup-Owners", strings.Join(backups, " "))
	}
	self := h.node.Cluster().Member()
	header.Set("Cluster-Node-Name", self.Name)
	header.Set("Cluster-Server-Address", addressOf(self))
	header.Set("Cluster-Physical-Address", addressOf(self))
}
