package container

import (
	"sync"

	"github.com/gridform/gridform/runtime/internal/container/offheap"
)

// unlimited is beyond any real usage, yet safe to scale as a float.
const unlimited = 1 << 62

// policy decides what a bounded container evicts. There is one for all shards,
// which makes the bound exact and lets any entry compete with any other.
//
// It cannot lock a victim's shard, since shard locks come first. So it only
// dooms victims, and returns their shards for the writer to sweep.
//
// This file holds the entry points, which take mu. Those given a shard need
// that shard's lock.
type policy struct {
	mu sync.Mutex
	tinyLFU
	calm int64 // uses since the last new entry
}

func newPolicy(memory *offheap.Allocator) *policy {
	p := &policy{}
	p.sketch.memory = memory
	for i := range p.shards {
		p.shards[i].nodes.memory = memory
	}
	p.climber = newClimber()
	p.setLimit(usage{unlimited, unlimited})
	return p
}

// free ends a policy that no shard has any more.
func (p *policy) free() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i := range p.shards {
		p.shards[i].nodes.clear()
	}
	offheap.Free(p.sketch.memory, &p.sketch.blocks)
}

// lock first applies the shard's buffered uses, whose node ids may not survive
// what the caller does next.
func (p *policy) lock(s *shard) {
	p.mu.Lock()
	p.drain(&s.uses)
}

func (p *policy) usage() usage {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.total()
}

// displaces reports whether a new entry of a cost would evict about as much.
func (p *policy) displaces(cost int64) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	used := p.total()
	return p.limit.bytes-used.bytes < min(cost, maxPooled) || used.count >= p.limit.count && cost <= used.bytes/used.count
}

// write accounts for a record that is new, or has a new ref or cost.
func (p *policy) write(s *shard, r ref, rec record, hash uint32) shardSet {
	p.lock(s)
	defer p.mu.Unlock()

	id, cost := rec.node(), uint32(rec.cost()+policyShare)
	if id == 0 {
		id = makeNodeID(s.index, p.shards[s.index].nodes.push(node{hash: hash, ref: r, state: cost}))
		rec.setNode(id)
		p.admit(id)
		p.calm, s.uses.skip = 0, 0
	} else {
		p.node(id).ref = r
		p.reweigh(id, cost)
	}
	return p.makeRoom(id)
}

func (p *policy) remove(s *shard, rec record) {
	p.lock(s)
	defer p.mu.Unlock()
	p.delete(s, rec.node())
	p.sketch.fit(p.total().count)
}

func (p *policy) repoint(id nodeID, to ref) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.node(id).ref = to
}

// removeShard forgets every entry of s, letting other shards in between batches.
func (p *policy) removeShard(s *shard) {
	nodes := &p.shards[s.index].nodes
	for more := true; more; {
		p.lock(s)
		for i := 0; i < batchSteps && nodes.length > 0; i++ {
			id := makeNodeID(s.index, nodes.length-1)
			p.unlink(id, p.node(id))
			nodes.pop()
		}
		more = nodes.length > 0
		p.sketch.fit(p.total().count)
		p.mu.Unlock()
	}
}

// takeDoomed forgets a doomed entry of s and returns it, or 0 if there is none.
func (p *policy) takeDoomed(s *shard) (r ref, more bool) {
	p.lock(s)
	defer p.mu.Unlock()
	doomed := &p.shards[s.index].doomed
	if doomed.head == 0 {
		return 0, false
	}
	r = p.node(doomed.head).ref
	p.delete(s, doomed.head)
	return r, doomed.head != 0
}

// approach moves the limit towards target, by about a batch of entries if that
// means evicting.
func (p *policy) approach(target usage) (doomed shardSet, reached bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	limit := target
	if used := p.total(); used.count > batchSteps {
		limit.count = max(target.count, used.count-batchSteps)
		limit.bytes = max(target.bytes, used.bytes-used.bytes/used.count*batchSteps)
	}
	p.setLimit(limit)
	doomed = p.makeRoom(0)
	p.sketch.fit(p.total().count)
	return doomed, limit == target
}
