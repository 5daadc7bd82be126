//go:build unix

// Package harness runs clusters of real gridform processes for tests. Each node
// has a loopback address of its own, so a fault can be aimed at one.
package harness

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

const (
	// binaryVariable takes the path of the command from Main to the tests.
	binaryVariable = "GRIDFORM_TEST_BINARY"
	// patience bounds a wait for something that is sure to happen.
	patience = time.Minute
)

// Main builds the command and runs the tests. It is the body of a TestMain.
func Main(m *testing.M) {
	dir, err := os.MkdirTemp("", "gridform-harness")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir) //nolint:errcheck // it is only a temporary directory
	path := filepath.Join(dir, "gridform")
	if err := errors.Join(Build(path), os.Setenv(binaryVariable, path)); err != nil {
		panic(err)
	}
	m.Run()
}

// Build makes the command at a path, with flags for go build.
func Build(path string, flags ...string) error {
	args := slices.Concat([]string{"build", "-buildvcs=false", "-o", path}, flags, []string{"github.com/gridform/gridform/cmd/gridform"})
	if output, err := exec.Command("go", args...).CombinedOutput(); err != nil {
		return fmt.Errorf("go build: %w\n%s", err, output)
	}
	return nil
}

// Cluster is a test's nodes. Only the test's own goroutine may change it.
type Cluster struct {
	testing.TB
	// Nodes are all that were added, running or not. Each is every other's seed.
	Nodes []*Node
	// Binary is the command that they run.
	Binary string

	client *http.Client
	spare  []int // the last bytes of the addresses that no node has had
	// scheme and authorization are those of its own requests, once the nodes are secured.
	scheme, authorization string
}

// New returns a cluster with no nodes. When the test ends they are killed and, if it failed, their logs printed.
func New(tb testing.TB) *Cluster {
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64}, Timeout: 20 * time.Second}
	return &Cluster{TB: tb, Binary: os.Getenv(binaryVariable), client: client, spare: rand.Perm(250)}
}

// Check ends the test if there is an error.
func (c *Cluster) Check(err error) {
	c.Helper()
	if err != nil {
		c.Fatal(err)
	}
}

// Add makes nodes, named n1, n2 and so on, and does not start them. For content, see [Node.Write].
func (c *Cluster) Add(count int, content string, flags ...string) []*Node {
	first := len(c.Nodes)
	for range count {
		n := &Node{Name: fmt.Sprintf("n%d", len(c.Nodes)+1), Dir: c.TempDir(), Flags: flags, cluster: c}
		c.Check(os.Mkdir(filepath.Join(n.Dir, "conf"), 0o700))
		c.Check(os.WriteFile(filepath.Join(n.Dir, "key"), []byte("a key that only tests use"), 0o600))
		n.Move()
		n.Write(content)
		c.Nodes = append(c.Nodes, n)
		c.Cleanup(func() {
			if Kill(n); c.Failed() {
				const longest = 8000
				log := n.Log()
				c.Logf("the log of %s ends:\n%s", n.Name, log[max(len(log)-longest, 0):])
			}
		})
	}
	return slices.Clone(c.Nodes[first:])
}

// Start adds nodes, starts them at once, and waits until all the running ones have settled.
func (c *Cluster) Start(count int, content string, flags ...string) []*Node {
	c.Helper()
	nodes := c.Add(count, content, flags...)
	c.Restart(nodes...)
	return nodes
}

// Restart starts nodes at once, killing any that run, and waits until all the running ones have settled.
func (c *Cluster) Restart(nodes ...*Node) {
	c.Helper()
	Kill(nodes...)
	Launch(nodes...)
	c.Settle(c.Except()...)
}

// Except returns the nodes that have a process, but for some.
func (c *Cluster) Except(nodes ...*Node) []*Node {
	return slices.DeleteFunc(slices.Clone(c.Nodes), func(n *Node) bool { return n.process == nil || slices.Contains(nodes, n) })
}

// Eventually waits until something holds.
func (c *Cluster) Eventually(what string, holds func() bool) {
	c.Helper()
	began := time.Now()
	for !holds() {
		if time.Since(began) > patience {
			c.Fatal("gave up waiting for " + what)
		}
		time.Sleep(min(time.Millisecond+time.Since(began)/50, 100*time.Millisecond)) // so a time is measured to 2%
	}
}

// Settle waits until nodes are ready, have just each other for active members, and
// agree on a leader and a revision. It returns the leader.
func (c *Cluster) Settle(nodes ...*Node) (leader *Node) {
	c.Helper()
	c.Eventually("the nodes to settle", func() bool {
		var first Status
		for i, n := range nodes {
			if _, err := n.Do("GET /health/ready"); err != nil {
				return false
			}
			s, err := n.Status()
			if i == 0 {
				first = s
			}
			active := slices.DeleteFunc(slices.Clone(s.Members), func(m Member) bool { return m.State != "active" || m.Revision != s.Revision })
			if err != nil || !s.Quorum || s.ID != first.ID || s.Leader != first.Leader || s.Revision != first.Revision || len(active) != len(nodes) {
				return false
			}
		}
		at := slices.IndexFunc(nodes, func(n *Node) bool { return n.Name == first.Leader })
		if at >= 0 {
			leader = nodes[at]
		}
		return at >= 0
	})
	return leader
}

func (c *Cluster) seeds() string {
	var seeds []string
	for _, n := range c.Nodes {
		seeds = append(seeds, n.Address.String())
	}
	return strings.Join(seeds, ",")
}

// freeAddresses returns two free ports of an unused address. They are below the
// ports that outgoing connections take, so they stay free while the node is down.
func (c *Cluster) freeAddresses() (cluster, rest netip.AddrPort) {
	ip := netip.AddrFrom4([4]byte{127, 0, 0, byte(2 + c.spare[0])})
	c.spare = c.spare[1:]
	var free []netip.AddrPort
	for tries := 0; len(free) < 2; tries++ {
		address := netip.AddrPortFrom(ip, 20000+rand.N[uint16](12000))
		listener, err := net.Listen("tcp", address.String())
		if err == nil {
			c.Check(listener.Close())
			free = slices.Compact(append(free, address))
		} else if tries > 100 {
			c.Fatal(err)
		}
	}
	return free[0], free[1]
}
