package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/peer"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// A node with no cluster joins the first that it finds among its seeds. If there
// is none, one node founds it and the others join. The founder needs a pledge
// from all its seeds or, once it has waited a while, from most of them. A node
// pledges to one founder at a time, so nodes with the same seeds found one cluster.
const (
	patience    = 10 * time.Second // before a majority of the seeds will do
	pledgeLasts = 4 * time.Second
	probeTime   = time.Second // for each round of calls; two must fit well within pledgeLasts
)

// Seed is where other nodes may be. A host name may stand for several.
type Seed struct {
	Host string
	Port uint16
	// Optional seeds are asked, and not waited for.
	Optional bool
}

// standing is what a node tells of itself to one that looks for a cluster, or repairs one.
type standing struct {
	raftmeta.Holder
	Phase     raftmeta.Phase `json:"phase"`
	ClusterID string         `json:"clusterId"`
	Leader    string         `json:"leader"`
	Term      uint64         `json:"term"`
	Index     uint64         `json:"index"`
}

func (c *Cluster) standing(context.Context, None) (standing, error) {
	s := standing{Holder: c.self, Phase: c.Member().Phase, ClusterID: c.ID(), Leader: c.log.View().Leader}
	s.Term, s.Index = c.log.Position()
	return s, nil
}

// probe is one address of a seed, and what was found there.
type probe struct {
	address  string // "" if the seed's name has none
	name     string
	optional bool
	listed   bool // as live in the directory, which makes it one that no majority can do without
	standing
	err error
}

func (c *Cluster) resolveSeeds(ctx context.Context) []probe {
	var probes []probe
	t := c.opts.Transport
	for _, seed := range t.Seeds {
		ip, err := netip.ParseAddr(seed.Host)
		ips := []netip.Addr{ip}
		if err != nil {
			if ips, err = t.Lookup(ctx, seed.Host); err != nil {
				probes = append(probes, probe{name: seed.Host, optional: seed.Optional, err: err})
			}
		}
		for _, ip := range ips {
			// A name such as localhost has an address in each family, and a node only in its own.
			if ip = ip.Unmap(); len(ips) == 1 || ip.Is4() == netip.MustParseAddrPort(c.endpoint.Self().Address).Addr().Is4() {
				address := netip.AddrPortFrom(ip, seed.Port).String()
				if !slices.ContainsFunc(probes, func(p probe) bool { return p.address == address }) {
					probes = append(probes, probe{address: address, name: address, optional: seed.Optional})
				}
			}
		}
	}
	if c.directory != nil {
		return c.listedSeeds(ctx, probes)
	}
	return probes
}

// probeSeeds returns what is at each seed but this node.
func (c *Cluster) probeSeeds(ctx context.Context) []probe {
	lookup, cancel := context.WithTimeout(ctx, 5*probeTime)
	defer cancel()
	probes := slices.DeleteFunc(c.resolveSeeds(lookup), func(p probe) bool { return p.address == c.endpoint.Self().Address })
	ctx, cancel = context.WithTimeout(ctx, probeTime)
	defer cancel()
	var calls sync.WaitGroup
	for i := range probes {
		if p := &probes[i]; p.err == nil && isLoopback(c.endpoint.Self().Address) && !isLoopback(p.address) {
			p.err = &peer.RefusedError{Reason: "this node listens on loopback, where that one cannot reach it; give its address with -k"}
		} else if p.err == nil {
			calls.Go(func() { p.standing, p.err = methodStanding.callAt(ctx, c, peer.Target{Address: p.address}, None{}) })
		}
	}
	calls.Wait()
	seen := map[string]bool{c.self.ID: true} // one node may have several addresses
	return slices.DeleteFunc(probes, func(p probe) bool {
		repeat := p.err == nil && seen[p.ID]
		seen[p.ID] = true
		return repeat
	})
}

func isLoopback(address string) bool { return netip.MustParseAddrPort(address).Addr().IsLoopback() }

// verdict is what a node with no cluster does after a round of probes.
type verdict struct {
	join    string  // the id of a cluster that exists
	found   bool    // or else try to found one,
	voters  []probe // with the pledges of these,
	needed  int     // of which this many must be given
	missing []string
	fatal   error
}

// decide is given the probes of the other seeds, and whether patience has run out.
func decide(self string, probes []probe, impatient bool) verdict {
	var v verdict
	lowest, group := true, 1
	var anyListed, listedMissing bool
	for _, p := range probes {
		refusal, refused := errors.AsType[*peer.RefusedError](p.err)
		switch {
		case p.err == nil && p.ClusterID != "":
			return verdict{join: p.ClusterID}
		case p.optional:
			continue
		case refused && refusal.Lasting && refusal.Formed:
			v.fatal = fmt.Errorf("the seed %s refuses this node: %w", p.name, refusal)
		case refused:
			v.missing = append(v.missing, p.name+" ("+refusal.Reason+")")
		case p.address == "" && !p.listed:
			v.missing = append(v.missing, p.name+" (the name has no address)")
		case p.err != nil:
			v.missing = append(v.missing, p.name)
		default:
			v.voters, lowest = append(v.voters, p), lowest && self < p.ID
		}
		group++
		anyListed, listedMissing = anyListed || p.listed, listedMissing || p.listed && p.err != nil
	}
	if v.needed = group - 1; impatient {
		v.needed = group / 2
	}
	if anyListed {
		v.needed = max(v.needed, len(v.voters))
	}
	v.found = (lowest || impatient) && len(v.voters) >= v.needed && !listedMissing
	return v
}

// findCluster returns once the node belongs to a cluster, which may have to be founded.
func (c *Cluster) findCluster(ctx context.Context) error {
	if c.ID() != "" {
		return c.checkSeeds(ctx)
	}
	if c.endpoint == nil {
		return c.log.Found()
	}
	for began := time.Now(); ; {
		impatient := time.Since(began) > patience
		v := decide(c.self.ID, c.probeSeeds(ctx), impatient)
		c.mu.Lock()
		c.pledge.candidates = v.voters
		c.mu.Unlock()
		switch {
		case v.join != "":
			_, err := c.adopt(ctx, v.join)
			return err
		case v.fatal != nil:
			return v.fatal
		case v.found && c.collectPledges(ctx, v):
			err := c.log.Found()
			c.endpoint.SetClusterID(c.ID())
			c.opts.Log.Info("founded a cluster", "cluster", c.opts.Name, "id", c.ID())
			return err
		case v.missing != nil:
			c.SetWaiting("for the seeds " + strings.Join(v.missing, ", "))
		}
		pause := 100 * time.Millisecond
		if impatient {
			pause += rand.N(time.Second) // any node may try now, so they must not keep step
		}
		if !signal.Pause(ctx, pause, nil) {
			return context.Cause(ctx)
		}
	}
}

// checkSeeds stops a node that has only ever been alone, and is pointed at another cluster.
func (c *Cluster) checkSeeds(ctx context.Context) error {
	if c.endpoint == nil || len(c.log.Self().Peers) > 0 {
		return nil
	}
	return decide(c.self.ID, c.probeSeeds(ctx), false).fatal
}

func (c *Cluster) adopt(_ context.Context, clusterID string) (None, error) {
	err := c.log.Remember(func(self *raftmeta.Self) { self.ClusterID = clusterID })
	c.endpoint.SetClusterID(c.ID())
	return None{}, err
}

// pledge is the founder that this node has promised not to compete with.
type pledge struct {
	to    string
	until time.Time
	// candidates are its seeds. It would not find any other founder's cluster.
	candidates []probe
}

func (c *Cluster) givePledge(_ context.Context, founder string) (bool, error) {
	formed := c.ID() != ""
	c.mu.Lock()
	defer c.mu.Unlock()
	p := &c.pledge
	known := founder == c.self.ID || slices.ContainsFunc(p.candidates, func(seed probe) bool { return seed.ID == founder })
	if formed || !known || p.to != founder && time.Now().Before(p.until) {
		return false, nil
	}
	p.to, p.until = founder, time.Now().Add(pledgeLasts)
	return true, nil
}

func (c *Cluster) collectPledges(ctx context.Context, v verdict) bool {
	if own, _ := c.givePledge(ctx, c.self.ID); !own {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, probeTime)
	defer cancel()
	answers := make(chan bool)
	for _, p := range v.voters {
		go func() {
			given, _ := methodPledge.callAt(ctx, c, peer.Target{Address: p.address, ID: p.ID}, c.self.ID)
			answers <- given
		}()
	}
	for range v.voters {
		if <-answers {
			v.needed--
		}
	}
	if v.needed <= 0 && ctx.Err() == nil {
		return true
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.pledge.until = time.Time{}
	return false
}
