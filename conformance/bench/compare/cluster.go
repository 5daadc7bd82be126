//go:build linux

package main

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"
)

const (
	owners         = 2
	callersPerNode = 16
	clusterKeys    = 100_000
	million        = 1_000_000

	transferRate = "thousand entries a second"
	transferTime = "seconds"
)

func clusterScenarios() []scenario {
	put, get := load{"put", callersPerNode, 100}, load{"get", callersPerNode, 0}
	traffic := scenario{
		name: "cluster",
		work: fmt.Sprintf("three embedded nodes share two cores; distributed, SYNC, two owners; %d callers on each use %d keys evenly", callersPerNode, clusterKeys),
	}
	for _, l := range []load{put, get} {
		traffic.rows = append(traffic.rows, row{l.figure(throughput), "Infinispan", atLeast(1.5)}, row{l.figure(cpuPerOp), "Infinispan", target{}})
	}
	rebalance := scenario{
		name: "rebalance",
		work: "a third node joins two that hold a million entries, and takes its two thirds; gridform's time includes starting and joining, and Infinispan's only starting the cache",
		rows: []row{{transferTime, "Infinispan", atMost(0.5)}, {transferRate, "Infinispan", target{}}},
	}
	for _, l := range []library{gridLibrary(), infinispanLibrary()} {
		traffic.contenders = append(traffic.contenders, contender{l.name, l.program, func(r *rig) (round, error) { return r.prepareTraffic(l, []load{get, put}) }})
		rebalance.contenders = append(rebalance.contenders, contender{l.name, l.program, func(r *rig) (round, error) { return r.prepareRebalance(l) }})
	}
	return []scenario{traffic, rebalance}
}

// A cluster is members that hold some entries between them.
type cluster struct {
	library
	members []*member
	seed    int
	entries int
}

func (r *rig) form(l library, nodes, entries int) (*cluster, error) {
	c := &cluster{library: l, entries: entries}
	for range nodes {
		if err := r.grow(c); err != nil {
			return nil, err
		}
	}
	if _, err := c.members[0].ask("load", entries); err != nil {
		return nil, err
	}
	err := c.settle()
	return c, err
}

func (r *rig) grow(c *cluster) error {
	port, err := freePort()
	if err != nil {
		return err
	}
	c.seed = cmp.Or(c.seed, port)
	m, err := r.embed(c.library, 0, port, c.seed)
	c.members = append(c.members, m)
	return err
}

// settle waits until each entry has just its owners, which also shows that the members are one cluster and have lost nothing.
func (c *cluster) settle() error {
	var failure error
	err := c.members[0].await("two copies of each entry", func() bool {
		copies := 0.0
		for _, m := range c.members {
			held, err := m.ask("held")
			copies, failure = copies+held, errors.Join(failure, err)
		}
		return failure != nil || int(copies) == owners*c.entries
	})
	return errors.Join(err, failure)
}

func (r *rig) prepareTraffic(l library, loads []load) (round, error) {
	c, err := r.form(l, 3, clusterKeys)
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(1, 0))
	if err := r.give(newTrace(1<<20, func(int) int { return random.IntN(clusterKeys) }), c.members...); err != nil {
		return nil, err
	}
	// Few callers at first, so as to leave the compilers some of the cores.
	began := time.Now()
	if err := r.warmUp([]load{{callers: 2, putPercent: 50}}, r.warm/2, c.members); err != nil {
		return nil, err
	}
	return func() (figures, error) { return r.applyEach(loads, r.time, c.members) }, r.warmUp(loads, r.warm-time.Since(began), c.members)
}

// prepareRebalance keeps the first two nodes for all rounds, so that Java's are warm after the first.
func (r *rig) prepareRebalance(l library) (round, error) {
	c, err := r.form(l, 2, million)
	if err != nil {
		return nil, err
	}
	return func() (figures, error) {
		if _, err := r.timed(func() error { return r.grow(c) }, c.members[0].process, c.members[1].process); err != nil {
			return nil, err
		}
		if err := c.settle(); err != nil {
			return nil, err
		}
		joiner := c.members[2]
		if held, err := joiner.ask("held"); err != nil {
			return nil, err
		} else if held != joiner.startHeld || held < million/2 {
			return nil, fmt.Errorf("the joiner started with %.0f entries and has %.0f, so its time is not that of the transfer", joiner.startHeld, held)
		}
		if err := joiner.finish(); err != nil {
			return nil, err
		}
		c.members = c.members[:2]
		return figures{transferTime: joiner.startSeconds, transferRate: joiner.startHeld / joiner.startSeconds / 1000}, c.settle()
	}, nil
}
