// Package metrics is what Prometheus scrapes. Everything is read at the scrape, from figures that are kept anyway.
//
// Only a server imports it, so that a program which embeds the grid gains no registry and no collector.
package metrics

import (
	"bufio"
	"context"
	"errors"
	"io"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/common/expfmt"

	"github.com/gridform/gridform/runtime/internal/node"
)

// ErrOff refuses a scrape of a container that exports nothing.
var ErrOff = errors.New("metrics are off: <metrics> has neither gauges nor histograms")

// mostAtOnce is how many scrapes are served at once. The others wait.
const mostAtOnce = 4

// Clients are the figures of a server's connections.
type Clients struct {
	// Open is by protocol.
	Open  map[string]int
	Limit int
	// Refused counts those beyond the limit, and Filtered those that no ip-filter let in.
	Accepted, Refused, Filtered uint64
}

// Exporter is safe for concurrent use.
type Exporter struct {
	node    *node.Node
	clients func() Clients
	process *prometheus.Registry
	turns   chan struct{}
}

// New returns the exporter of a server's node.
func New(n *node.Node, clients func() Clients) *Exporter {
	e := &Exporter{node: n, clients: clients, process: prometheus.NewRegistry(), turns: make(chan struct{}, mostAtOnce)}
	e.process.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return e
}

// Scrape is one request for the metrics.
type Scrape struct {
	View   *node.View
	Format expfmt.Format
	// Shows reports whether the client may see a cache's figures. If it is nil, it may see all.
	Shows func(*node.Cache) bool
	// Open is called once nothing but writing can fail.
	Open func() io.Writer
}

// Write collects the metrics and writes them.
func (e *Exporter) Write(ctx context.Context, s Scrape) error {
	set := settingsOf(s.View)
	if !set.gauges && !set.histograms {
		return ErrOff
	}
	select {
	case e.turns <- struct{}{}:
		defer func() { <-e.turns }()
	case <-ctx.Done():
		return ctx.Err()
	}
	caches := takeSurvey(ctx, s, set, e.node.Name())
	own := prometheus.NewRegistry()
	if err := own.Register(e.collect(s.View, set, caches)); err != nil {
		return err
	}
	families, err := prometheus.Gatherers{e.process, own}.Gather()
	if err != nil {
		return err
	}

	out := bufio.NewWriterSize(s.Open(), 32<<10)
	encoder := expfmt.NewEncoder(out, s.Format)
	for _, family := range families {
		if err := encoder.Encode(family); err != nil {
			return err
		}
	}
	if err := writeCaches(encoder, set, caches.rows); err != nil {
		return err
	}
	if closer, ok := encoder.(expfmt.Closer); ok {
		err = closer.Close()
	}
	return errors.Join(err, out.Flush())
}
