package raftmeta

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

// The errors of applying a command, besides [ErrStale].
var (
	// ErrNotLeader means that the command was not taken.
	ErrNotLeader = errors.New("this node is not the leader")
	// ErrUncertain means that it may yet take effect.
	ErrUncertain = errors.New("the leader was lost before it knew the outcome")
)

// Log is this node's member of the Raft cluster. It is safe for concurrent use.
type Log struct {
	fsm    *fsm
	events *slog.Logger
	logger hclog.Logger           // for the library
	member atomic.Pointer[member] // nil until Start

	mu      sync.Mutex // guards storage.self
	storage *storage
}

// Open locks and checks a data directory, or with "" keeps the log in memory.
// It counts a new incarnation of the node, and does not start Raft yet.
func Open(dir string, logger *slog.Logger) (*Log, error) {
	l := &Log{fsm: newFSM(), events: logger, storage: memoryStorage()}
	l.logger = hclog.New(&hclog.LoggerOptions{Level: hclog.Error, Output: logWriter{logger}, DisableTime: true})
	if err := l.guarded(dir, func() error { return l.open(dir) }); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// guarded names the directory in an error. bbolt and raft both panic on some
// damaged files, and bbolt faults on a truncated one.
func (l *Log) guarded(dir string, step func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the log is damaged: %v", cause)
		}
		if err != nil && dir != "" {
			err = fmt.Errorf("data directory %s: %w", dir, err)
		}
	}()
	return step()
}

func (l *Log) open(dir string) error {
	if dir != "" {
		disk, err := diskStorage(dir, l.logger)
		if err != nil {
			return err
		}
		l.storage = disk
	}
	used, err := l.storage.used()
	if err != nil {
		return err
	}
	return l.Remember(func(self *Self) {
		// Founding writes the log first and joining the id, so a crash in between is mended here.
		if self.Incarnation++; !used {
			self.ClusterID = ""
		} else if self.ClusterID == "" {
			self.ClusterID = rand.Text()
		}
	})
}

// Self returns what the node knows of itself.
func (l *Log) Self() Self {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.storage.self
}

// Remember changes that, durably.
func (l *Log) Remember(change func(*Self)) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	self := l.storage.self
	change(&self)
	return l.storage.save(self)
}

func (l *Log) config() *raft.Config {
	config := raft.DefaultConfig()
	config.LocalID, config.Logger = raft.ServerID(l.Self().ID), l.logger
	config.SnapshotThreshold, config.TrailingLogs, config.SnapshotInterval = 256, 256, 10*time.Second
	config.HeartbeatTimeout = heartbeatTimeout + time.Millisecond // for electNow to take back
	config.ElectionTimeout, config.LeaderLeaseTimeout = config.HeartbeatTimeout, heartbeatTimeout
	config.CommitTimeout = time.Second // an idle cluster's cost; Apply does not wait for it
	config.ShutdownOnRemove = false
	return config
}

const heartbeatTimeout = 750 * time.Millisecond

// alone is a cluster of this node. The address is the id, so that a node whose
// address changes is the same member.
func (l *Log) alone() raft.Configuration {
	id := l.Self().ID
	return raft.Configuration{Servers: []raft.Server{{ID: raft.ServerID(id), Address: raft.ServerAddress(id)}}}
}

// Found makes a node that has no cluster the only member of a new one. It comes before Start.
func (l *Log) Found() error {
	// raft.BootstrapCluster writes a term and then an entry, and refuses to run again after a
	// crash in between. With the term thrown away there is one write, and the first election sets it.
	_, transport := raft.NewInmemTransport("")
	if err := raft.BootstrapCluster(l.config(), l.storage.log, raft.NewInmemStore(), l.storage.snapshots, transport, l.alone()); err != nil {
		return err
	}
	return l.Remember(func(self *Self) { self.ClusterID = rand.Text() })
}

// Start runs Raft. With no network, the log must have no other member. changed
// is called when the state or the leader changes, and must not block.
func (l *Log) Start(network Network, changed func()) error {
	l.fsm.changed = changed
	return l.guarded(l.storage.dir, func() error { return l.start(network) })
}

func (l *Log) start(network Network) error {
	s, config := l.storage, l.config()
	var transport raft.Transport
	if _, transport = raft.NewInmemTransport(raft.ServerAddress(config.LocalID)); network != nil {
		transport = newTransport(l, network)
	}
	r, err := raft.NewRaft(config, l.fsm, s.log, s.stable, s.snapshots, transport)
	if err != nil {
		return errors.Join(l.fsm.err(), err)
	}
	m := &member{Raft: r, network: network}
	observer := raft.NewObserver(nil, false, func(o *raft.Observation) bool {
		if _, ok := o.Data.(raft.LeaderObservation); ok {
			l.fsm.changed()
		}
		return false
	})
	r.RegisterObserver(observer)
	l.member.Store(m)

	switch view := l.View(); {
	case network == nil && !slices.Contains(view.Voters, l.Self().ID) && len(l.Self().Peers) == 0:
		return fmt.Errorf("%s is damaged, or is another node's: the log has no member with its id", manifestFile)
	case slices.Equal(view.Voters, []string{l.Self().ID}):
		return electNow(r)
	case network == nil:
		return errors.New("it belongs to a cluster of several nodes, and this one has no cluster port; add <transport> or --join")
	}
	return nil
}

// electNow spares the only voter the second or so that it would wait to hear from
// a leader. Shortening the heartbeat timeout makes a follower check it at once.
func electNow(r *raft.Raft) error {
	config := r.ReloadableConfig()
	config.HeartbeatTimeout = heartbeatTimeout
	return r.ReloadConfig(config)
}

// State returns the latest state that this node has applied.
func (l *Log) State() *State { return l.fsm.state.Load() }

// Err returns why the node can apply no more of the log, or nil.
func (l *Log) Err() error { return l.fsm.err() }

// Apply appends a command on the leader, and returns once it is durable on a
// quorum and applied here. With [ErrStale] too, index is the command's.
func (l *Log) Apply(c Command) (index uint64, err error) {
	// A command that no member can read would stop them all.
	entry := c.entry()
	if _, err := decodeCommand(&entry); err != nil {
		return 0, err
	}
	// What a leader with no quorum appends may take effect long after it was reported failed.
	m := l.member.Load()
	if m.await(func() raft.Future { return m.VerifyLeader() }) != nil {
		return 0, ErrNotLeader
	}
	var applied raft.ApplyFuture
	if err := m.await(func() raft.Future { applied = m.ApplyLog(entry, 0); return applied }); err != nil {
		return 0, err
	}
	if m.network != nil {
		m.Barrier(0) // followers hear of a commit only with the next entry
	}
	err, _ = applied.Response().(error)
	return applied.Index(), err
}

// CatchUp returns once the leader, which this node must be, has applied all that was ever committed.
func (l *Log) CatchUp() error {
	m := l.member.Load()
	return errors.Join(m.await(func() raft.Future { return m.Barrier(0) }), l.fsm.err())
}

// Close stops the member and unlocks its directory.
func (l *Log) Close() error { return errors.Join(l.member.Load().stop(), l.storage.close()) }

// logWriter passes the library's errors on.
type logWriter struct{ *slog.Logger }

// unreachable matches what is said twice a second of a member that is down, which gossip reports once.
var unreachable = regexp.MustCompile(`failed to (heartbeat|appendEntries|make request|decode incoming|flush response|accept conn|send snapshot|install snapshot|contact)`)

func (w logWriter) Write(line []byte) (int, error) {
	level := slog.LevelError
	if unreachable.Match(line) {
		level = slog.LevelDebug
	}
	w.Log(context.Background(), level, "raft", "detail", string(bytes.TrimSpace(bytes.TrimPrefix(line, []byte("[ERROR]")))))
	return len(line), nil
}
