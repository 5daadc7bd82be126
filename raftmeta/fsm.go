package raftmeta

import (
	"encoding/json"
	"errors"
	"io"
	"slices"
	"sync/atomic"

	"github.com/hashicorp/raft"
)

// fsm swaps one immutable State for the next, so readers and snapshots need no lock.
type fsm struct {
	state atomic.Pointer[State]
	// broken is set by data that cannot be read. Skipping it would make this
	// node's state differ from the others', so nothing more is applied.
	broken  atomic.Pointer[error]
	changed func()
}

func newFSM() *fsm {
	f := &fsm{changed: func() {}}
	f.state.Store(&State{})
	return f
}

func (f *fsm) err() error {
	if err := f.broken.Load(); err != nil {
		return *err
	}
	return nil
}

// Apply returns an error, or nil.
func (f *fsm) Apply(log *raft.Log) any {
	if err := f.err(); err != nil {
		return err
	}
	if log.Index != 0 && log.Index <= f.state.Load().Index {
		return nil // it follows a snapshot that Restore passed over
	}
	cmd, err := decodeCommand(log)
	if err != nil {
		f.broken.Store(&err)
		f.changed()
		return err
	}
	next, err := f.state.Load().apply(cmd)
	// A refused command counts too, so that its proposer can wait until it has seen why.
	next.Index = log.Index
	f.state.Store(next)
	f.changed()
	return err
}

// apply returns a new state, also with an error.
func (s *State) apply(cmd wireCommand) (*State, error) {
	same := *s
	switch {
	case cmd.Update != nil && cmd.Update.Base == s.Version:
		return s.updated(*cmd.Update), nil
	case cmd.Update != nil:
		return &same, ErrStale
	case slices.ContainsFunc(s.History, func(r Revision) bool { return r.ID == cmd.Revision.ID }):
		return &same, nil // a proposer that did not learn the outcome sends the same command again
	case cmd.Revision.Number != s.Revision().Number+1, cmd.Starts && !s.Starting:
		return &same, ErrStale
	}
	next := s.next(cmd.change(), cmd.Revision.ID)
	if cmd.Container != nil {
		next.Container = cmd.Container.container()
	}
	return next, nil
}

func (f *fsm) Snapshot() (raft.FSMSnapshot, error) {
	// A snapshot would let the log drop the entries that were not applied.
	if err := f.err(); err != nil {
		return nil, err
	}
	return snapshot{f.state.Load()}, nil
}

func (f *fsm) Restore(r io.ReadCloser) error {
	data, err := io.ReadAll(r)
	if err != nil {
		return err
	}
	w, err := decodeSnapshot(data)
	if err != nil {
		if errors.Is(err, ErrNewerFormat) {
			f.broken.Store(&err) // or Raft would fall back on an older snapshot
		}
		return err
	}
	// A leader that missed an answer sends a snapshot of the past, which would take caches away for a moment.
	if w.Index >= f.state.Load().Index {
		f.state.Store(w.state())
		f.changed()
	}
	return nil
}

type snapshot struct{ state *State }

func (s snapshot) Persist(sink raft.SnapshotSink) error {
	if err := json.NewEncoder(sink).Encode(s.state.wire()); err != nil {
		return errors.Join(err, sink.Cancel())
	}
	return sink.Close()
}

func (snapshot) Release() {}
