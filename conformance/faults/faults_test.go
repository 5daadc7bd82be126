//go:build conformance && linux

package faults

import (
	"encoding/json"
	"flag"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/conformance/internal/harness"
)

var (
	rounds  = flag.Int("rounds", 10, "how many faults TestFaults causes")
	planted = flag.Bool("planted", false, "check that TestFaults catches bugs, which takes a build for each")
	seed    = flag.Uint64("seed", 1, "chooses the faults and the requests")
)

// nemesis does things to a cluster whose clients go on meanwhile. It loses one node at a time.
type nemesis struct {
	*harness.Cluster
	clients *clients
	detach  map[*harness.Node]func()
	random  *rand.Rand
}

func newNemesis(c *harness.Cluster) *nemesis {
	m := &nemesis{Cluster: c, detach: map[*harness.Node]func(){}, random: rand.New(rand.NewPCG(*seed, 0))}
	c.Start(3, caches())
	balance(c)
	m.startClients(*seed)
	return m
}

func (m *nemesis) startClients(seed uint64) {
	m.clients = newClients(m.Cluster, seed)
	for _, n := range m.Except() {
		m.detach[n] = m.clients.attach(n)
	}
	m.letClientsWork()
}

func (m *nemesis) letClientsWork() {
	enough := m.clients.clock.Load() + 600
	m.Eventually("the clients to get on", func() bool { return m.clients.clock.Load() > enough })
}

// faults are given the running nodes in a random order, and a time that may be
// shorter or longer than it takes the others to notice.
func (m *nemesis) faults() map[string]func(nodes []*harness.Node, lasts time.Duration) {
	return map[string]func([]*harness.Node, time.Duration){
		"kill -9":      func(n []*harness.Node, d time.Duration) { harness.Kill(n[0]); time.Sleep(d); harness.Launch(n[0]) },
		"fast restart": func(n []*harness.Node, _ time.Duration) { harness.Kill(n[0]); harness.Launch(n[0]) },
		"SIGTERM":      func(n []*harness.Node, _ time.Duration) { harness.Stop(n[0]); harness.Launch(n[0]) },
		"SIGSTOP":      func(n []*harness.Node, d time.Duration) { harness.Pause(n[0]); time.Sleep(d); harness.Resume(n[0]) },
		"isolation":    func(n []*harness.Node, d time.Duration) { m.Isolate(n[0]); time.Sleep(d) },
		"split":        func(n []*harness.Node, d time.Duration) { m.Isolate(n[:2]...); time.Sleep(d) },
		"one-way cut":  func(n []*harness.Node, d time.Duration) { m.Cut(n[0], n[1]); time.Sleep(d) },
		"deafness": func(n []*harness.Node, d time.Duration) {
			for _, other := range n[1:] {
				m.Cut(other, n[0])
			}
			time.Sleep(d)
		},
		"join":  func(n []*harness.Node, _ time.Duration) { m.resize(n, len(n) < 5) },
		"leave": func(n []*harness.Node, _ time.Duration) { m.resize(n, len(n) == 3) },
	}
}

func (m *nemesis) resize(nodes []*harness.Node, grow bool) {
	if !grow {
		harness.Stop(nodes[0])
		m.detach[nodes[0]]()
		return
	}
	joiner := m.Add(1, caches())[0]
	m.detach[joiner] = m.clients.attach(joiner)
	harness.Launch(joiner)
}

func (m *nemesis) round(fault string, lasts time.Duration) {
	nodes := m.Except()
	m.random.Shuffle(len(nodes), func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
	m.Logf("%s round %d: %s, for %v, from %s of %d nodes", time.Now().Format("15:04:05.000"), m.clients.round.Add(1), fault, lasts.Round(time.Millisecond), nodes[0].Name, len(nodes))
	m.faults()[fault](nodes, lasts)
	m.Heal()
	balance(m.Cluster)
	m.letClientsWork()
}

func TestFaults(t *testing.T) {
	m := newNemesis(newCluster(t))
	names := slices.Sorted(maps.Keys(m.faults()))
	for round := range *rounds {
		if round%len(names) == 0 {
			m.random.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
		}
		m.round(names[round%len(names)], time.Second+time.Duration(m.random.Int64N(int64(6*time.Second))))
	}
	if notLinearizable, lost := m.clients.judge(m.Cluster); notLinearizable != nil || lost != nil {
		t.Errorf("these histories are not linearizable: %q\nthese acknowledged writes are lost: %q", notLinearizable, lost)
	}
}

func TestPlantedBugsAreCaught(t *testing.T) {
	if !*planted {
		t.Skip("it tests the test, and runs with -planted")
	}
	t.Parallel()
	for name, bug := range map[string]struct{ file, sound, broken, fault string }{
		"acknowledging before the backup has the write": {"write.go", "s.cache.settings.Load().sync && !w.Async || w.Sync || heard", "w.Sync || heard", "isolation"},
		"reading without a lease":                       {"primary.go", "!s.cache.engine.leases.hold(d, m)", "m == nil", "SIGSTOP"},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t)
			c.Binary = buildWith(c, "../../runtime/internal/replica/"+bug.file, bug.sound, bug.broken)
			m := newNemesis(c)
			// A bug shows only if a request meets the fault, so a round may miss it.
			for range 20 {
				m.round(bug.fault, 6*time.Second)
				if keys, _ := m.clients.judge(c); slices.ContainsFunc(keys, func(key string) bool { return strings.HasSuffix(key, "illegal") }) {
					return
				}
				c.Nodes[0].Must("POST caches/" + strict + "?action=clear")
				m.startClients(m.random.Uint64())
			}
			t.Error("every history was found linearizable")
		})
	}
}

// buildWith returns the command with one piece of its source replaced, and some files added beside it.
func buildWith(c *harness.Cluster, file, old, replacement string, added ...string) string {
	file, err := filepath.Abs(file)
	c.Check(err)
	source, err := os.ReadFile(file)
	if c.Check(err); strings.Count(string(source), old) != 1 {
		c.Fatalf("%s does not have %q once", file, old)
	}
	dir := c.TempDir()
	changed, overlay, binary := filepath.Join(dir, "changed.go"), filepath.Join(dir, "overlay.json"), filepath.Join(dir, "gridform")
	replaced := map[string]string{file: changed}
	for _, other := range added {
		replaced[filepath.Join(filepath.Dir(file), filepath.Base(other))], err = filepath.Abs(other)
		c.Check(err)
	}
	text, err := json.Marshal(map[string]any{"Replace": replaced})
	c.Check(err)
	c.Check(os.WriteFile(changed, []byte(strings.Replace(string(source), old, replacement, 1)), 0o600))
	c.Check(os.WriteFile(overlay, text, 0o600))
	c.Check(harness.Build(binary, "-overlay", overlay))
	return binary
}
