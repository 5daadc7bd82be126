// Package raftmeta keeps what a cluster agrees on in a hashicorp/raft log: the
// definitions, the members, and who owns each segment. A lone node is a cluster of one.
//
// The state machine only stores: it applies a [Change] if that was made from
// the current revision, and knows nothing of inheritance or rules. Those depend
// on a node's properties and on its release, so the proposer checks them, and
// every node that replays the log reaches the same [State].
package raftmeta
