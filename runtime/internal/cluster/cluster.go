// Package cluster makes a node a member: it finds the other nodes, forms or joins
// their Raft cluster, tracks who is reachable, and carries proposals to the leader.
// A node with no cluster port takes the same path, as a cluster of one.
package cluster

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/peer"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// Options describe a node's part in a cluster.
type Options struct {
	// DataDir holds the Raft log. If it is "", the log is kept in memory.
	DataDir string
	// Name is the cluster's.
	Name string
	// Member describes the node. Its id, phase and address are filled in.
	Member raftmeta.Member
	// Transport is nil for a node that runs alone, with no cluster port.
	Transport *Transport
	Log       *slog.Logger
}

// Transport says how a node reaches the others.
type Transport struct {
	peer.Network
	Address netip.AddrPort
	// Advertise is the address that peers use, if Address is all of the machine's.
	Advertise netip.Addr
	TLS       *tls.Config
	Seeds     []Seed
	// OpenDirectory, if it is not nil, gives a source of more seeds.
	OpenDirectory func() (Directory, error)
	// MinSize is how many members Join waits for, and MinSizeTimeout for how long.
	MinSize        int
	MinSizeTimeout time.Duration
}

// Cluster is one node's view of its cluster. It is safe for concurrent use.
type Cluster struct {
	opts     Options
	log      *raftmeta.Log
	self     raftmeta.Holder
	endpoint *peer.Endpoint // nil with no transport
	caller   *peer.Caller
	gossip   atomic.Pointer[gossip]
	methods  sync.Map // of method, by name
	// directory is nil if the node has none.
	directory Directory
	unlisted  sync.Once

	roster  atomic.Pointer[Roster]
	changed signal.Signal // when roster has
	stirred chan struct{} // when it may have to
	leading signal.Lock   // held for each decision as the leader
	term    uint64        // in which this node, as the leader, has caught up; guarded by leading
	stop    chan struct{} // closed when the cluster is told to stop

	ctx     context.Context // ends at Close
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu      sync.Mutex
	member  raftmeta.Member // as the node wants to be listed
	files   FilesVote
	pledge  pledge
	waiting string
}

// Open locks the data directory and opens the cluster port.
func Open(opts Options) (*Cluster, error) {
	log, err := raftmeta.Open(opts.DataDir, opts.Log)
	if err != nil {
		return nil, err
	}
	self := log.Self()
	c := &Cluster{
		opts: opts, log: log, self: raftmeta.Holder{ID: self.ID, Incarnation: self.Incarnation}, member: asStored(opts.Member),
		stirred: make(chan struct{}, 1), leading: signal.NewLock(), stop: make(chan struct{}),
	}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	c.member.Holder, c.member.Phase = c.self, raftmeta.Joining
	c.roster.Store(&Roster{State: log.State(), Self: c.self})
	c.addMethods()
	if t := opts.Transport; t != nil {
		identity := peer.Identity{Cluster: opts.Name, ClusterID: self.ClusterID, ID: self.ID, Incarnation: self.Incarnation, Name: c.member.Name}
		c.endpoint, err = peer.Listen(identity, peer.Options{Address: t.Address, Advertise: t.Advertise, TLS: t.TLS, Network: t.Network, Log: opts.Log})
		if err == nil && t.OpenDirectory != nil {
			c.directory, err = t.OpenDirectory()
		}
		if err != nil {
			return nil, errors.Join(err, c.Close())
		}
		c.member.Address, c.caller = c.endpoint.Self().Address, c.endpoint.NewCaller(peer.Control)
		c.endpoint.Serve(peer.Control, c.serve)
		opts.Log.Info("listening", "protocol", "cluster", "address", c.member.Address, "id", self.ID)
	}
	return c, nil
}

// Join returns once the node is an active member with the cluster's state.
func (c *Cluster) Join(ctx context.Context) error {
	if c.directory != nil {
		c.running.Go(c.stayListed)
	}
	if err := c.findCluster(ctx); err != nil {
		return err
	}
	var network raftmeta.Network
	if c.endpoint != nil {
		network = c.newRaftNetwork()
	}
	if err := c.log.Start(network, c.stir); err != nil {
		return err
	}
	if c.endpoint != nil {
		if err := c.startGossip(); err != nil {
			return err
		}
		c.running.Go(c.keepInTouch)
	}
	c.running.Go(c.keepRoster)
	c.running.Go(c.lead)
	if err := c.register(ctx); err != nil {
		return err
	}
	c.running.Go(c.stayRegistered)
	if err := c.awaitMinSize(ctx); err != nil {
		return err
	}
	c.SetWaiting("")
	return nil
}

func (c *Cluster) awaitMinSize(ctx context.Context) error {
	t := c.opts.Transport
	if t == nil || t.MinSize <= 1 {
		return nil
	}
	limited, cancel := context.WithTimeout(ctx, t.MinSizeTimeout)
	defer cancel()
	size := 0
	err := c.Until(limited, func(r *Roster) bool {
		if size = len(r.Live()); size < t.MinSize {
			c.SetWaiting(fmt.Sprintf("for initial-cluster-size: %d of %d nodes have joined", size, t.MinSize))
		}
		return size >= t.MinSize
	})
	if err != nil && ctx.Err() == nil {
		return fmt.Errorf("only %d of the %d nodes of initial-cluster-size joined within %v", size, t.MinSize, t.MinSizeTimeout)
	}
	return err
}

// Waiting says what a node that has not joined yet is waiting for, or is "".
func (c *Cluster) Waiting() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.waiting
}

// SetWaiting says what the node waits for before it is ready, and logs it.
func (c *Cluster) SetWaiting(reason string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if reason != c.waiting && reason != "" {
		c.opts.Log.Info("waiting " + reason)
	}
	c.waiting = reason
}

// Name returns the cluster's name.
func (c *Cluster) Name() string { return c.opts.Name }

// ID returns the cluster's id, or "" before the node has found its cluster.
func (c *Cluster) ID() string { return c.log.Self().ClusterID }

// Endpoint returns the cluster port, or nil if the node has none.
func (c *Cluster) Endpoint() *peer.Endpoint { return c.endpoint }

// Err returns why the node can follow the log no further, or nil.
func (c *Cluster) Err() error { return c.log.Err() }

// SeenFiles returns the digests that [Cluster.SetSeenFiles] last stored, in any run.
func (c *Cluster) SeenFiles() (seen, stale string) {
	self := c.log.Self()
	return self.Files, self.StaleFiles
}

// SetSeenFiles stores the digest of the content that the node last saw in its
// files, and of any earlier content that they were found to have gone back to.
func (c *Cluster) SetSeenFiles(seen, stale string) error {
	if self := c.log.Self(); self.Files == seen && self.StaleFiles == stale {
		return nil
	}
	return c.log.Remember(func(self *raftmeta.Self) { self.Files, self.StaleFiles = seen, stale })
}

// Close stops the node at once, as a crash would. See [Cluster.Leave].
func (c *Cluster) Close() error {
	c.cancel()
	var err error
	if g := c.gossip.Load(); g != nil {
		err = g.stop()
	}
	if c.endpoint != nil {
		err = errors.Join(err, c.endpoint.Close())
	}
	// Before waiting, since it ends any wait for Raft.
	err = errors.Join(err, c.log.Close())
	if c.running.Wait(); c.directory != nil {
		c.unlisted.Do(func() { err = errors.Join(err, c.closeDirectory()) })
	}
	return err
}
