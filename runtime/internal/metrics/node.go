package metrics

import (
	"runtime"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/node"
)

// sheet has the metrics of one scrape that are the whole node's. It is an unchecked collector, since their names follow the settings.
type sheet struct {
	node    string
	metrics []prometheus.Metric
}

func (*sheet) Describe(chan<- *prometheus.Desc) {}

func (s *sheet) Collect(out chan<- prometheus.Metric) {
	for _, m := range s.metrics {
		out <- m
	}
}

// family returns the function that adds a series, by the values of the labels.
func (s *sheet) family(kind prometheus.ValueType, name, help string, labels ...string) func(value float64, values ...string) {
	desc := prometheus.NewDesc(name, help, labels, prometheus.Labels{"node": s.node})
	return func(value float64, values ...string) {
		for i := range values {
			values[i] = valid(values[i])
		}
		m, err := prometheus.NewConstMetric(desc, kind, value, values...)
		if err != nil {
			m = prometheus.NewInvalidMetric(desc, err)
		}
		s.metrics = append(s.metrics, m)
	}
}

func (s *sheet) gauge(name, help string, labels ...string) func(float64, ...string) {
	return s.family(prometheus.GaugeValue, ownPrefix+name, help, labels...)
}

func (s *sheet) counter(name, help string, labels ...string) func(float64, ...string) {
	return s.family(prometheus.CounterValue, ownPrefix+name, help, labels...)
}

func flag(set bool) float64 {
	if set {
		return 1
	}
	return 0
}

func (e *Exporter) collect(v *node.View, set settings, caches *survey) *sheet {
	n, s := e.node, &sheet{node: valid(e.node.Name())}
	s.gauge("build_info", "The release that the node runs.", "version")(1, node.Version())
	s.gauge("ready", "1 once the node has joined its cluster and runs its caches.")(flag(n.Ready() == nil))
	s.addCluster(n)
	s.addClients(e.clients())

	usage, full := n.Memory(caches.offHeapBytes)
	s.gauge("memory_used_bytes", "What counts against the memory limit or, with none, what the node holds.")(float64(usage.Used))
	s.gauge("memory_limit_bytes", "The nearest memory limit; 0 if there is none.")(float64(usage.Limit))
	s.gauge("memory_full", "1 while writes that need more memory are refused.")(flag(full))
	if v.Config == nil {
		return s
	}
	s.addConfig(n.LastReload(), v)
	s.addCaches(v, caches)
	if set.statistics && set.gauges {
		s.addContainer(set, v, caches, len(n.Cluster().Roster().Live()))
	}

	transactions := n.Transactions().Figures()
	s.gauge("transactions_active", "Transactions that this node runs.")(float64(transactions.Active))
	s.gauge("transactions_in_doubt", "Prepared transactions that wait for an XA manager. Each counts on one node.")(float64(transactions.InDoubt))
	s.gauge("transactions_in_doubt_oldest_seconds", "The age of the oldest of them.")(flag(transactions.InDoubt > 0) * max(time.Since(transactions.Oldest).Seconds(), 0))
	return s
}

func (s *sheet) addCluster(n *node.Node) {
	c := n.Cluster()
	roster := c.Roster()
	s.gauge("cluster_info", "The cluster that the node is in.", "name", "id")(1, c.Name(), c.ID())
	states := map[string]float64{string(raftmeta.Joining): 0, string(raftmeta.Active): 0, string(raftmeta.Leaving): 0, string(raftmeta.Stopped): 0, "down": 0}
	for _, m := range roster.Members {
		states[roster.StateOf(m)]++
	}
	members := s.gauge("cluster_members", "Members, as this node sees them.", "state")
	for state, count := range states {
		members(count, state)
	}
	s.gauge("raft_quorum", "1 while there is a leader and most voters can be reached.")(flag(roster.Raft.Leader != "" && roster.HasQuorum()))
	s.gauge("raft_leader", "1 on the leader.")(flag(roster.IsLeader()))
	s.gauge("raft_voters", "Members that vote.")(float64(len(roster.Raft.Voters)))
	s.gauge("raft_term", "The term, which each election raises.")(float64(roster.Raft.Term))
	s.gauge("raft_applied_index", "The index of the last command that this node has applied.")(float64(roster.Index))
	s.gauge("rebalance_enabled", "0 while rebalancing is switched off for the whole cluster.")(flag(!roster.Frozen))
}

func (s *sheet) addClients(c Clients) {
	open := s.gauge("connections", "Clients' connections. One that has sent nothing has the protocol none.", "protocol")
	for protocol, count := range c.Open {
		open(float64(count), protocol)
	}
	s.gauge("connections_limit", "How many connections the node takes at once.")(float64(c.Limit))
	s.counter("connections_accepted_total", "Connections that were taken.")(float64(c.Accepted))
	refused := s.counter("connections_refused_total", "Connections that were closed at once.", "reason")
	refused(float64(c.Refused), "limit")
	refused(float64(c.Filtered), "ip_filter")
}

func (s *sheet) addConfig(reload node.Reload, v *node.View) {
	revision := v.State.Revision()
	s.gauge("config_revision", "The revision that the node runs.")(float64(revision.Number))
	s.gauge("config_revision_timestamp_seconds", "When that was made.")(float64(revision.Time.Unix()))
	s.counter("config_reloads_total", "Times that the files were read again.")(float64(reload.Reads))
	s.counter("config_reload_failures_total", "Times that they were found invalid, or were held back.")(float64(reload.Failures))
	s.gauge("config_drift", "1 while this node's files have drifted from the cluster's.")(flag(reload.State == node.Drift))
	s.gauge("config_restart_required", "Settings that wait for this node's next start.")(float64(len(reload.NeedsRestart)))
	files := s.gauge("config_files", "1 for the state that this node's files are in.", "state")
	for _, state := range []node.FilesState{node.Applied, node.Invalid, node.Held, node.Pending, node.Behind, node.Drift, node.Absent} {
		files(flag(reload.State == state), string(state))
	}
}

func (s *sheet) addCaches(v *node.View, caches *survey) {
	s.gauge("caches", "Caches that are defined.")(float64(len(v.Caches())))
	count := s.gauge("caches_troubled", "Caches that have a trouble, the internal ones too.", "trouble")
	each := s.gauge("cache_trouble", "1 while a cache has a trouble, and otherwise absent.", "cache", "trouble")
	for _, trouble := range troubles() {
		count(float64(len(caches.troubled[trouble])), trouble)
		for _, name := range caches.troubled[trouble] {
			each(1, name, trouble)
		}
	}
	s.gauge("rebalance_copies", "Copies of segments that the whole cluster is making.")(float64(caches.copies))
	s.gauge("rebalance_copies_to_send", "Those that this node has still to send.")(float64(caches.toSend))
	s.gauge("rebalance_keys_to_merge", "Keys that this node changed during a split, and has not merged yet.")(float64(caches.keysToMerge))
}

// addContainer adds what Infinispan has of a cache manager.
func (s *sheet) addContainer(set settings, v *node.View, caches *survey, members int) {
	add := func(name, help string, value int64) {
		s.family(prometheus.GaugeValue, set.prefix+name, help, "cache_manager")(float64(value), set.container)
	}
	running := slices.DeleteFunc(slices.Clone(v.Caches()), func(c *node.Cache) bool { return c.Failure != nil })
	add("cluster_size", "Members that this node can reach, itself among them.", int64(members))
	add("number_of_cache_configurations", "Caches and templates.", int64(len(slices.Collect(v.Config.Definitions()))))
	add("number_of_created_caches", "Caches that are defined.", int64(len(v.Caches())))
	add("number_of_running_caches", "Caches that run.", int64(len(running)))
	add("cache_container_health_number_of_nodes", "Members that this node can reach, itself among them.", int64(members))
	add("cache_container_health_number_of_cpus", "Processors that the node may use.", int64(runtime.GOMAXPROCS(0)))
	add("cache_container_stats_data_memory_used", "The bytes that all entries take.", caches.bytes)
	add("cache_container_stats_off_heap_memory_used", "The bytes that are held outside the Go heap.", caches.offHeapBytes)
}
