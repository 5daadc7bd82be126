package node

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/signal"
	"github.com/gridform/gridform/templates"
	"github.com/gridform/gridform/templates/watch"
)

// FilesState is how a node's files stand to the cluster's definitions.
type FilesState string

// The states of a node's files.
const (
	Applied FilesState = "applied"
	Invalid FilesState = "invalid" // they have errors
	Held    FilesState = "held"    // they clash with the running caches
	Pending FilesState = "pending" // they wait for a quorum
	Behind  FilesState = "behind"  // the cluster has had their content, and has moved on
	Drift   FilesState = "drift"   // they do not follow from the cluster's, which wins
	Absent  FilesState = "none"    // the node has no files
)

// standing is what decides whether a node may propose its files. Each node has
// its own copy of them, and the copies change at different moments.
type standing struct {
	now, seen string // the digests of the node's content, and of what it saw before
	current   string // and of the cluster's
	passed    bool   // the cluster has had the node's content before
	// watched is set if the node saw the content change, and did not just find it at its start.
	watched bool
	// votes are those of the other live members.
	votes []cluster.FilesVote
	// members counts those that are live or vote, and listed also those that have left and may return.
	members, listed int
}

// reverted reports whether the files went back to an earlier content while the
// node was down. That is an undo if most nodes agree, and else a stale copy.
func (s standing) reverted() bool {
	return s.seen == s.current && s.passed && !s.watched && s.now != s.current
}

// judge is like a fast-forward push. Pending means that the files are to be proposed.
func (s standing) judge() FilesState {
	agreeing := 1
	for _, v := range s.votes {
		if v.Digest == s.now && (v.Reverted || !s.passed) {
			agreeing++
		}
	}
	switch {
	case s.now == s.current:
		return Applied
	case s.current == "", s.seen == s.current && !s.reverted():
		return Pending
	case !s.passed && 2*agreeing > s.members:
		return Pending
	case s.reverted() && 2*agreeing > s.listed: // or a stale copy would win as the others stop
		return Pending
	case s.passed:
		return Behind
	}
	return Drift
}

// filesSync is what a node remembers between attempts to apply its files.
type filesSync struct {
	watched bool
	invalid error // why the files on disk are not n.files
	// again asks for the files to be applied even if their content is the
	// cluster's already, which brings back a cache that an API removed.
	again bool
}

func (n *Node) standing(r *cluster.Roster) standing {
	seen, stale := n.cluster.SeenFiles()
	if stale != "" && stale != n.files.digest {
		seen = stale // an edit of a stale copy does not follow from the cluster's content
	}
	return standing{
		now: n.files.digest, seen: seen, current: r.FilesDigest, passed: r.Passed(n.files.digest),
		watched: n.sync.watched, votes: r.FilesVotes(), members: max(len(r.Live()), len(r.Raft.Voters)), listed: len(r.Members),
	}
}

// start applies the files for the first time, or waits while another node does. It needs turn.
func (n *Node) start(ctx context.Context) error {
	for {
		err := n.syncFiles(ctx, raftmeta.Change{})
		if errors.Is(err, ErrDataLoss) && n.cluster.Roster().Starting {
			if startErr := n.startWithoutFiles(ctx); startErr != nil {
				err = startErr
			}
		}
		if !n.cluster.Roster().Starting {
			n.catchUp()
			n.recordReload(err, false)
			return ctx.Err()
		}
		// Files that are out of step did not fail: the cluster has begun to start again since they were judged.
		if _, outOfStep := errors.AsType[outOfStepError](err); err != nil && !outOfStep && !isUnreachable(err) {
			return err
		}
		if !signal.Pause(ctx, time.Second, nil) {
			return context.Cause(ctx)
		}
	}
}

// startWithoutFiles starts the cluster as it was defined, since the files would lose what its stores have. It needs turn.
func (n *Node) startWithoutFiles(ctx context.Context) error {
	_, err := n.commit(ctx, func(_ *View, r *cluster.Roster) (*candidate, error) {
		if !r.Starting {
			return nil, nil
		}
		change := raftmeta.Change{Source: raftmeta.FromFiles, Author: n.Name()}
		startChange(&change, n.files, r.State)
		return n.consider(change, n.files, r, false)
	})
	return err
}

func isUnreachable(err error) bool {
	return errors.Is(err, cluster.ErrNoQuorum) || errors.Is(err, raftmeta.ErrUncertain) || errors.Is(err, ErrBusy)
}

func (n *Node) reloadFrom(ctx context.Context, snapshot *watch.Snapshot) error {
	// Reading in turn keeps two reloads from being applied in the wrong order.
	if err := n.takeTurn(ctx); err != nil {
		return err
	}
	defer n.turn.Release()
	files, err := readFiles(snapshot, n.boot.inputs)
	if n.sync.invalid = err; err == nil {
		n.sync.again = files.digest == n.files.digest
		n.sync.watched = n.sync.watched || !n.sync.again
		if files.resolver = n.applied.resolver; !maps.Equal(files.scope.Properties, n.applied.scope.Properties) {
			files.resolver = templates.NewResolver(files.scope)
		}
		logDiagnostics(n.log, newDiagnostics(n.files.Diagnostics, files.Diagnostics))
		n.mu.Lock()
		n.files = files
		n.mu.Unlock()
		err = n.syncFiles(ctx, raftmeta.Change{})
	}
	n.recordReload(err, true)
	return err
}

// keepFilesInSync looks at the files again whenever the cluster changes, since
// a revision, a quorum or another node's files can change their standing.
func (n *Node) keepFilesInSync() {
	for changed := n.cluster.Changed(); ; {
		var retry <-chan time.Time
		if n.LastReload().State == Pending {
			retry = time.After(time.Second)
		}
		if n.turn.Acquire(n.ctx) != nil {
			return
		}
		n.resync(n.ctx)
		n.turn.Release()
		select {
		case <-changed:
		case <-retry:
		case <-n.ctx.Done():
			return
		}
		changed = n.cluster.Changed()
	}
}

// resync tries the last valid files again, if anything could come of it. It needs turn.
func (n *Node) resync(ctx context.Context) {
	last, r := n.LastReload(), n.cluster.Roster()
	switch {
	case n.sync.invalid != nil:
	case last.State == Held && last.revision == r.Revision().Number:
	case last.State == Pending && (r.Raft.Leader == "" || !r.HasQuorum()):
	default:
		n.recordReload(n.syncFiles(ctx, raftmeta.Change{}), false)
	}
}

// outOfStepError is the outcome of files that the node may not propose.
type outOfStepError FilesState

func (s outOfStepError) Error() string {
	if FilesState(s) == Behind {
		return "the cluster has moved on from the content of this node's files"
	}
	return "this node's files have drifted: their content does not follow from the cluster's, which stays in force"
}

// syncFiles proposes the files if the node may, together with a removal that
// comes first and may be empty. Their properties are the node's own, and apply
// whatever their content. It needs turn.
func (n *Node) syncFiles(ctx context.Context, removal raftmeta.Change) error {
	var s standing
	var verdict FilesState
	files := n.files
	_, err := n.commit(ctx, func(_ *View, r *cluster.Roster) (*candidate, error) {
		s = n.standing(r)
		if verdict = s.judge(); files.absent() {
			// Its files' caches go only if they were this node's own, and it is alone.
			if verdict = Absent; r.Starting && len(r.Members) == 1 && s.seen == s.current && s.current != "" && s.now != s.current {
				verdict = Pending
			}
		}
		change := raftmeta.Change{Source: raftmeta.FromFiles, Author: n.Name()}
		if verdict == Pending || verdict == Applied && (n.sync.again || r.Starting || len(removal.Delete) > 0) {
			change = changeFor(files, r.With(removal), n.Name(), false)
		}
		if len(removal.Delete) > 0 {
			change.Source, change.Author, change.Delete = removal.Source, removal.Author, removal.Delete
		}
		if r.Starting {
			startChange(&change, files, r.State)
		}
		if change.IsEmpty() && !change.Starts && files == n.applied {
			return nil, nil
		}
		return n.consider(change, files, r, false)
	})
	vote := cluster.FilesVote{Digest: files.digest, Reverted: s.reverted()}
	if verdict == Absent {
		vote = cluster.FilesVote{}
	}
	n.cluster.SetFilesVote(vote)
	if err != nil || verdict == Absent {
		return err
	}
	seen, stale := files.digest, ""
	if n.sync.again = false; verdict == Behind && s.reverted() {
		seen, stale = s.seen, files.digest // so that it goes on saying it was reverted, until enough others do
	}
	if err := n.cluster.SetSeenFiles(seen, stale); err != nil {
		return fmt.Errorf("record the files' digest: %w", err)
	}
	if verdict == Behind || verdict == Drift {
		return outOfStepError(verdict)
	}
	return nil
}

// startChange adds what the start of the whole cluster brings.
func startChange(c *raftmeta.Change, files *Files, state *raftmeta.State) {
	if c.Starts = true; state.Container == nil {
		c.Container = files.container
	}
	for e := range state.Entries() {
		if e.Volatile && !e.Orphaned && !slices.ContainsFunc(c.Put, func(put *raftmeta.Entry) bool { return put.Name == e.Name }) {
			c.Put = append(c.Put, orphaned(e))
		}
	}
}
