//go:build linux

package main

import (
	"fmt"
	"time"
)

const (
	connections = 32
	pipelined   = 16
	networkKeys = 100_000

	throughput    = "thousand operations a second"
	cpuPerOp      = "CPU µs an operation"
	p99           = "p99 µs"
	p999          = "p99.9 µs"
	serverBusy    = "server busy, %"
	generatorBusy = "generator busy, %"
)

func networkScenarios() []scenario {
	all := []scenario{
		overNetwork("memcached-plain", memcachedText, memcached(), 10, 1, atLeast(0.9), atMost(1.5)),
		overNetwork("memcached-pipelined", memcachedText, memcached(), 10, pipelined, atLeast(1.2), target{}),
	}
	for _, s := range []scenario{
		overNetwork("hotrod-get-plain", hotRod, redis(), 0, 1, atLeast(1), target{}),
		overNetwork("hotrod-get-pipelined", hotRod, redis(), 0, pipelined, atLeast(1), target{}),
		overNetwork("hotrod-put-plain", hotRod, redis(), 100, 1, atLeast(1), target{}),
		overNetwork("hotrod-put-pipelined", hotRod, redis(), 100, pipelined, atLeast(1), target{}),
	} {
		// infinispan-server-hotrod 16.0.15 could not be had from Maven.
		s.rows = append(s.rows, row{throughput, "Infinispan's server", atLeast(1.5)})
		all = append(all, s)
	}
	return all
}

func overNetwork(name string, speaks protocol, peer product, putPercent uint32, depth int, speed, tail target) scenario {
	s := scenario{
		name: name,
		work: fmt.Sprintf("%d%% writes of %d bytes to %d keys, on %d connections in batches of %d; the server has one core", putPercent, valueSize, networkKeys, connections, depth),
		rows: []row{
			{throughput, peer.name, speed}, {cpuPerOp, peer.name, target{}}, {p99, peer.name, tail},
			{serverBusy, peer.name, target{}}, {generatorBusy, peer.name, target{}},
		},
	}
	for _, p := range []product{gridform(speaks, ""), peer} {
		s.contenders = append(s.contenders, contender{p.name, p.program, func(r *rig) (round, error) {
			server, err := r.serve(r.serverCore, p)
			if err != nil {
				return nil, err
			}
			work := mix(p.speaks, networkKeys, putPercent)
			return func() (figures, error) { return r.drive(server, work, depth) }, server.send(eachKey(p.speaks.put(valueSize), networkKeys))
		}})
	}
	return s
}

// send does a workload that ends, and does not time it.
func (s *server) send(work workload) error {
	g, err := connect(s, 4)
	if err != nil {
		return err
	}
	defer g.close()
	_, err = g.run(work, 64, forever)
	return err
}

// drive is a timed round, after a short one that warms up the connections and the processor's caches.
func (r *rig) drive(s *server, work workload, depth int) (figures, error) {
	g, err := connect(s, connections)
	if err != nil {
		return nil, err
	}
	defer g.close()
	o, err := g.run(work, depth, 200*time.Millisecond)
	if err != nil {
		return nil, err
	}
	cpu, err := r.timed(func() (err error) { o, err = g.run(work, depth, r.time); return err }, s.process)
	if err != nil {
		return nil, err
	}
	return figures{
		throughput:    float64(o.operations) / o.elapsed.Seconds() / 1000,
		cpuPerOp:      microseconds(cpu) / float64(o.operations),
		p99:           microseconds(o.latency.quantile(0.99)),
		p999:          microseconds(o.latency.quantile(0.999)),
		serverBusy:    100 * cpu.Seconds() / o.elapsed.Seconds(),
		generatorBusy: 100 - 100*o.idle.Seconds()/o.elapsed.Seconds(),
	}, nil
}

// generatorIsLimit reports whether the generator had almost no time to spare, or less than the server.
func generatorIsLimit(s samples) bool {
	generator := median(s[generatorBusy])
	return generator >= 95 || generator > median(s[serverBusy])
}
