package metrics

import (
	"context"
	"strings"
	"time"

	dto "github.com/prometheus/client_model/go"

	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/replica"
	"github.com/gridform/gridform/schema"
)

// countingTime is how long a scrape spends on the stores for accurate-size. Prometheus gives it ten seconds by default.
const countingTime = 5 * time.Second

// The troubles that a cache can have.
const (
	failed           = "failed"
	outdated         = "outdated"
	degraded         = "degraded"
	storeUnavailable = "store_unavailable"
	rebalancing      = "rebalancing"
)

func troubles() []string { return []string{failed, outdated, degraded, storeUnavailable, rebalancing} }

// survey is one look at every cache.
type survey struct {
	// rows are for the caches that have statistics or stores. Another has no series while it is well.
	rows []*row
	// troubled has the names of the caches by their trouble.
	troubled                    map[string][]string
	copies, toSend, keysToMerge int
	bytes, offHeapBytes         int64
}

// row is one cache's figures.
type row struct {
	cache.Stats
	name         string
	labels       []*dto.LabelPair
	times        cache.Timings
	status       replica.Status
	stores       backing.Figures
	tallies      cache.Tallies
	passivations uint64

	spread, hasStores, transactional, invalidates bool
	// size and sizeInMemory are -1 without accurate-size.
	primary, incoming, locks, size, sizeInMemory int
}

func takeSurvey(ctx context.Context, scrape Scrape, set settings, nodeName string) *survey {
	ctx, cancel := context.WithTimeout(ctx, countingTime)
	defer cancel()
	s := &survey{troubled: map[string][]string{}}
	container, self := label("cache_manager", set.container), label("node", nodeName)
	for c := range scrape.View.Everything() {
		if c.Failure != nil {
			s.troubled[failed] = append(s.troubled[failed], c.Entry.Name)
			continue
		}
		status := c.Status()
		s.add(c, status)
		if !schema.Statistics.In(c.Definition) && !c.HasStores() || scrape.Shows != nil && !scrape.Shows(c) {
			continue
		}
		r := &row{
			Stats: c.Stats(), name: c.Entry.Name, labels: []*dto.LabelPair{label("cache", c.Entry.Name), container, self},
			status: status, stores: c.StoreFigures(), spread: c.IsSpread(), hasStores: c.HasStores(), size: -1, sizeInMemory: -1,
		}
		if s.rows = append(s.rows, r); !r.Enabled {
			continue
		}
		r.times, r.primary, r.incoming = c.Timings(), c.PrimaryEntries(), c.Incoming()
		r.tallies, r.passivations, r.invalidates = c.Tallies(), c.Passivations(), c.Definition.Type == schema.Invalidation
		if r.transactional = c.Ledger() != nil; r.transactional {
			r.locks = c.Ledger().Locks(c.Leads)
		}
		if set.accurateSize && set.gauges {
			if r.sizeInMemory = r.Entries; !r.hasStores {
				r.size = r.Entries
			} else if size, err := c.Held().Size(ctx); err == nil {
				r.size = size
			}
		}
	}
	return s
}

func (s *survey) add(c *node.Cache, status replica.Status) {
	note := func(trouble string, has bool) {
		if has {
			s.troubled[trouble] = append(s.troubled[trouble], c.Entry.Name)
		}
	}
	note(outdated, c.Outdated != nil)
	note(degraded, status.Degraded)
	note(storeUnavailable, c.StoreErr() != nil)
	note(rebalancing, status.Rebalancing)
	s.copies, s.toSend, s.keysToMerge = s.copies+status.Copies, s.toSend+status.ToSend, s.keysToMerge+status.Offers
	s.bytes, s.offHeapBytes = s.bytes+c.Bytes(), s.offHeapBytes+c.OffHeapBytes()
}

func label(name, value string) *dto.LabelPair {
	return &dto.LabelPair{Name: &name, Value: new(valid(value))}
}

// valid keeps one odd name from spoiling a whole scrape.
func valid(value string) string { return strings.ToValidUTF8(value, "\uFFFD") }
