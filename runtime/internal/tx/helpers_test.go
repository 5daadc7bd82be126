package tx_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/tx"
)

// What one node shows of transactions is tested through package grid. These tests need a cluster.

type member = clustertest.Node

// rig is a cluster whose nodes have the caches a and b.
type rig struct{ *clustertest.Cluster }

func run(t *testing.T, scenario func(rig)) {
	t.Parallel()
	clustertest.Run(t, func(c *clustertest.Cluster) { scenario(rig{c}) })
}

func caches(locking, whenSplit string) string {
	return fmt.Sprintf(`<distributed-cache name="a" segments="12"><transaction mode="FULL_XA" locking=%q/><partition-handling when-split=%q/></distributed-cache>
		<distributed-cache name="b" configuration="a"/>`, locking, whenSplit)
}

func (c rig) start(count int, content string) []*member {
	c.Helper()
	nodes := c.Start(count, content)
	c.Balance()
	return nodes
}

// find takes a name such as a/key.
func find(n *node.Node, name string) (*cache.Cache, []byte) {
	name, key, _ := strings.Cut(name, "/")
	c, err := n.View().Running(name)
	if err != nil {
		panic(err)
	}
	return c.Cache, []byte(key)
}

func put(n *node.Node, t *tx.Tx, name, value string) (err error) {
	c, key := find(n, name)
	if t == nil {
		_, err = c.Write(context.Background(), key, cache.Write{Value: []byte(value)})
	} else {
		_, err = t.On(c, 0).Write(context.Background(), key, cache.Write{Value: []byte(value)})
	}
	return err
}

// begin starts a transaction that has written a value to some keys.
func (c rig) begin(n *member, value string, names ...string) *tx.Tx {
	c.Helper()
	t, err := n.Transactions().Begin(context.Background())
	c.Check(err)
	for _, name := range names {
		c.Check(put(n.Node, t, name, value))
	}
	return t
}

func (c rig) prepare(n *member, xid string, names ...string) *tx.Tx {
	c.Helper()
	t := c.begin(n, xid, names...)
	_, err := t.Prepare(context.Background(), xid)
	c.Check(err)
	return t
}

func (c rig) value(n *member, name string) string {
	c.Helper()
	in, key := find(n.Node, name)
	e, _, err := in.Get(context.Background(), key, nil)
	c.Check(err)
	return string(e.Value)
}

func (c rig) want(want string, names ...string) {
	c.Helper()
	for _, n := range c.Running() {
		for _, name := range names {
			if got := c.value(n, name); got != want {
				c.Errorf("%s gives %q for %s, want %q", n.Label, got, name, want)
			}
		}
	}
}

func (c rig) wantError(err, kind error, text string) {
	c.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		c.Errorf("the error is %v, want %v with %q", err, kind, text)
	}
}

// unlocked waits until no owner has a lock.
func (c rig) unlocked() {
	c.Helper()
	c.Eventually("every lock to be released", func() bool {
		return !slices.ContainsFunc(c.Running(), func(n *member) bool {
			return slices.ContainsFunc(n.View().Caches(), func(c *node.Cache) bool { holds, _ := c.Ledger().Load(); return holds > 0 })
		})
	})
}

// keys returns names in both caches, enough for every node to be the primary of some.
func keys() (names []string) {
	for i := range 12 {
		names = append(names, fmt.Sprint("a/", i), fmt.Sprint("b/", i))
	}
	return names
}
