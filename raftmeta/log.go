package raftmeta

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"slices"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

// Log is this node's member of the Raft cluster. It is safe for concurrent use.
type Log struct {
	raft    *raft.Raft
	fsm     *fsm
	storage *storage
}

// Open starts a cluster of one, and returns once it has replayed its log. The
// log is kept under dir, which it locks, or in memory if dir is "".
func Open(ctx context.Context, dir string, logger *slog.Logger) (*Log, error) {
	l := &Log{fsm: newFSM()}
	if err := l.start(ctx, dir, logger); err != nil {
		if dir != "" {
			err = fmt.Errorf("data directory %s: %w", dir, err)
		}
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func (l *Log) start(ctx context.Context, dir string, logger *slog.Logger) (err error) {
	l.storage = memoryStorage()
	if err := ctx.Err(); err != nil {
		return err
	}
	// bbolt and raft both panic on some damaged files, and bbolt faults on a truncated one.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the log is damaged: %v", cause)
		}
	}()
	config := raft.DefaultConfig()
	config.Logger = hclog.New(&hclog.LoggerOptions{Level: hclog.Error, Output: logWriter{logger}, DisableTime: true})
	config.SnapshotThreshold, config.TrailingLogs, config.SnapshotInterval = 256, 256, 10*time.Second
	config.HeartbeatTimeout += time.Millisecond // for electNow to take back
	config.ElectionTimeout = config.HeartbeatTimeout

	if dir != "" {
		disk, err := diskStorage(dir, config.Logger)
		if err != nil {
			return err
		}
		l.storage = disk
	}
	s := l.storage
	// The address is the id, so that a node whose address changes is the same member.
	// This transport has no heartbeat fast path, which can make logs diverge (hashicorp/raft#695).
	config.LocalID = raft.ServerID(s.id)
	_, transport := raft.NewInmemTransport(raft.ServerAddress(s.id))
	if err := bootstrap(config, s, transport); err != nil {
		return err
	}
	if l.raft, err = raft.NewRaft(config, l.fsm, s.log, s.stable, s.snapshots, transport); err != nil {
		return errors.Join(l.fsm.err(), err)
	}
	isSelf := func(member raft.Server) bool { return member.ID == config.LocalID }
	if !slices.ContainsFunc(l.raft.GetConfiguration().Configuration().Servers, isSelf) {
		return fmt.Errorf("%s is damaged, or is another node's: the log has no member with its id", manifestFile)
	}
	if err := l.electNow(ctx); err != nil {
		return err
	}
	if err := l.raft.Barrier(0).Error(); err != nil {
		return err
	}
	return l.fsm.err()
}

// bootstrap gives a new log its one member. raft.BootstrapCluster writes a term
// and then an entry, and refuses to run again after a crash in between. With the
// term thrown away there is one write, and the first election sets the term.
func bootstrap(config *raft.Config, s *storage, transport raft.Transport) error {
	members := raft.Configuration{Servers: []raft.Server{{ID: config.LocalID, Address: transport.LocalAddr()}}}
	if err := raft.BootstrapCluster(config, s.log, raft.NewInmemStore(), s.snapshots, transport, members); !errors.Is(err, raft.ErrCantBootstrap) {
		return err
	}
	return nil
}

// electNow spares a lone node the second or two that it would wait to hear from
// a leader. Shortening the heartbeat timeout makes a follower check it at once.
func (l *Log) electNow(ctx context.Context) error {
	config := l.raft.ReloadableConfig()
	config.HeartbeatTimeout -= time.Millisecond
	if err := l.raft.ReloadConfig(config); err != nil {
		return err
	}
	const longest = 30 * time.Second
	ctx, cancel := context.WithTimeoutCause(ctx, longest, fmt.Errorf("no leader was elected in %v", longest))
	defer cancel()
	for {
		select {
		case leading := <-l.raft.LeaderCh():
			if leading {
				return nil
			}
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// State returns the latest state that this node has applied.
func (l *Log) State() *State { return l.fsm.state.Load() }

// Index returns a number that grows with every change, and with every start.
func (l *Log) Index() uint64 { return l.raft.LastIndex() }

// Propose makes a change the next revision, and returns once that is durable
// and applied. It returns [ErrStale] if another change came first.
func (l *Log) Propose(c Change) error {
	entry, err := encodeCommand(c, rand.Text())
	if err != nil {
		return err
	}
	applied := l.raft.ApplyLog(entry, 0)
	if err := applied.Error(); err != nil {
		return fmt.Errorf("write to the Raft log: %w", err)
	}
	err, _ = applied.Response().(error)
	return err
}

// Close stops the member and unlocks its directory.
func (l *Log) Close() error {
	var err error
	if l.raft != nil {
		err = l.raft.Shutdown().Error()
	}
	return errors.Join(err, l.storage.close())
}

// logWriter passes the library's errors on.
type logWriter struct{ *slog.Logger }

func (w logWriter) Write(line []byte) (int, error) {
	w.Error("raft", "detail", string(bytes.TrimSpace(bytes.TrimPrefix(line, []byte("[ERROR]")))))
	return len(line), nil
}
