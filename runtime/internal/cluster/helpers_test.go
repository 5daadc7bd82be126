package cluster_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

type (
	rig    = clustertest.Cluster
	member = clustertest.Node
)

const plain = `<local-cache name="c"/>`

// run runs a scenario beside the others, since they mostly wait for the disk.
func run(t *testing.T, scenario func(*rig)) {
	t.Parallel()
	clustertest.Run(t, scenario)
}

func create(n *member, name string) error {
	_, err := n.Define(context.Background(), node.Request{Source: raftmeta.FromGo}, schema.Cache(schema.Local, name))
	return err
}

// seedEachOther gives nodes one list, which has them all.
func seedEachOther(nodes []*member) {
	var seeds []cluster.Seed
	for _, n := range nodes {
		seeds = append(seeds, n.Seed())
	}
	for _, n := range nodes {
		n.Seeds = seeds
	}
}

func wantCaches(c *rig, want string, nodes ...*member) {
	c.Helper()
	for _, n := range nodes {
		var names []string
		for _, cache := range n.View().Caches() {
			names = append(names, cache.Entry.Name)
		}
		if got := strings.Join(names, " "); got != want {
			c.Errorf("%s has the caches %q, want %q", n.Label, got, want)
		}
	}
}

// wantError takes nil for an error of any kind.
func wantError(c *rig, err, kind error, text string) {
	c.Helper()
	if err == nil || kind != nil && !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		c.Errorf("the error is %v, want %v and %q", err, kind, text)
	}
}

func awaitSeats(c *rig, voters, followers, members int) {
	c.Helper()
	c.Eventually(fmt.Sprintf("%d voters and %d followers of %d members", voters, followers, members), func() bool {
		r := c.Leader().Roster()
		return len(r.Raft.Voters) == voters && len(r.Raft.Followers) == followers && len(r.Members) == members
	})
}

// voting returns the running nodes that vote, or those that do not.
func voting(c *rig, votes bool) []*member {
	voters := c.Leader().Roster().Raft.Voters
	return slices.DeleteFunc(c.Running(), func(n *member) bool { return slices.Contains(voters, n.ID()) != votes })
}
