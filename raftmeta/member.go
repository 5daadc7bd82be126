package raftmeta

import (
	"errors"
	"fmt"
	"sync"

	"github.com/hashicorp/raft"
)

// member is one run of the Raft library. Its methods take nil for one that has not started.
type member struct {
	*raft.Raft
	network Network

	mu       sync.Mutex
	stopping bool
	asking   sync.WaitGroup
}

// await makes a request of Raft, and waits for its outcome. The library never
// answers some requests that meet a shutdown, so stop lets them finish first.
func (m *member) await(request func() raft.Future) error {
	if m == nil || !m.admit() {
		return ErrNotLeader
	}
	defer m.asking.Done()
	switch err := request().Error(); {
	case err == nil:
		return nil
	case errors.Is(err, raft.ErrNotLeader), errors.Is(err, raft.ErrLeadershipTransferInProgress):
		return ErrNotLeader
	case errors.Is(err, raft.ErrLeadershipLost):
		return ErrUncertain
	default:
		return fmt.Errorf("write to the Raft log: %w", err)
	}
}

func (m *member) admit() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.stopping {
		m.asking.Add(1)
	}
	return !m.stopping
}

func (m *member) stop() error {
	if m == nil {
		return nil
	}
	m.mu.Lock()
	m.stopping = true
	m.mu.Unlock()
	if m.network != nil {
		_ = m.network.Close() // a leader then steps down, which answers every request
	}
	m.asking.Wait()
	return m.Shutdown().Error()
}
