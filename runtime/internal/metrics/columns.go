package metrics

import (
	"slices"

	dto "github.com/prometheus/client_model/go"

	"github.com/gridform/gridform/runtime/internal/cache"
)

// column is a metric that caches have.
type column struct {
	name, help string
	kind       dto.MetricType
	has        func(*row) bool
	// It has value or, if it is a summary or a histogram, times.
	value func(*row) float64
	times func(*row) *cache.Times
}

func counted(r *row) bool       { return r.Enabled }
func countedSpread(r *row) bool { return r.Enabled && r.spread }
func countedStores(r *row) bool { return r.Enabled && r.hasStores }
func countedTx(r *row) bool     { return r.Enabled && r.transactional }
func stored(r *row) bool        { return r.hasStores }

func number[N int | int64 | uint64 | float64](kind dto.MetricType, has func(*row) bool, name, help string, value func(*row) N) column {
	return column{name: name, help: help, kind: kind, has: has, value: func(r *row) float64 { return float64(value(r)) }}
}

func statistic[N int | int64 | uint64 | float64](name, help string, value func(*row) N) column {
	return number(dto.MetricType_GAUGE, counted, "statistics_"+name, help, value)
}

func ratio(a, b uint64) float64 {
	if b == 0 {
		return 0
	}
	return float64(a) / float64(b)
}

// infinispanColumns have Infinispan's names, less their prefix, and its types: so what only grows is still a gauge.
func infinispanColumns(set settings) []column {
	if !set.gauges {
		return timeColumns(set)
	}
	const gauge = dto.MetricType_GAUGE
	return slices.Concat(timeColumns(set), []column{
		statistic("hits", "Reads that found an entry.", func(r *row) uint64 { return r.Hits }),
		statistic("misses", "Reads that found none.", func(r *row) uint64 { return r.Misses }),
		statistic("stores", "Writes that were applied.", func(r *row) uint64 { return r.Stores }),
		statistic("remove_hits", "Removals that found an entry.", func(r *row) uint64 { return r.RemoveHits }),
		statistic("remove_misses", "Removals that found none.", func(r *row) uint64 { return r.RemoveMisses }),
		statistic("evictions", "Entries evicted from this node's memory.", func(r *row) uint64 { return r.Evictions }),
		statistic("hit_ratio", "Hits for each read, from 0 to 1.", func(r *row) float64 { return ratio(r.Hits, r.Hits+r.Misses) }),
		statistic("read_write_ratio", "Reads for each write.", func(r *row) float64 { return ratio(r.Hits+r.Misses, r.Stores) }),
		statistic("average_read_time", "The mean time of a read, in milliseconds.", func(r *row) int64 { return r.ReadTime.Milliseconds() }),
		statistic("average_read_time_nanos", "The mean time of a read, in nanoseconds.", func(r *row) int64 { return r.ReadTime.Nanoseconds() }),
		statistic("average_write_time", "The mean time of a write, in milliseconds.", func(r *row) int64 { return r.WriteTime.Milliseconds() }),
		statistic("average_write_time_nanos", "The mean time of a write, in nanoseconds.", func(r *row) int64 { return r.WriteTime.Nanoseconds() }),
		statistic("average_remove_time", "The mean time of a removal, in milliseconds.", func(r *row) int64 { return r.RemoveTime.Milliseconds() }),
		statistic("average_remove_time_nanos", "The mean time of a removal, in nanoseconds.", func(r *row) int64 { return r.RemoveTime.Nanoseconds() }),
		statistic("approximate_entries", "Entries in this node's memory. Stores are not asked.", func(r *row) int { return r.Entries }),
		statistic("approximate_entries_in_memory", "Entries in this node's memory.", func(r *row) int { return r.Entries }),
		statistic("approximate_entries_unique", "Entries in memory that this node is the primary of.", func(r *row) int { return r.primary }),
		statistic("number_of_entries", "Entries that this node has, stores included; -1 without accurate-size.", func(r *row) int { return r.size }),
		statistic("number_of_entries_in_memory", "Entries in this node's memory; -1 without accurate-size.", func(r *row) int { return r.sizeInMemory }),
		statistic("data_memory_used", "The bytes that the entries take.", func(r *row) int64 { return r.Bytes }),
		statistic("off_heap_memory_used", "The bytes that are held outside the Go heap.", func(r *row) int64 { return r.OffHeapBytes }),
		statistic("time_since_start", "Seconds since the cache started.", func(r *row) int64 { return int64(r.SinceStart.Seconds()) }),
		statistic("time_since_reset", "Seconds since its statistics were reset.", func(r *row) int64 { return int64(r.SinceReset.Seconds()) }),

		number(gauge, countedStores, "cache_loader_cache_loader_loads", "Entries read from the stores.", func(r *row) uint64 { return r.stores.Loads }),
		number(gauge, countedStores, "cache_loader_cache_loader_misses", "Reads of a store that found no entry.", func(r *row) uint64 { return r.stores.Misses }),
		number(gauge, countedStores, "cache_store_writes_to_the_stores", "Changes that the stores have taken.", func(r *row) uint64 { return r.stores.Writes }),
		number(gauge, countedStores, "passivation_passivations", "Entries that eviction has moved to the stores.", func(r *row) uint64 { return r.passivations }),
		number(gauge, countedTx, "transactions_prepares", "Transactions that this node began to prepare.", func(r *row) uint64 { return r.tallies[cache.Prepares] }),
		number(gauge, countedTx, "transactions_commits", "Transactions that it committed.", func(r *row) uint64 { return r.tallies[cache.Commits] }),
		number(gauge, countedTx, "transactions_rollbacks", "Transactions that it rolled back.", func(r *row) uint64 { return r.tallies[cache.Rollbacks] }),
		number(gauge, countedTx, "lock_manager_number_of_locks_held", "Locks of the keys that this node is the primary of.", func(r *row) int { return r.locks }),
		number(gauge, func(r *row) bool { return r.invalidates }, "invalidation_invalidations", "Keys that this node told the others to drop.",
			func(r *row) uint64 { return r.tallies[cache.Invalidations] }),
		// Prometheus keeps _count for summaries and histograms, so a metric with this name cannot say that it is a gauge.
		number(dto.MetricType_UNTYPED, countedSpread, "state_transfer_manager_inflight_segment_transfer_count", "Segments that this node is being sent.",
			func(r *row) int { return r.incoming }),
	})
}

func timeColumns(set settings) (columns []column) {
	add := func(outcome, operations string, times func(*row) *cache.Times) {
		c := column{name: "statistics_" + outcome + "_times_seconds", help: "How long " + operations + " took.", kind: dto.MetricType_SUMMARY, has: counted, times: times}
		if set.histograms {
			c.kind = dto.MetricType_HISTOGRAM
			columns = append(columns, statistic(outcome+"_times_seconds_max", "The longest of the "+operations+" that were timed lately.",
				func(r *row) float64 { return times(r).Max.Seconds() }))
		}
		columns = append(columns, c)
	}
	add("hit", "hits", func(r *row) *cache.Times { return &r.times.Hits })
	add("miss", "misses", func(r *row) *cache.Times { return &r.times.Misses })
	add("store", "writes", func(r *row) *cache.Times { return &r.times.Stores })
	add("remove_hit", "removals of an entry", func(r *row) *cache.Times { return &r.times.RemoveHits })
	add("remove_miss", "removals of none", func(r *row) *cache.Times { return &r.times.RemoveMisses })
	return columns
}

// ownColumns are those that Infinispan lacks. What alerts need of a store does not depend on any setting.
func ownColumns(set settings) []column {
	const gauge, counter = dto.MetricType_GAUGE, dto.MetricType_COUNTER
	columns := []column{
		number(gauge, stored, "store_queued_changes", "Changes that the cache's stores have yet to take.", func(r *row) int { return r.stores.Queued }),
		number(counter, stored, "store_errors_total", "Calls of the cache's stores that failed.", func(r *row) uint64 { return r.stores.Errors }),
	}
	if !set.gauges {
		return columns
	}
	return append(columns,
		number(counter, counted, "cache_expirations_total", "Entries that expired in this node's memory.", func(r *row) uint64 { return r.Expirations }),
		number(counter, countedSpread, "cache_forwarded_requests_total", "Reads and writes that had to go to another node.", func(r *row) uint64 { return r.Forwarded }),
		number(counter, countedSpread, "cache_sent_entries_total", "Entries copied to other nodes in rebalancing.", func(r *row) int64 { return r.status.Sent }),
	)
}
