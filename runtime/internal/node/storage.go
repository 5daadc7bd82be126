package node

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// Opener makes the stores that gridform has built in. It is handed in, so that a node need not link their drivers.
type Opener interface {
	Open(persistence.Config) (persistence.Store, error)
	// OpenInternal opens a store of the node's own, apart from every cache's.
	OpenInternal(persistence.Config) (persistence.Store, error)
	Close() error
}

// StoreEnv is what an [Opener] may need of its node.
type StoreEnv struct {
	// Settings is the evaluated <infinispan>, as it was at the start.
	Settings *schema.Node
	// Schemas returns the Protobuf schemas that are registered now.
	Schemas func() *encoding.Schemas
	Keys    security.Keys
}

// storage implements cache.Storage.
type storage struct {
	node   *Node
	opener Opener // nil if the node has none
	// dir is the persistent location, and ownDir that of the marks and journals, which go with the Raft log.
	dir, ownDir string

	mu    sync.Mutex
	marks persistence.Store // opened when it is first needed
}

// PersistentLocation returns the directory of a node's stores. By default that is dataDir, or failing that the working directory.
func PersistentLocation(files *Files, dataDir string) (string, error) {
	location := files.Settings.Find("cache-container.global-state.persistent-location")
	dir, path := dataDir, location.Text("path")
	if property := location.Text("relative-to"); property != "" {
		var known bool
		if dir, known = files.scope.Properties[property]; !known && property != "user.dir" {
			return "", fmt.Errorf("%w: the persistent-location is relative to the property %s, which has no value", ErrInvalid, configparse.Quote(property))
		}
	}
	if filepath.IsAbs(path) {
		dir = ""
	}
	return filepath.Abs(filepath.Join(dir, path))
}

func (s *storage) init(n *Node, dir string) {
	s.node, s.dir, s.ownDir = n, dir, cmp.Or(n.opts.DataDir, dir)
	if n.opts.Stores != nil {
		s.opener = n.opts.Stores(StoreEnv{n.boot.Settings, func() *encoding.Schemas { return n.View().Schemas }, n.opts.Keys})
	}
}

var errNoOpener = errors.New("this node has no stores built in")

func (s *storage) Open(c persistence.Config) (persistence.Store, error) {
	switch c.Dir = s.dir; {
	case c.Element.Name == "store":
		return s.node.opts.Extensions.Stores[c.Element.Text("class")](c) // the cache is refused if there is none
	case c.Element.Name == "cluster-loader":
		return &clusterLoader{s.node, c}, nil
	case s.opener == nil:
		return nil, errNoOpener
	}
	return s.opener.Open(c)
}

func (s *storage) OpenJournal(kind string, c persistence.Config) (persistence.Store, error) {
	if s.opener == nil {
		return nil, errNoOpener
	}
	c.Dir, c.Cache = s.ownDir, kind+"/"+c.Cache
	return s.opener.OpenInternal(c)
}

func (s *storage) openMarks() (_ persistence.Store, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.marks == nil && s.opener == nil {
		err = errNoOpener
	} else if s.marks == nil {
		s.marks, err = s.opener.OpenInternal(persistence.Config{Cache: marksName, Dir: s.ownDir, Now: s.node.opts.Now, Log: s.node.log})
	}
	return s.marks, err
}

// A mark is markFormat, a revision in eight bytes, and one more byte after a migration. A log in memory numbers its revisions anew at each start, so it has no marks.
const (
	markFormat = 1
	markSize   = 9
	marksName  = "marks"
)

// MarkMigrated records, for a node that is down, that a store was filled for a cache. Changing to
// that store makes the cache anew, and its entries would otherwise be taken for the earlier one's.
func MarkMigrated(ctx context.Context, opener Opener, dataDir, cache string, log *slog.Logger) error {
	marks, err := opener.OpenInternal(persistence.Config{Cache: marksName, Dir: dataDir, Log: log})
	if err != nil {
		return err
	}
	mark, found, err := marks.Load(ctx, 0, []byte(cache))
	if found {
		if _, _, err = readMark(mark.Value); err == nil {
			mark.Value = append(mark.Value[:markSize], 1)
			err = marks.Write(ctx, []persistence.Change{{Entry: mark}})
		}
	}
	return errors.Join(err, marks.Close())
}

func readMark(value []byte) (created uint64, migrated bool, err error) {
	const what = "the record of whose entries the stores have"
	switch {
	case len(value) > 0 && value[0] > markFormat:
		return 0, false, fmt.Errorf("%s has format %d, and this release reads up to %d", what, value[0], markFormat)
	case len(value) < markSize || len(value) > markSize+1 || value[0] != markFormat:
		return 0, false, errors.New(what + " is damaged")
	}
	return binary.BigEndian.Uint64(value[1:]), len(value) > markSize, nil
}

func (s *storage) Mark(ctx context.Context, cache string, current uint64) (uint64, error) {
	if !s.KeepsMarks() {
		return 0, nil
	}
	marks, err := s.openMarks()
	if err != nil {
		return 0, err
	}
	e, found, err := marks.Load(ctx, 0, []byte(cache))
	if !found {
		return 0, err
	}
	created, migrated, err := readMark(e.Value)
	if migrated && created != current {
		return 0, nil
	}
	return created, err
}

func (s *storage) SetMark(ctx context.Context, cache string, created uint64) error {
	if !s.KeepsMarks() {
		return nil
	}
	marks, err := s.openMarks()
	if err != nil {
		return err
	}
	mark := persistence.Entry{Key: []byte(cache), Value: binary.BigEndian.AppendUint64([]byte{markFormat}, created), Lifespan: -1, MaxIdle: -1, Created: -1, LastUsed: -1}
	return marks.Write(ctx, []persistence.Change{{Entry: mark}})
}

func (s *storage) KeepsMarks() bool { return s.node.opts.DataDir != "" }

func (s *storage) HasPeers() bool { return len(s.node.cluster.Roster().Members) > 1 }

func (s *storage) HasRunningPeers() bool {
	r := s.node.cluster.Roster()
	return slices.ContainsFunc(r.Members, func(m raftmeta.Member) bool { return m.ID != r.Self.ID && m.Phase != raftmeta.Stopped })
}

func (s *storage) Changed() {
	select {
	case s.node.storesChanged <- struct{}{}:
	default:
	}
}

func (s *storage) close() (err error) {
	if s.marks != nil {
		err = s.marks.Close()
	}
	if s.opener != nil {
		err = errors.Join(err, s.opener.Close())
	}
	return err
}
