//go:build linux

package main

import (
	"fmt"
	"math/rand/v2"
)

const (
	embeddedKeys = 1 << 18
	allocation   = "bytes allocated an operation"
)

func embeddedScenarios() []scenario {
	return []scenario{embedded("embedded-unbounded", 0, "no bound"), embedded("embedded-bounded", embeddedKeys, "a max-count that all keys fit"), hitRatios()}
}

func embedded(name string, maxCount int, bound string) scenario {
	s := scenario{name: name, work: fmt.Sprintf("a local cache with %s, and %d Zipf keys; each cache copies its %d-byte values in and out", bound, embeddedKeys, valueSize)}
	libraries := []library{gridLibrary(), {"otter", goMember, "otter"}, infinispanLibrary()}
	loads := []load{{"get, 1 thread", 1, 0}, {"get, 2 threads", 2, 0}, {"75/25, 1 thread", 1, 25}, {"75/25, 2 threads", 2, 25}}
	for _, l := range loads {
		for _, peer := range libraries[1:] {
			s.rows = append(s.rows, row{l.figure(throughput), peer.name, atLeast(1)})
		}
	}
	s.rows = append(s.rows, row{loads[0].figure(allocation), "", atMost(0.1)}) // not 0, since the node's own timers count too
	for _, peer := range libraries[1:] {
		s.rows = append(s.rows, row{loads[2].figure(allocation), peer.name, target{}})
	}
	for _, l := range libraries {
		s.contenders = append(s.contenders, contender{l.name, l.program, func(r *rig) (round, error) {
			m, err := r.embed(l, maxCount)
			if err != nil {
				return nil, err
			}
			if _, err := m.ask("load", embeddedKeys); err != nil {
				return nil, err
			}
			if err := r.give(newTrace(1<<20, zipf(embeddedKeys)), m); err != nil {
				return nil, err
			}
			members := []*member{m}
			return func() (figures, error) { return r.applyEach(loads, r.time/2, members) }, r.warmUp(loads, r.warm, members)
		}})
	}
	return s
}

// zipf draws keys below a limit. The popular ones are scattered, so that they are not neighbours in memory.
func zipf(limit int) func(int) int {
	const prime = 2654435761
	source := rand.NewZipf(rand.New(rand.NewPCG(1, 0)), 1.01, 1, uint64(limit-1))
	return func(int) int { return int(source.Uint64() * prime % uint64(limit)) }
}

// A pattern is a way of using a bounded cache.
type pattern struct {
	figure   string
	maxCount int
	key      func(i int) int
}

// patterns give the same traces each time that they are made.
func patterns() []pattern {
	const keys = 1 << 19
	popular, random := zipf(keys), rand.New(rand.NewPCG(2, 0))
	return []pattern{
		{"Zipf, 500 entries: hits, %", 500, popular},
		{"Zipf, 50,000 entries: hits, %", 50_000, popular},
		{"Zipf with scans: hits, %", 5000, func(i int) int {
			if i/20_000%4 == 3 {
				return keys + i%keys
			}
			return popular(i)
		}},
		{"Zipf that shifts: hits, %", 5000, func(i int) int { return popular(i) + i/200_000*7919 }},
		{"loop over 7,500 keys: hits, %", 5000, func(i int) int { return i % 7500 }},
		{"recent keys favoured: hits, %", 5000, func(i int) int { return i/4 + int(random.ExpFloat64()*1500) }},
	}
}

func hitRatios() scenario {
	const requests = 2_000_000
	s := scenario{name: "hit-ratio", work: "synthetic traces of two million reads, in which a miss writes its key; the bound is 5,000 entries unless stated"}
	for _, p := range patterns() {
		s.rows = append(s.rows, row{p.figure, "otter", withinPoints(1)})
	}
	for _, l := range []library{gridLibrary(), {"otter", goMember, "otter-inline"}} {
		s.contenders = append(s.contenders, contender{l.name, l.program, afresh(func(r *rig) (figures, error) {
			f := figures{}
			for _, p := range patterns() {
				m, err := r.embed(l, p.maxCount)
				if err != nil {
					return nil, err
				}
				if err := r.give(newTrace(requests, p.key), m); err != nil {
					return nil, err
				}
				hits, err := m.ask("replay")
				if err != nil {
					return nil, err
				}
				f[p.figure] = 100 * hits / requests
			}
			return f, nil
		})})
	}
	return s
}
