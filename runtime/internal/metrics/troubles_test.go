package metrics

import (
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/common/expfmt"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/storetest"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/stores"
)

// What a node that is well exports is tested through package server. These tests make trouble, and see it come and go.

type rig struct{ *clustertest.Cluster }

func run(t *testing.T, scenario func(rig)) {
	t.Parallel()
	clustertest.Run(t, func(c *clustertest.Cluster) { scenario(rig{c}) })
}

// want checks series by patterns. Each is to be above zero or, after a "!", to be zero or absent.
func (c rig) want(n *clustertest.Node, patterns ...string) {
	c.Helper()
	var text strings.Builder
	scrape := Scrape{View: n.View(), Format: expfmt.NewFormat(expfmt.TypeTextPlain), Open: func() io.Writer { return &text }}
	c.Check(New(n.Node, func() Clients { return Clients{} }).Write(c.Context(), scrape))
	for _, pattern := range patterns {
		series, quiet := strings.CutPrefix(pattern, "!")
		var value float64
		if line := regexp.MustCompile(`(?m)^` + series + `[{}].* (\S+)$`).FindStringSubmatch(text.String()); line != nil {
			value, _ = strconv.ParseFloat(line[1], 64) // or else it is 0
		}
		if value > 0 == quiet {
			c.Errorf("%s of %s is %v", series, n.Label, value)
		}
	}
}

// wantGone is like want, with the opposite of each pattern.
func (c rig) wantGone(n *clustertest.Node, patterns ...string) {
	c.Helper()
	for _, pattern := range patterns {
		c.want(n, "!"+pattern)
	}
}

func trouble(name string) string { return `gridform_cache_trouble\{cache="c",.*trouble="` + name + `"` }

// fill writes entries to the cache c, and returns the last error.
func (c rig) fill(n *clustertest.Node, count int) (err error) {
	running, err := n.View().Running("c")
	c.Check(err)
	for i := range count {
		_, err = running.Write(c.Context(), fmt.Append(nil, i), cache.Write{Value: []byte(n.Label)})
	}
	return err
}

func TestDrift(t *testing.T) {
	run(t, func(c rig) {
		const agreed = `<local-cache name="c"/>`
		first := c.Start(3, agreed)[0]
		joiner := c.Start(1, `<local-cache name="other"/>`)[0]
		drift := []string{"gridform_config_drift", `gridform_config_files\{.*state="drift"`}
		c.Pass(time.Minute)
		c.want(joiner, drift...)
		c.wantGone(first, drift...)
		c.Check(joiner.Save(agreed))
		c.wantGone(joiner, drift...)
	})
}

// The copies to a node that is short of memory wait, which holds the rebalance still.
func TestFullMemoryAndRebalancing(t *testing.T) {
	run(t, func(c rig) {
		const content = `<distributed-cache name="c" statistics="true" segments="8"><state-transfer await-initial-transfer="false"/></distributed-cache>`
		sender := c.Start(1, content)[0]
		c.Balance()
		c.Check(c.fill(sender, 100))
		joiner := c.Add(1, content)[0]
		setFull := joiner.Limit()
		setFull(true)
		c.Restart(joiner)
		c.Pass(time.Second)
		sending := []string{trouble("rebalancing"), "gridform_rebalance_copies", "gridform_rebalance_copies_to_send"}
		receiving := []string{"gridform_memory_full", "gridform_rebalance_copies", "infinispan_state_transfer_manager_inflight_segment_transfer_count"}
		c.want(sender, append(sending, "!gridform_memory_full")...)
		c.want(joiner, append(receiving, "gridform_memory_limit_bytes")...)

		setFull(false)
		c.Balance()
		c.wantGone(sender, sending...)
		c.wantGone(joiner, receiving...)
		c.want(sender, "gridform_cache_sent_entries_total")
	})
}

func TestAStoreThatFails(t *testing.T) {
	run(t, func(c rig) {
		n, store := c.Add(1, `<local-cache name="c"><persistence><store class="s"><write-behind/></store></persistence></local-cache>`)[0], new(storetest.Memory)
		n.Configure = func(o *node.Options) {
			o.Stores, o.Extensions.Stores = stores.New, map[string]persistence.Factory{"s": store.Open}
		}
		c.Restart(n)
		c.want(n, "!gridform_store_errors_total")
		store.BeforeWrite(func(context.Context, []persistence.Change) error { return errors.New("it is full") })
		c.Check(c.fill(n, 1))
		c.Pass(time.Second)
		failing := []string{trouble("store_unavailable"), "gridform_store_queued_changes"}
		c.want(n, failing...)
		store.BeforeWrite(nil)
		c.Pass(5 * time.Second)
		c.wantGone(n, failing...)
		c.want(n, "gridform_store_errors_total")
	})
}

func TestASplit(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.Start(3, `<distributed-cache name="c"><partition-handling when-split="DENY_READ_WRITES"/></distributed-cache>`)
		c.Balance()
		c.Isolate(nodes[0])
		c.Pass(10 * time.Second)
		split := []string{trouble("degraded"), `gridform_cluster_members\{.*state="down"`}
		c.want(nodes[0], append(split, "!gridform_raft_quorum")...)
		c.Heal()
		c.Balance()
		c.wantGone(nodes[0], split...)
		c.want(nodes[0], "gridform_raft_quorum")
	})
}
