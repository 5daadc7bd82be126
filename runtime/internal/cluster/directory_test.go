package cluster_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/node"
)

// directory is a database's table. Nobody leaves it, as if each node crashed.
type directory struct {
	mu    sync.Mutex
	heard map[string]time.Time
	err   error
}

func (d *directory) Meet(_ context.Context, address string) (live, stale []string, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.err != nil {
		return nil, nil, d.err
	}
	d.heard[address] = time.Now()
	for other, at := range d.heard {
		if time.Since(at) <= 15*time.Second {
			live = append(live, other)
		} else {
			stale = append(stale, other)
		}
	}
	return live, stale, nil
}

func (*directory) Leave(context.Context, string) error { return nil }
func (*directory) Close() error                        { return nil }

func (d *directory) fail(err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.err = err
}

// listed adds nodes that have no seeds but a directory, in which some others were heard of just now.
func listed(c *rig, count int, others ...string) ([]*member, *directory) {
	d, nodes := &directory{heard: map[string]time.Time{}}, c.Add(count, plain)
	for _, address := range others {
		d.heard[address] = time.Now()
	}
	for _, n := range nodes {
		n.Seeds, n.Configure = nil, func(o *node.Options) {
			o.Transport.OpenDirectory = func() (cluster.Directory, error) { return d, nil }
		}
	}
	return nodes, d
}

func TestADirectoryFormsOneCluster(t *testing.T) {
	for _, gap := range []time.Duration{0, time.Millisecond, 7 * time.Second} {
		for name, dead := range map[string][]string{"empty": nil, "with dead nodes": {"127.0.0.98:7800", "127.0.0.99:7800", "not an address"}} {
			t.Run(name+" "+gap.String(), func(t *testing.T) {
				run(t, func(c *rig) {
					nodes, _ := listed(c, 4, dead...)
					for _, n := range nodes {
						c.Launch(n)
						time.Sleep(gap)
					}
					wantOneCluster(c)
				})
			})
		}
	}
}

func TestNoMajorityFoundsBesideAListedNode(t *testing.T) {
	run(t, func(c *rig) {
		nodes, _ := listed(c, 3)
		c.Restart(nodes[0])
		c.Isolate(nodes[0])
		c.Launch(nodes[1:]...)
		c.Pass(time.Minute)
		wantError(c, nodes[1].Ready(), node.ErrStarting, "for the seeds 127.0.0.2:7800")
		c.Heal()
		wantOneCluster(c)
	})
}

func TestWithoutItsDirectoryOnlyAMemberStarts(t *testing.T) {
	run(t, func(c *rig) {
		nodes, d := listed(c, 2)
		c.Restart(nodes[0])
		d.fail(errors.New("it is down"))
		c.Restart(nodes[0])
		c.Launch(nodes[1])
		c.Pass(time.Minute)
		wantError(c, nodes[1].Ready(), node.ErrStarting, "for the seeds in a database (it is down)")
		d.fail(nil) // and the member's row is stale by now
		wantOneCluster(c)
	})
}

func TestMembersThatAllMovedMeetInTheDirectory(t *testing.T) {
	run(t, func(c *rig) {
		nodes, _ := listed(c, 3)
		c.Restart(nodes...)
		for _, n := range nodes {
			n.Move()
		}
		c.Restart(nodes...)
		wantOneCluster(c)
	})
}
