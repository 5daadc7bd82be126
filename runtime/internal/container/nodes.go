package container

// nodeID names a node: its index in its shard's nodes, plus one, above the
// shard's index. Zero means none.
type nodeID uint32

func makeNodeID(shard, index uint32) nodeID { return nodeID((index+1)<<shardBits | shard) }

func (id nodeID) shard() uint32 { return uint32(id) % shardCount }
func (id nodeID) index() uint32 { return uint32(id)>>shardBits - 1 }

// maxShardEntries is how many entries of one shard a nodeID can name.
const maxShardEntries = 1<<(32-shardBits) - 1

// region says which queue a node is in.
type region uint32

const (
	window    region = iota // new entries
	probation               // entries that left the window, or were demoted
	protected               // entries used again while on probation
	condemned               // chosen for eviction, and no longer counted

	regionMask = 3
)

// node is an entry as the policy sees it.
type node struct {
	prev, next nodeID
	hash       uint32
	ref        ref
	state      uint32 // the cost, a multiple of four, plus the region
}

func (n *node) region() region { return region(n.state & regionMask) }
func (n *node) cost() int64    { return int64(n.state &^ regionMask) }

// queue is a linked list of nodes, from least to most recently used.
type queue struct {
	head, tail nodeID
	usage
}

// queues holds every node, each in the queue of its region. Nodes are stored
// shard by shard, so that one lock covers the records of those that move.
type queues struct {
	live   [condemned]queue
	shards [shardCount]struct {
		nodes  vector[node]
		doomed queue
	}
}

func (q *queues) node(id nodeID) *node { return q.shards[id.shard()].nodes.at(id.index()) }

func (q *queues) queue(id nodeID, r region) *queue {
	if r == condemned {
		return &q.shards[id.shard()].doomed
	}
	return &q.live[r]
}

// total measures the entries that are not doomed.
func (q *queues) total() usage {
	w, b, p := &q.live[window], &q.live[probation], &q.live[protected]
	return usage{w.count + b.count + p.count, w.bytes + b.bytes + p.bytes}
}

// link puts a node that is in no queue at the tail of r.
func (q *queues) link(id nodeID, n *node, r region) {
	list := q.queue(id, r)
	n.state = n.state&^regionMask | uint32(r)
	n.prev, n.next = list.tail, 0
	q.setNext(list, list.tail, id)
	list.tail = id
	list.add(n.cost())
}

func (q *queues) unlink(id nodeID, n *node) {
	list := q.queue(id, n.region())
	q.setNext(list, n.prev, n.next)
	q.setPrev(list, n.next, n.prev)
	list.sub(n.cost())
}

func (q *queues) move(id nodeID, to region) {
	n := q.node(id)
	q.unlink(id, n)
	q.link(id, n, to)
}

func (q *queues) setNext(list *queue, of, to nodeID) {
	if of == 0 {
		list.head = to
	} else {
		q.node(of).next = to
	}
}

func (q *queues) setPrev(list *queue, of, to nodeID) {
	if of == 0 {
		list.tail = to
	} else {
		q.node(of).prev = to
	}
}

// delete frees a node of s, and renames the shard's last node to fill the gap.
func (q *queues) delete(s *shard, id nodeID) {
	n := q.node(id)
	q.unlink(id, n)
	s.arena.at(n.ref).setNode(0)

	nodes := &q.shards[s.index].nodes
	last := nodes.pop()
	if id.index() == nodes.length {
		return
	}
	*q.node(id) = last
	list := q.queue(id, last.region())
	q.setNext(list, last.prev, id)
	q.setPrev(list, last.next, id)
	s.arena.at(last.ref).setNode(id)
}
