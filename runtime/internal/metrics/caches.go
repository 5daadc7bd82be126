package metrics

import (
	"maps"
	"slices"

	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"

	"github.com/gridform/gridform/runtime/internal/cache"
)

const ownPrefix = "gridform_"

// writeCaches goes past the registry, which would hold and sort every series of every cache before it wrote one.
// Here each family is written from the memory of the one before.
func writeCaches(encoder expfmt.Encoder, set settings, rows []*row) error {
	w := familyWriter{encoder: encoder, cells: make([]cell, len(rows))}
	byPrefix := map[string][]*row{} // two caches can have one, as a-b and a.b do
	for _, r := range rows {
		prefix := set.prefixOf(r.name)
		byPrefix[prefix] = append(byPrefix[prefix], r)
	}
	columns := infinispanColumns(set)
	for _, prefix := range slices.Sorted(maps.Keys(byPrefix)) {
		if err := w.write(prefix, columns, byPrefix[prefix]); err != nil {
			return err
		}
	}
	return w.write(ownPrefix, ownColumns(set), rows)
}

type familyWriter struct {
	encoder expfmt.Encoder
	cells   []cell
	metrics []*dto.Metric
}

func (w *familyWriter) write(prefix string, columns []column, rows []*row) error {
	for _, c := range columns {
		w.metrics = w.metrics[:0]
		for i, r := range rows {
			if c.has(r) {
				w.metrics = append(w.metrics, w.cells[i].fill(&c, r))
			}
		}
		if len(w.metrics) == 0 {
			continue
		}
		if err := w.encoder.Encode(&dto.MetricFamily{Name: new(prefix + c.name), Help: &c.help, Type: &c.kind, Metric: w.metrics}); err != nil {
			return err
		}
	}
	return nil
}

// cell is room for one cache's metric of any kind.
type cell struct {
	metric    dto.Metric
	value     float64
	gauge     dto.Gauge
	summary   dto.Summary
	histogram *dto.Histogram
}

func (c *cell) fill(col *column, r *row) *dto.Metric {
	m := &c.metric
	if *m = (dto.Metric{Label: r.labels}); col.value != nil {
		c.value = col.value(r)
	}
	switch col.kind {
	case dto.MetricType_GAUGE:
		c.gauge.Value, m.Gauge = &c.value, &c.gauge
	case dto.MetricType_COUNTER:
		m.Counter = &dto.Counter{Value: &c.value}
	case dto.MetricType_SUMMARY:
		times := col.times(r)
		c.summary.SampleCount, c.summary.SampleSum, m.Summary = &times.Count, &times.Seconds, &c.summary
	case dto.MetricType_HISTOGRAM:
		m.Histogram = c.histogramOf(col.times(r))
	default:
		m.Untyped = &dto.Untyped{Value: &c.value}
	}
	return m
}

func (c *cell) histogramOf(times *cache.Times) *dto.Histogram {
	if c.histogram == nil {
		c.histogram = &dto.Histogram{Bucket: make([]*dto.Bucket, cache.TimeBuckets)}
		for i := range c.histogram.Bucket {
			c.histogram.Bucket[i] = &dto.Bucket{UpperBound: new(cache.TimeBound(i).Seconds()), CumulativeCount: new(uint64)}
		}
	}
	c.histogram.SampleCount, c.histogram.SampleSum = &times.Count, &times.Seconds
	var within uint64
	for i, count := range times.Buckets {
		within += count
		*c.histogram.Bucket[i].CumulativeCount = within
	}
	return c.histogram
}
