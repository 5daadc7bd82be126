package memcached

import (
	"fmt"
	"os"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

type counter int

const (
	totalConnections counter = iota
	totalItems
	cmdSet
	cmdFlush
	getHits
	getMisses
	deleteHits
	deleteMisses
	incrHits
	incrMisses
	decrHits
	decrMisses
	casHits
	casMisses
	casBadval
	touchHits
	touchMisses
	counters
)

// counts are one connection's, so that counting contends with nothing.
type counts [counters]atomic.Uint64

func (c *counts) add(which counter) { c[which].Add(1) }

func (c *counts) tally(outcome error, hits, misses counter) {
	if outcome == nil {
		c.add(hits)
	} else if isMiss(outcome) {
		c.add(misses)
	}
}

// statistics are a connector's.
type statistics struct {
	started time.Time

	mu     sync.Mutex
	open   map[*counts]struct{}
	closed [counters]uint64
}

func (s *statistics) connect(c *counts) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open[c] = struct{}{}
	s.closed[totalConnections]++
}

func (s *statistics) disconnect(c *counts) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.open, c)
	for i := range c {
		s.closed[i] += c[i].Load()
	}
}

func (s *statistics) sum() (total [counters]uint64, connections int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	total = s.closed
	for c := range s.open {
		for i := range c {
			total[i] += c[i].Load()
		}
	}
	return total, len(s.open)
}

func (s *statistics) reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.closed[:])
	for c := range s.open {
		for i := range c {
			c[i].Store(0)
		}
	}
}

// report calls line for each figure of a group, and reports whether there is such a group. It makes no cache.
func (c *session) report(group string, line func(name, value string)) bool {
	s := c.server
	var held cache.Stats
	var maxBytes int64
	if target, err := s.node.View().Running(s.opts.Cache); err == nil {
		held, maxBytes = target.Stats(), max(schema.MaxSize.In(target.Definition), 0)
	}
	type figure struct {
		name  string
		value any
	}
	var figures []figure
	switch group {
	case "":
		n, connections := s.stats.sum()
		now := s.node.Now()
		figures = []figure{
			{"pid", os.Getpid()}, {"uptime", int64(now.Sub(s.stats.started).Seconds())}, {"time", now.Unix()},
			{"version", version}, {"gridform_version", node.Version()}, {"pointer_size", strconv.IntSize}, {"threads", runtime.GOMAXPROCS(0)},
			{"curr_connections", connections}, {"total_connections", n[totalConnections]},
			{"cmd_get", n[getHits] + n[getMisses]}, {"cmd_set", n[cmdSet]}, {"cmd_flush", n[cmdFlush]}, {"cmd_touch", n[touchHits] + n[touchMisses]},
			{"get_hits", n[getHits]}, {"get_misses", n[getMisses]}, {"delete_hits", n[deleteHits]}, {"delete_misses", n[deleteMisses]},
			{"incr_hits", n[incrHits]}, {"incr_misses", n[incrMisses]}, {"decr_hits", n[decrHits]}, {"decr_misses", n[decrMisses]},
			{"cas_hits", n[casHits]}, {"cas_misses", n[casMisses]}, {"cas_badval", n[casBadval]},
			{"touch_hits", n[touchHits]}, {"touch_misses", n[touchMisses]},
			{"limit_maxbytes", maxBytes}, {"bytes", held.Bytes}, {"curr_items", held.Entries}, {"total_items", n[totalItems]}, {"evictions", held.Evictions},
		}
	case "settings":
		figures = []figure{{"maxbytes", maxBytes}, {"item_size_max", c.conn.Limits.MaxRequest}, {"cas_enabled", "yes"}, {"flush_enabled", "yes"}}
	case "reset":
		s.stats.reset()
	case "items", "slabs", "sizes": // there are no slabs to list
	default:
		return false
	}
	for _, f := range figures {
		line(f.name, fmt.Sprint(f.value))
	}
	return true
}
