// Package replica spreads a cache's entries over a cluster, primary to backup,
// under the tables of owners that Raft commits. docs/consistency.md says what it promises.
//
// Each change of table or of reachability gives a cache a new route (route.go),
// which tells each segment its role (segment.go). The primary applies a write,
// queues it for the segment's other holders (stream.go), and answers when they
// have it (primary.go). It first claims each of them, and copies the segment to
// any whose position differs (link.go, backup.go): joins, failover and healing
// all come down to that. Requests go to the primary and are retried, once each
// by their id (client.go, serve.go). A fence and leases keep an old primary from
// serving beside a new one (fence.go). A side with no quorum remembers what it
// wrote, and offers it afterwards (merge.go). The leader makes the tables (coordinator.go).
//
// Locks are taken in the order segment, stream. None is held across the network.
package replica
