package replica_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/node"
)

type member = clustertest.Node

// rig is a cluster whose nodes all have one cache, named c.
type rig struct{ *clustertest.Cluster }

func run(t *testing.T, scenario func(rig)) {
	t.Parallel()
	clustertest.Run(t, func(c *clustertest.Cluster) { scenario(rig{c}) })
}

// each runs a scenario once for each variant.
func each(t *testing.T, variants []string, scenario func(c rig, variant string)) {
	t.Parallel()
	for _, variant := range variants {
		t.Run(variant, func(t *testing.T) { run(t, func(c rig) { scenario(c, variant) }) })
	}
}

const segments = 24

func declare(kind, attributes, children string) string {
	return fmt.Sprintf(`<%[1]s-cache name="c" segments="%[4]d" %[2]s>%[3]s</%[1]s-cache>`, kind, attributes, children, segments)
}

func distributed(attributes, children string) string {
	return declare("distributed", attributes, children)
}

func whenSplit(strategy string) string {
	return `<partition-handling when-split="` + strategy + `"/>`
}

func strategies() []string { return []string{"DENY_READ_WRITES", "ALLOW_READS", "ALLOW_READ_WRITES"} }

func cacheOf(n *member) *node.Cache {
	c, err := n.View().Running("c")
	if err != nil {
		panic(err)
	}
	return c
}

// start adds nodes, and waits until the entries are where they belong.
func (c rig) start(count int, content string) []*member {
	c.Helper()
	nodes := c.Start(count, content)
	c.Balance()
	return nodes
}

// split cuts some nodes off, and waits until both sides know it.
func (c rig) split(side ...*member) {
	c.Helper()
	c.Isolate(side...)
	c.Eventually("the sides to notice the split", func() bool {
		return !slices.ContainsFunc(c.Running(), func(n *member) bool {
			if slices.Contains(side, n) {
				return len(n.Roster().Live()) != len(side)
			}
			return len(n.Roster().Live()) != len(c.Running())-len(side)
		})
	})
	c.Pass(5 * time.Second) // for the side with a quorum to elect a leader, and make its table
}

func (c rig) heal() {
	c.Helper()
	c.Heal()
	c.Balance()
}

func write(n *member, key string, w cache.Write) (cache.Result, error) {
	return cacheOf(n).Write(context.Background(), []byte(key), w)
}

func tryPut(n *member, key, value string) error {
	_, err := write(n, key, cache.Write{Value: []byte(value)})
	return err
}

// tryGet returns "" for no entry.
func tryGet(n *member, key string) (string, error) {
	e, _, err := cacheOf(n).Get(context.Background(), []byte(key), nil)
	return string(e.Value), err
}

// put removes the key if the value is "".
func (c rig) put(n *member, key, value string) {
	c.Helper()
	_, err := write(n, key, cache.Write{Value: []byte(value), Remove: value == ""})
	c.Check(err)
}

func (c rig) want(key, want string, nodes ...*member) {
	c.Helper()
	for _, n := range nodes {
		if got, err := tryGet(n, key); got != want || err != nil {
			c.Errorf("%s gives %q, %v for %s, want %q", n.Label, got, err, key, want)
		}
	}
}

func (c rig) wantError(err, kind error, text string) {
	c.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		c.Errorf("the error is %v, want %q and %q", err, kind, text)
	}
}

// fill writes keys through each running node in turn, and returns them with their values.
func (c rig) fill(count int) map[string]string {
	c.Helper()
	entries, nodes := map[string]string{}, c.Running()
	for i := range count {
		key, value := fmt.Sprint("k", i), fmt.Sprint("v", i)
		c.put(nodes[i%len(nodes)], key, value)
		entries[key] = value
	}
	return entries
}

func (c rig) entriesOf(r cache.Reader) map[string]cache.Entry {
	c.Helper()
	entries := map[string]cache.Entry{}
	for e, err := range r.All(c.Context()) {
		c.Check(err)
		if _, again := entries[string(e.Key)]; again {
			c.Errorf("%s came twice", e.Key)
		}
		entries[string(e.Key)] = e
	}
	return entries
}

func (c rig) held(n *member) map[string]cache.Entry { return c.entriesOf(cacheOf(n).Held()) }

// owners returns a key's owners as a node sees them, the primary first.
func (c rig) owners(n *member, key string) (owners []*member) {
	for _, m := range n.Owners(cacheOf(n), []byte(key)) {
		owners = append(owners, c.Nodes[slices.IndexFunc(c.Nodes, func(n *member) bool { return n.Label == m.Name })])
	}
	return owners
}

// keyOn returns a key that starts with a prefix, and whose first owners are the given ones.
func (c rig) keyOn(prefix string, owners ...*member) string {
	c.Helper()
	for i := range 10_000 {
		if key := fmt.Sprint(prefix, i); slices.Equal(c.owners(owners[0], key)[:len(owners)], owners) {
			return key
		}
	}
	c.Fatal("no key has those owners")
	return ""
}

// roles returns a key with its primary, its backup, and a node that does not own it.
func (c rig) roles() (key string, primary, backup, other *member) {
	owners := c.owners(c.Running()[0], "key")
	return "key", owners[0], owners[1], c.Except(owners...)[0]
}

// agreed returns the cache's entries, having checked that each is held, alike, by its owners and no other node.
func (c rig) agreed(copies int) map[string]string {
	c.Helper()
	synctest.Wait()
	first, values, holders := map[string]cache.Entry{}, map[string]string{}, map[string]int{}
	for _, n := range c.Running() {
		for key, e := range c.held(n) {
			if f, seen := first[key]; seen && (string(f.Value) != string(e.Value) || f.Version != e.Version || f.Created != e.Created) {
				c.Errorf("%s has %+v, and another owner %+v", n.Label, e, f)
			}
			if !slices.Contains(c.owners(n, key), n) {
				c.Errorf("%s holds %s, and does not own it", n.Label, key)
			}
			first[key], values[key] = e, string(e.Value)
			holders[key]++
		}
	}
	for key, count := range holders {
		if count != copies {
			c.Errorf("%d nodes hold %s, want %d", count, key, copies)
		}
	}
	return values
}

func (c rig) wantEntries(want map[string]string, copies int) {
	c.Helper()
	got := c.agreed(copies)
	for _, key := range slices.Sorted(maps.Keys(want)) {
		if got[key] != want[key] {
			c.Fatalf("%s is %q, want %q", key, got[key], want[key])
		}
	}
	if len(got) != len(want) {
		maps.DeleteFunc(got, func(key, _ string) bool { return want[key] != "" })
		c.Errorf("these entries should not be there: %v", got)
	}
}

// timed returns how much fake time something takes.
func timed(fn func()) time.Duration {
	start := time.Now()
	fn()
	return time.Since(start)
}

// slow makes each message take a time, so that a test can act in the middle of an exchange.
func (c rig) slow(d time.Duration) { c.Network.SetDelay(func() time.Duration { return d }) }
