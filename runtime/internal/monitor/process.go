package monitor

import (
	"runtime"
	"time"

	"github.com/gridform/gridform/schema"
)

// Memory is how the process uses it, in bytes.
type Memory struct {
	// Heap has Infinispan's names. Its max is the nearest limit, or -1.
	Heap struct {
		Used      uint64 `json:"used"`
		Committed uint64 `json:"committed"`
		Max       int64  `json:"max"`
	} `json:"heap"`
	Stacks  uint64 `json:"stacks"`
	Entries int64  `json:"entries"`
	OffHeap int64  `json:"off_heap"`
	// Used is what counts against the limit, and LimitSource what sets that.
	Used        int64  `json:"used"`
	LimitSource string `json:"limit_source,omitempty"`
	Full        bool   `json:"full"`

	Collections uint32 `json:"collections"`
	PausedMS    int64  `json:"paused_ms"`
}

// Memory returns the current figures.
func (m *Monitor) Memory() (figures Memory) {
	for c := range m.node.View().Everything() {
		if c.Failure == nil {
			figures.Entries, figures.OffHeap = figures.Entries+c.Bytes(), figures.OffHeap+c.OffHeapBytes()
		}
	}
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	usage, full := m.node.Memory(figures.OffHeap)
	figures.Used, figures.LimitSource, figures.Full = usage.Used, usage.Source, full
	figures.Stacks, figures.Collections, figures.PausedMS = stats.StackSys, stats.NumGC, time.Duration(stats.PauseTotalNs).Milliseconds()
	figures.Heap.Used, figures.Heap.Committed, figures.Heap.Max = stats.HeapAlloc, stats.HeapSys-stats.HeapReleased, -1
	if usage.Limit > 0 {
		figures.Heap.Max = usage.Limit
	}
	return figures
}

// Properties returns those in force, with the ones that are named or used like secrets masked. The environment is not among them.
func (m *Monitor) Properties() map[string]string {
	shown, secret := map[string]string{}, m.node.SecretProperties()
	for name, value := range m.node.Properties() {
		if shown[name] = schema.MaskURLs(value); secret[name] || new(schema.Node).IsSecret(&schema.Attr{Name: name}) {
			shown[name] = schema.Mask
		}
	}
	return shown
}
