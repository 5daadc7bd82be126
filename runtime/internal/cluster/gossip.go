package cluster

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/peer"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// FilesVote is what a node says of its own files, for the rule that lets a majority's content win.
type FilesVote struct {
	Digest string `json:"digest,omitempty"`
	// Reverted is set if the files were put back to an earlier content while the node was down.
	Reverted bool `json:"reverted,omitempty"`
}

// presence is a node that gossip finds alive.
type presence struct {
	incarnation uint64
	address     string
	files       FilesVote
}

// gossip detects failures with hashicorp/memberlist. A name there is one run of
// a node, so a restart, at any address, is a new member and the old one dies.
type gossip struct {
	cluster *Cluster
	list    *memberlist.Memberlist
	// ending keeps leave and stop apart: memberlist panics if it is to leave once it has stopped.
	ending signal.Lock

	mu    sync.Mutex
	alive map[raftmeta.Holder]presence
	died  map[raftmeta.Holder]bool
	// doubts are about those of alive that memberlist says are dead.
	doubts map[raftmeta.Holder]context.CancelFunc
}

func (c *Cluster) startGossip() error {
	g := &gossip{
		cluster: c, ending: signal.NewLock(),
		alive: map[raftmeta.Holder]presence{}, died: map[raftmeta.Holder]bool{}, doubts: map[raftmeta.Holder]context.CancelFunc{},
	}
	config := memberlist.DefaultLANConfig()
	config.Name = fmt.Sprintf("%s/%d", c.self.ID, c.self.Incarnation)
	config.Transport, config.Delegate, config.Events = newGossipTransport(c), g, g
	config.Logger = slog.NewLogLogger(c.opts.Log.Handler(), slog.LevelDebug)
	// A crash is known in about three seconds: up to three probes, and 1.5 s of suspicion.
	config.ProbeInterval, config.ProbeTimeout = 400*time.Millisecond, 200*time.Millisecond
	config.SuspicionMult, config.SuspicionMaxTimeoutMult, config.AwarenessMaxMultiplier = 4, 1, 2
	config.GossipInterval, config.TCPTimeout = 200*time.Millisecond, 3*time.Second
	config.DisableTcpPings, config.EnableCompression = true, false // its datagrams go over TCP already
	var err error
	if g.list, err = memberlist.Create(config); err != nil {
		return fmt.Errorf("start gossip: %w", err)
	}
	c.gossip.Store(g)
	return nil
}

func (g *gossip) leave() {
	if ctx := g.cluster.ctx; g.ending.Acquire(ctx) == nil {
		defer g.ending.Release()
		if ctx.Err() == nil {
			_ = g.list.Leave(300 * time.Millisecond) // if nobody hears, they find out by probing
		}
	}
}

// stop comes after the cluster's context has ended.
func (g *gossip) stop() error {
	_ = g.ending.Acquire(context.Background()) // only a context can fail it
	defer g.ending.Release()
	return g.list.Shutdown()
}

// SetFilesVote tells the other members what this node's files hold.
func (c *Cluster) SetFilesVote(vote FilesVote) {
	c.mu.Lock()
	changed := c.files != vote
	c.files = vote
	c.mu.Unlock()
	if g := c.gossip.Load(); g != nil && changed {
		_ = g.list.UpdateNode(time.Nanosecond) // the error is only that it has not been sent yet
	}
}

// snapshot returns the latest live run of each node, and the runs that have died.
func (g *gossip) snapshot() (map[string]presence, map[raftmeta.Holder]bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	seen := make(map[string]presence, len(g.alive))
	for h, p := range g.alive {
		if p.incarnation > seen[h.ID].incarnation {
			seen[h.ID] = p
		}
	}
	return seen, maps.Clone(g.died)
}

func holderOf(n *memberlist.Node) raftmeta.Holder {
	id, number, _ := strings.Cut(n.Name, "/")
	incarnation, _ := strconv.ParseUint(number, 10, 64)
	return raftmeta.Holder{ID: id, Incarnation: incarnation}
}

func (g *gossip) NotifyJoin(n *memberlist.Node) {
	h := holderOf(n)
	p := presence{incarnation: h.Incarnation, address: n.Address()}
	_ = json.Unmarshal(n.Meta, &p.files) // what cannot be read is no vote
	g.mu.Lock()
	g.alive[h] = p
	delete(g.died, h)
	if settle := g.doubts[h]; settle != nil {
		settle()
		delete(g.doubts, h)
	}
	g.mu.Unlock()
	g.cluster.stir()
}

func (g *gossip) NotifyUpdate(n *memberlist.Node) { g.NotifyJoin(n) }

// NotifyLeave is hearsay. When a split heals, each side passes on that the other's
// nodes are dead, and acting on that would take copies from nodes that never failed.
// So a node is down only once it does not answer this one either.
func (g *gossip) NotifyLeave(n *memberlist.Node) {
	const answerTime = 250 * time.Millisecond
	c, h := g.cluster, holderOf(n)
	target := peer.Target{Address: n.Address(), ID: h.ID}
	doubt, settle := context.WithCancel(c.ctx)
	g.mu.Lock()
	g.doubts[h] = settle
	g.mu.Unlock()
	go func() {
		defer settle()
		for answers := true; answers && doubt.Err() == nil; {
			ctx, cancel := context.WithTimeout(doubt, answerTime)
			s, err := methodStanding.callAt(ctx, c, target, None{})
			cancel()
			answers = err == nil && s.Holder == h && s.Phase != raftmeta.Stopped && signal.Pause(doubt, answerTime, nil)
		}
		g.bury(doubt, h)
	}()
}

// bury takes a run for dead, unless the doubt has been settled.
func (g *gossip) bury(doubt context.Context, h raftmeta.Holder) {
	const mostRemembered = 1000 // forgetting only delays the news by unseenFor
	succeeded := false
	if g.mu.Lock(); doubt.Err() != nil {
		g.mu.Unlock()
		return
	}
	delete(g.doubts, h)
	delete(g.alive, h)
	if len(g.died) == mostRemembered {
		clear(g.died)
	}
	g.died[h] = true
	for other := range g.alive {
		succeeded = succeeded || other.ID == h.ID
	}
	g.mu.Unlock()
	if !succeeded {
		g.cluster.endpoint.Disconnect(h.ID)
	}
	g.cluster.stir()
}

func (g *gossip) NodeMeta(int) []byte {
	g.cluster.mu.Lock()
	defer g.cluster.mu.Unlock()
	meta, _ := json.Marshal(g.cluster.files) // a string and a bool
	return meta
}

func (*gossip) NotifyMsg([]byte)                {}
func (*gossip) GetBroadcasts(_, _ int) [][]byte { return nil }
func (*gossip) LocalState(bool) []byte          { return nil }
func (*gossip) MergeRemoteState([]byte, bool)   {}

// keepInTouch goes on calling the members and seeds that gossip has lost or
// never had, since memberlist alone would not heal a long partition.
func (c *Cluster) keepInTouch() {
	const seedRounds = 20 // a settled node still looks at its seeds, to find a second cluster
	var calling sync.Map
	tick := time.NewTicker(500 * time.Millisecond)
	defer tick.Stop()
	for round := 0; ; round++ {
		r := c.Roster()
		var missing []string
		for _, p := range c.log.Self().Peers {
			if m := r.Member(p.ID); m == nil || m.Phase != raftmeta.Stopped || r.Raft.Leader == "" {
				missing = append(missing, p.Address)
			}
		}
		if r.Raft.Leader == "" || !r.HasQuorum() || len(r.down) > 0 && round%4 == 0 || round%seedRounds == 0 {
			ctx, cancel := context.WithTimeout(c.ctx, time.Second)
			for _, s := range c.resolveSeeds(ctx) {
				missing = append(missing, s.address)
			}
			cancel()
		}
		present := map[string]bool{"": true, c.endpoint.Self().Address: true}
		for _, p := range r.seen {
			present[p.address] = true
		}
		for _, address := range missing {
			if present[address] {
				continue
			}
			if _, busy := calling.LoadOrStore(address, true); !busy {
				c.running.Go(func() {
					defer calling.Delete(address)
					_, _ = c.gossip.Load().list.Join([]string{address}) // it is tried again
				})
			}
		}
		select {
		case <-tick.C:
		case <-c.ctx.Done():
			return
		}
	}
}
