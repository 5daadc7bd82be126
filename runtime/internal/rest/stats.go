package rest

import (
	"net/http"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
)

// statsJSON gives -1 for every figure if statistics are off, as Infinispan does.
func statsJSON(s cache.Stats) object {
	stats := object{
		"time_since_start": int64(s.SinceStart.Seconds()), "time_since_reset": int64(s.SinceReset.Seconds()),
		"hits": s.Hits, "misses": s.Misses, "retrievals": s.Hits + s.Misses, "stores": s.Stores,
		"remove_hits": s.RemoveHits, "remove_misses": s.RemoveMisses, "evictions": s.Evictions, "expirations": s.Expirations,
		"data_memory_used": s.Bytes, "off_heap_memory_used": s.OffHeapBytes, "required_minimum_number_of_nodes": 1, "forwarded_requests": s.Forwarded,
	}
	for _, name := range []string{
		"approximate_entries", "approximate_entries_in_memory", "approximate_entries_unique",
		"current_number_of_entries", "current_number_of_entries_in_memory",
	} {
		stats[name] = s.Entries
	}
	for name, average := range map[string]time.Duration{"read": s.ReadTime, "write": s.WriteTime, "remove": s.RemoveTime} {
		stats["average_"+name+"_time"], stats["average_"+name+"_time_nanos"] = average.Milliseconds(), average.Nanoseconds()
	}
	if !s.Enabled {
		for name := range stats {
			stats[name] = -1
		}
	}
	return stats
}

func (h *Handler) cacheStats(r *request) error {
	c, err := r.view.Running(r.name)
	if err != nil {
		return err
	}
	return r.json(statsJSON(c.Stats()))
}

func (h *Handler) resetCacheStats(r *request) error {
	c, err := r.view.Running(r.name)
	if err != nil {
		return err
	}
	c.ResetStats()
	return r.status(http.StatusNoContent)
}

func (h *Handler) containerStats(r *request) error {
	var all []cache.Stats
	for _, c := range r.view.Caches() {
		if c.Failure == nil {
			all = append(all, c.Stats())
		}
	}
	sum := cache.Sum(all)
	sum.Enabled = r.view.Container().Get("statistics").Bool()
	stats := statsJSON(sum)
	ratio := func(a, b uint64) float64 {
		if !sum.Enabled {
			return -1
		} else if b == 0 {
			return 0
		}
		return float64(a) / float64(b)
	}
	stats["statistics_enabled"], stats["number_of_entries"] = sum.Enabled, stats["current_number_of_entries"]
	stats["hit_ratio"], stats["read_write_ratio"] = ratio(sum.Hits, sum.Hits+sum.Misses), ratio(sum.Hits+sum.Misses, sum.Stores)
	return r.json(stats)
}

func (h *Handler) resetContainerStats(r *request) error {
	for _, c := range r.view.Caches() {
		if c.Failure == nil {
			c.ResetStats()
		}
	}
	return r.status(http.StatusNoContent)
}
