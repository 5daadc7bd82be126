package replica_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/storetest"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/node"
)

// machine is a node's stores, which are slow, and can be full or cut off by a crash.
type machine struct {
	disk
	second             storetest.Memory
	full, dead, closed atomic.Bool
}

type machineStore struct {
	persistence.Store
	machine *machine
	full    *atomic.Bool
}

func (s machineStore) wait(n int) error {
	if time.Sleep(time.Duration(1+n%7*3) * time.Millisecond); s.machine.dead.Load() || s.full.Load() {
		return errors.New("no space left")
	}
	return nil
}

func (s machineStore) Write(ctx context.Context, changes []persistence.Change) error {
	if err := s.wait(int(changes[0].Version % 7)); err != nil {
		return err
	}
	return s.Store.Write(ctx, changes)
}

func (s machineStore) Clear(ctx context.Context, segments []int) error {
	if err := s.wait(0); err != nil {
		return err
	}
	return s.Store.Clear(ctx, segments)
}

// possible is a value that a key may have, where "" is none. It expires between two times, unless they are zero.
type possible struct {
	value      string
	from, till time.Time
}

// model runs clients against a cache with stores, and knows what each key may hold.
type model struct {
	rig
	random     *rand.Rand
	content    string
	machines   map[*member]*machine
	shared     storetest.Memory
	sharedFull atomic.Bool
	may        [6][8][]possible // by client and key
}

func (m *model) has(text string) bool { return strings.Contains(m.content, text) }

func (m *model) add() *member {
	n, mc := m.Add(1, m.content)[0], &machine{}
	slowed := func(memory *storetest.Memory, full *atomic.Bool) persistence.Factory {
		return func(c persistence.Config) (persistence.Store, error) {
			store, err := memory.Open(c)
			return machineStore{store, mc, full}, err
		}
	}
	m.machines[n], n.Configure = mc, func(o *node.Options) {
		mc.dead.Store(false)
		o.Stores = func(node.StoreEnv) node.Opener { return mc }
		o.Extensions.Stores = map[string]persistence.Factory{
			"own": slowed(&mc.own, &mc.full), "second": slowed(&mc.second, new(atomic.Bool)), "shared": slowed(&m.shared, &m.sharedFull),
		}
	}
	return n
}

func (m *model) kill(nodes ...*member) {
	for _, n := range nodes {
		m.machines[n].dead.Store(true)
	}
	clustertest.Crash(nodes...)
}

// shutDown does as a server, which takes no more requests once it has handed its segments over.
func (m *model) shutDown(nodes ...*member) {
	var handing sync.WaitGroup
	for _, n := range nodes {
		handing.Go(func() {
			ctx, cancel := context.WithTimeout(m.Context(), node.HandoverTimeout)
			defer cancel()
			n.HandOver(ctx)
			m.machines[n].closed.Store(true)
		})
	}
	handing.Wait()
	m.Pass(time.Second)
	clustertest.Stop(nodes...)
}

func (m *model) expect(where, key, got string, may []possible, began time.Time) {
	if !slices.ContainsFunc(may, func(p possible) bool {
		mortal := !p.from.IsZero()
		return got == p.value && (!mortal || !began.After(p.till)) || got == "" && mortal && !time.Now().Before(p.from)
	}) {
		m.Errorf("%s at %s: %s is %q, and may be only %v", where, time.Now().Format("04:05.000"), key, got, may)
	}
}

// step is one client's request about one of its keys.
func (m *model) step(random *rand.Rand, n string, c *node.Cache, client int) {
	i, began := random.IntN(len(m.may[client])), time.Now()
	key, may := fmt.Sprint("k", client, "-", i), &m.may[client][i]
	next, w := possible{value: fmt.Sprint(began.Format("04:05.000"), "@", n)}, cache.Write{}
	switch roll := random.IntN(10); {
	case roll < 4:
		if e, _, err := c.Get(m.Context(), []byte(key), nil); err == nil {
			m.expect("a read on "+n, key, string(e.Value), *may, began)
		}
		return
	case roll < 6:
		next.value, w.Remove = "", true
	case roll < 7:
		w.Lifespan = 1000
	}
	w.Value = []byte(next.value)
	_, err := c.Write(m.Context(), []byte(key), w)
	if w.Lifespan > 0 {
		next.from, next.till = began.Add(999*time.Millisecond), time.Now().Add(1100*time.Millisecond)
	}
	switch {
	case err == nil:
		*may = []possible{next}
	case !errors.Is(err, cache.ErrStore) || m.has("shared"):
		*may = append(*may, next)
	}
}

// list checks that an iteration gives each of a client's keys once, while that client writes nothing.
func (m *model) list(n string, c *node.Cache, client int) {
	listed, began := map[string]string{}, time.Now()
	for e, err := range c.All(m.Context()) {
		if err != nil {
			return
		}
		listed[string(e.Key)] += string(e.Value)
	}
	for i, may := range m.may[client] {
		key := fmt.Sprint("k", client, "-", i)
		m.expect("an iteration on "+n, key, listed[key], may, began)
	}
}

// load runs clients on the nodes that are up now, each for a while at most, until the function that it returns is called.
func (m *model) load() (stop func()) {
	var stopped atomic.Bool
	var clients sync.WaitGroup
	var caches []*node.Cache
	var machines []*machine
	nodes := m.Running()
	for _, n := range nodes {
		caches, machines = append(caches, cacheOf(n)), append(machines, m.machines[n])
		m.machines[n].closed.Store(false)
	}
	lister := m.random.IntN(len(m.may))
	for client := range m.may {
		random := rand.New(rand.NewPCG(m.random.Uint64(), 0))
		clients.Go(func() {
			for left := 60; left > 0 && !stopped.Load() && !m.Failed(); left-- {
				time.Sleep(time.Duration(random.IntN(40)) * time.Millisecond)
				switch i := random.IntN(len(nodes)); {
				case machines[i].closed.Load():
				case client == lister:
					m.list(nodes[i].Label, caches[i], client)
				default:
					m.step(random, nodes[i].Label, caches[i], client)
				}
			}
		})
	}
	m.Pass(time.Duration(100+m.random.IntN(200)) * time.Millisecond)
	return sync.OnceFunc(func() { stopped.Store(true); clients.Wait() })
}

// verify checks what every node reads, lists and counts.
func (m *model) verify() {
	var first map[string]string
	for _, n := range m.Running() {
		listed := map[string]string{}
		for key, e := range m.entriesOf(cacheOf(n)) {
			listed[key] = string(e.Value)
		}
		if first == nil {
			first = listed
		}
		if size, err := cacheOf(n).Size(m.Context()); size != len(first) || !maps.Equal(listed, first) {
			m.Errorf("%s counts %d, %v, and lists\n%v, while another lists\n%v", n.Label, size, err, listed, first)
		}
		for client := range m.may {
			for i, may := range m.may[client] {
				key := fmt.Sprint("k", client, "-", i)
				m.expect("the listing of "+n.Label, key, listed[key], may, time.Now())
				m.want(key, listed[key], n)
				m.may[client][i] = []possible{{value: listed[key]}}
			}
		}
	}
	if m.has(`"own"`) && !m.has("shared") {
		m.wantEntries(first, 2)
	}
}

func (m *model) forget() {
	for client := range m.may {
		for i := range m.may[client] {
			m.may[client][i] = []possible{{}}
		}
	}
}

func (m *model) edit(old, next string) {
	m.content = strings.Replace(m.content, old, next, 1)
	for _, n := range m.Running() {
		m.Check(n.Save(m.content))
	}
}

// faults are given the running nodes in any order, and what stops the clients.
func (m *model) faults() map[string]func(nodes []*member, stop func()) {
	linger := func() { m.Pass(time.Duration(m.random.IntN(4000)) * time.Millisecond) }
	fill := func(n *member) (empty func()) {
		full := &m.machines[n].full
		if !m.has(`"own"`) {
			full = &m.sharedFull
		}
		full.Store(true)
		return func() { full.Store(false) }
	}
	drain := func(stop func()) {
		if m.has("<write-behind") {
			stop()
			m.Pass(time.Second)
		}
	}
	inTurn := func(nodes []*member) {
		for _, n := range nodes {
			m.Launch(n)
			linger()
		}
	}
	return map[string]func([]*member, func()){
		"a clear": func(nodes []*member, stop func()) {
			stop()
			m.Check(cacheOf(nodes[0]).Clear(m.Context()))
			m.forget()
		},
		"a full store": func(nodes []*member, _ func()) { defer fill(nodes[0])(); linger() },
		"a join, and a full store": func(nodes []*member, stop func()) {
			if m.has("shared") {
				drain(stop) // a queue that is stuck does not move with its segments
			}
			m.Launch(m.add())
			m.Pass(time.Duration(m.random.IntN(300)) * time.Millisecond)
			defer fill(nodes[0])()
			linger()
		},
		"a join and a leave": func(nodes []*member, _ func()) { m.Launch(m.add()); m.shutDown(nodes[0]) },
		"a restart":          func(nodes []*member, _ func()) { m.shutDown(nodes[0]); m.Launch(nodes[0]) },
		"a restart of all":   func(nodes []*member, _ func()) { m.shutDown(nodes...); inTurn(nodes) },
		"a crash": func(nodes []*member, stop func()) {
			if m.has("shared") {
				drain(stop)
			}
			m.kill(nodes[0])
			linger()
			m.Launch(nodes[0])
		},
		"a crash of all, in a rebalance": func(nodes []*member, stop func()) {
			if drain(stop); m.has(`passivation="true"`) {
				return
			} else if !m.has("<write-behind") {
				nodes = append(nodes, m.add()) // last, since one that has yet to join and finds nobody forms a cluster
				m.Launch(nodes[len(nodes)-1])
				m.Pass(time.Duration(m.random.IntN(300)) * time.Millisecond)
			}
			m.kill(nodes...)
			inTurn(nodes)
		},
		"an edit of write-behind": func([]*member, func()) {
			if m.has("<write-behind/>") {
				m.edit("<write-behind/>", "")
			} else {
				m.edit("</store>", "<write-behind/></store>")
			}
		},
		"another store": func([]*member, func()) {
			if !m.has("shared") { // before one of the node's own, a crash could leave listings and reads at odds over an unanswered write
				m.edit("</persistence>", `<store class="second"></store></persistence>`)
			}
		},
		"an edit of passivation": func([]*member, func()) {
			if m.has(`passivation="true"`) {
				m.edit(` passivation="true"`, "")
			} else if !m.has("shared") {
				m.edit("<persistence", `<persistence passivation="true"`)
			}
		},
	}
}

// The seeds take the kinds of store in turn. Edits then lead from one kind to another.
func TestStoresUnderRandomFaults(t *testing.T) {
	t.Parallel()
	kinds := []string{
		`<persistence><store class="own"></store></persistence>`,
		`<persistence><store class="shared" shared="true"><write-behind/></store></persistence>`,
		`<persistence passivation="true"><store class="own"></store></persistence>`,
		`<persistence><store class="own"><write-behind/></store></persistence>`,
		`<persistence><store class="shared" shared="true"></store></persistence>`,
		`<persistence><store class="own"></store><store class="shared" shared="true"></store></persistence>`,
	}
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			run(t, func(c rig) {
				m := &model{rig: c, random: rand.New(rand.NewPCG(seed, 1)), machines: map[*member]*machine{}}
				m.content = distributed(`remote-timeout="5s"`, fewInMemory+`<expiration interval="700ms"/>`+kinds[(seed-1)%uint64(len(kinds))])
				c.Jitter(rand.New(rand.NewPCG(seed, 0)))
				m.run()
			})
		})
	}
}

func (m *model) run() {
	m.forget()
	m.Restart(m.add(), m.add(), m.add())
	m.Balance()
	faults := m.faults()
	names := slices.Sorted(maps.Keys(faults))
	for _, i := range m.random.Perm(len(names)) {
		nodes, stop := m.Running(), m.load()
		m.random.Shuffle(len(nodes), func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
		m.Logf("%s: %s, with %s first", time.Now().Format("04:05.000"), names[i], nodes[0].Label)
		faults[names[i]](nodes, stop)
		m.Pass(500 * time.Millisecond)
		stop()
		m.Balance()
		m.Pass(3 * time.Second) // for what expires, and what is retried
		if m.verify(); m.Failed() {
			m.Fatal(m.content)
		}
	}
}
