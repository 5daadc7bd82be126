//go:build linux

package main

import (
	"fmt"
	"math/rand/v2"
	"time"
)

const (
	perEntry = "resident bytes an entry"
	overhead = "peak less idle, as a multiple of max-size"
	growth   = "last peak as a multiple of the first"

	// rest is how long a process is left alone before its memory is read.
	rest = time.Second
)

func memoryScenarios() []scenario {
	return []scenario{
		entryCost("memory-heap", "HEAP"), entryCost("memory-off-heap", "OFF_HEAP"), scale(),
		bounded("max-size-heap", "HEAP"), bounded("max-size-off-heap", "OFF_HEAP"), idleConnections(), launch(),
	}
}

// restingMemory returns the resident bytes after a rest.
func (p *process) restingMemory() (float64, error) {
	time.Sleep(rest)
	return p.memory("VmRSS")
}

// serveIdle starts a server on its core, and also returns its resident bytes while it is empty.
func (r *rig) serveIdle(p product) (s *server, idle float64, err error) {
	if s, err = r.serve(r.serverCore, p); err == nil {
		idle, err = s.restingMemory()
	}
	return s, idle, err
}

func entryCost(name, storage string) scenario {
	s := scenario{
		name: name,
		work: fmt.Sprintf("a million entries with %d-byte keys and %d-byte values are written over the network, to %s storage; the idle server's memory is taken off", len(blankKey), valueSize, storage),
		rows: []row{{perEntry, "memcached", atMost(0.9)}, {perEntry, "Redis", target{}}},
	}
	for _, p := range []product{gridform(memcachedText, fmt.Sprintf("storage=%q", storage)), memcached(), redis()} {
		s.contenders = append(s.contenders, contender{p.name, p.program, afresh(func(r *rig) (figures, error) {
			server, idle, err := r.serveIdle(p)
			if err != nil {
				return nil, err
			}
			if err := server.send(eachKey(p.speaks.put(valueSize), million)); err != nil {
				return nil, err
			}
			full, err := server.restingMemory()
			if err != nil {
				return nil, err
			}
			return figures{perEntry: (full - idle) / million}, server.send(eachKey(p.speaks.get(valueSize), million)) // none was evicted
		})})
	}
	return s
}

func scale() scenario {
	const small = "itself with 1 million"
	withEntries := func(name string, entries uint32) contender {
		return contender{name, gridformServer, func(r *rig) (round, error) {
			s, idle, err := r.serveIdle(gridform(memcachedText, `storage="OFF_HEAP"`))
			if err != nil {
				return nil, err
			}
			work := mix(s.speaks, entries, 10)
			return func() (figures, error) {
				f, err := r.drive(s, work, pipelined)
				if err != nil {
					return nil, err
				}
				full, err := s.memory("VmRSS")
				f[perEntry] = (full - idle) / float64(entries)
				return f, err
			}, s.send(eachKey(s.speaks.put(valueSize), entries))
		}}
	}
	return scenario{
		name:       "ten-million",
		work:       "the work of memcached-pipelined, spread evenly over 10 million OFF_HEAP entries",
		contenders: []contender{withEntries("gridform", 10*million), withEntries(small, million)},
		rows:       []row{{cpuPerOp, small, atMost(1.3)}, {perEntry, small, atMost(1.3)}, {p999, small, atMost(1.3)}},
	}
}

const (
	maxSize = 256 << 20
	cycles  = 3
)

func bounded(name, storage string) scenario {
	return scenario{
		name: name,
		work: fmt.Sprintf("%s storage with a max-size of %d MiB takes that much in small values, in large ones and in both, %d times over; a peak is read after each time", storage, maxSize>>20, cycles),
		rows: []row{{overhead, "", atMost(1.3)}, {growth, "", target{}}},
		contenders: []contender{{"gridform", gridformServer, afresh(func(r *rig) (figures, error) {
			s, idle, err := r.serveIdle(gridform(memcachedText, fmt.Sprintf(`storage=%q max-size="%d"`, storage, maxSize)))
			if err != nil {
				return nil, err
			}
			random := rand.New(rand.NewPCG(1, 0))
			var peaks [cycles]float64
			for i := range peaks {
				// Sizes change by phases, since memory that is held for one size is the hardest to give to another.
				for _, sizes := range [][2]int{{32, 1 << 10}, {4 << 10, 64 << 10}, {32, 64 << 10}} {
					if err := s.send(mixedWrites(s.speaks, random, sizes[0], sizes[1])); err != nil {
						return nil, err
					}
				}
				if peaks[i], err = s.memory("VmHWM"); err != nil {
					return nil, err
				}
			}
			return figures{overhead: (peaks[cycles-1] - idle) / maxSize, growth: peaks[cycles-1] / peaks[0]}, nil
		})}},
	}
}

// mixedWrites writes maxSize bytes, in sizes that are spread evenly on a logarithmic scale. Some replace a value of another size.
func mixedWrites(p protocol, random *rand.Rand, smallest, largest int) workload {
	var puts []*exchange
	for size := smallest; size <= largest; size += size / 8 {
		puts = append(puts, p.put(size))
	}
	written := 0
	return func() (*exchange, uint32) {
		if written >= maxSize {
			return nil, 0
		}
		put := puts[random.IntN(len(puts))]
		written += len(put.request.text)
		return put, random.Uint32N(4 * million)
	}
}
