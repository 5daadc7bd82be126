// Package clustertest runs whole clusters of real nodes inside a test: on a network
// in memory, in the fake time of testing/synctest, with files and data directories on disk.
package clustertest

import (
	"bytes"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/memnet"
)

const (
	// Port is every node's cluster port. Each has an IP address of its own.
	Port = 7800
	// Host is the default seed: a name with the addresses of the running nodes, as a headless service has.
	Host = "grid.test"
	// patience bounds, in fake time, a wait for something that is sure to happen.
	patience = 2 * time.Minute
)

// Cluster is a test's nodes, and the network between them. Only the test's own goroutine may change it.
type Cluster struct {
	*testing.T
	Network *memnet.Network
	// Nodes are all that were added, running or not.
	Nodes []*Node

	lastIP netip.Addr
	log    logBuffer
}

var debugLines = regexp.MustCompile(`(?m)^\S+ level=DEBUG .*\n`)

// Run runs a test in fake time. Afterwards it crashes the nodes and, if the test failed, prints their log.
func Run(t *testing.T, test func(*Cluster)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		c := &Cluster{T: t, Network: &memnet.Network{}, lastIP: netip.MustParseAddr("127.0.0.1")}
		defer func() {
			if t.Failed() {
				t.Log("the nodes' log:\n" + debugLines.ReplaceAllString(c.log.String(), ""))
			}
			c.Network.Heal()
			Crash(c.Nodes...)
			c.Pass(time.Minute) // the libraries leave goroutines that end by a timer, and time stops with the test
		}()
		test(c)
	})
}

// Check ends the test if there is an error.
func (c *Cluster) Check(err error) {
	c.Helper()
	if err != nil {
		c.Fatal(err)
	}
}

// Add makes nodes, named n1, n2 and so on, and does not start them. For content, see [Node.Write].
func (c *Cluster) Add(count int, content string) []*Node {
	first := len(c.Nodes)
	for range count {
		n := &Node{Label: fmt.Sprintf("n%d", len(c.Nodes)+1), Seeds: []cluster.Seed{{Host: Host, Port: Port}}, cluster: c, dir: c.TempDir()}
		n.Move()
		n.Write(content)
		c.Nodes = append(c.Nodes, n)
	}
	return slices.Clone(c.Nodes[first:])
}

// Start adds nodes, starts them at once, and waits until all the running ones have settled.
func (c *Cluster) Start(count int, content string) []*Node {
	c.Helper()
	nodes := c.Add(count, content)
	c.Restart(nodes...)
	return nodes
}

// Restart starts nodes at once, crashing any that run, and waits until all the running ones have settled.
func (c *Cluster) Restart(nodes ...*Node) {
	c.Helper()
	Crash(nodes...)
	c.Launch(nodes...)
	for _, n := range nodes {
		c.Check(n.Joined())
	}
	c.Settle(c.Running()...)
}

// Launch starts nodes at once, and does not wait for them to join.
func (c *Cluster) Launch(nodes ...*Node) {
	c.Helper()
	var addresses []netip.Addr
	for _, n := range slices.Concat(c.Running(), nodes) {
		addresses = append(addresses, n.IP)
	}
	c.Network.SetHost(Host, addresses...)
	for _, n := range nodes {
		n.launch()
	}
}

// Running returns the nodes that were launched, and have not been stopped.
func (c *Cluster) Running() []*Node {
	return slices.DeleteFunc(slices.Clone(c.Nodes), func(n *Node) bool { return n.joining == nil })
}

// Except returns the running nodes but some.
func (c *Cluster) Except(nodes ...*Node) []*Node {
	return slices.DeleteFunc(c.Running(), func(n *Node) bool { return slices.Contains(nodes, n) })
}

// Leader waits for a running node that leads a quorum.
func (c *Cluster) Leader() (leader *Node) {
	c.Helper()
	c.Eventually("a leader", func() bool {
		running := c.Running()
		i := slices.IndexFunc(running, func(n *Node) bool { r := n.Roster(); return r.IsLeader() && r.HasQuorum() })
		if i >= 0 {
			leader = running[i]
		}
		return i >= 0
	})
	return leader
}

// Isolate cuts some nodes off from all the others, in both directions, until Heal.
func (c *Cluster) Isolate(side ...*Node) {
	for _, a := range side {
		for _, b := range c.Nodes {
			if !slices.Contains(side, b) {
				c.Network.Cut(a.IP, b.IP)
				c.Network.Cut(b.IP, a.IP)
			}
		}
	}
}

// Heal ends every cut.
func (c *Cluster) Heal() { c.Network.Heal() }

// Pass lets fake time go by.
func (*Cluster) Pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// Eventually lets time pass until something holds.
func (c *Cluster) Eventually(what string, holds func() bool) {
	c.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			c.Fatalf("gave up waiting for %s. The nodes are:\n%s", what, describe(c.Running()))
		}
	}
}

// Settle waits until nodes are ready, have just each other for live members, follow
// one leader among them, and run its latest revision.
func (c *Cluster) Settle(nodes ...*Node) {
	c.Helper()
	c.Eventually("the nodes to settle", func() bool {
		synctest.Wait()
		first := nodes[0].Roster()
		return slices.ContainsFunc(nodes, func(n *Node) bool { return n.ID() == first.Raft.Leader }) && !slices.ContainsFunc(nodes, func(n *Node) bool {
			r := n.Roster()
			live := slices.DeleteFunc(r.Live(), func(m raftmeta.Member) bool { return m.Phase != raftmeta.Active })
			return n.Ready() != nil || r.Raft.Leader != first.Raft.Leader || r.Index != first.Index || len(live) != len(nodes) ||
				!first.IsLive(r.Self) || n.View().State.Revision() != r.Revision() || n.Cluster().ID() != nodes[0].Cluster().ID()
		})
	})
}

// Logged returns how many times the nodes' log has a text, at any level.
func (c *Cluster) Logged(text string) int { return strings.Count(c.log.String(), text) }

func describe(nodes []*Node) string {
	var text strings.Builder
	for _, n := range nodes {
		r := n.Roster()
		fmt.Fprintf(&text, "%s: index %d, revision %d, %d live of %d members, %d voters, leader %q, files %s, not ready: %v\n",
			n.Label, r.Index, r.Revision().Number, len(r.Live()), len(r.Members), len(r.Raft.Voters), r.NameOf(r.Raft.Leader), n.LastReload().State, n.Ready())
	}
	return text.String()
}

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(line []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(line)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
