package raftmeta

import (
	"encoding/json"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func tryOpen(t *testing.T, dir string) (*Log, error) {
	l, err := Open(dir, slog.New(slog.DiscardHandler))
	if err != nil {
		return nil, err
	}
	if l.Self().ClusterID == "" {
		err = l.Found()
	}
	changed := make(chan struct{}, 1)
	if err == nil {
		err = l.Start(nil, func() {
			select {
			case changed <- struct{}{}:
			default:
			}
		})
	}
	for err == nil && l.View().Leader == "" {
		<-changed
	}
	if err == nil {
		err = l.CatchUp()
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	t.Cleanup(func() { check(t, l.Close()) })
	return l, nil
}

func (l *Log) propose(c Change) error {
	command, err := c.Command()
	if err == nil {
		_, err = l.Apply(command)
	}
	return err
}

func open(t *testing.T, dir string) *Log {
	t.Helper()
	l, err := tryOpen(t, dir)
	check(t, err)
	return l
}

func checked(n *schema.Node) *schema.Node {
	n, _ = configparse.Check(n)
	return n
}

func cache(name string, opts ...schema.Option) *Entry {
	return &Entry{Name: name, Node: checked(schema.Cache(schema.Local, name, opts...)), Source: FromREST}
}

func put(entries ...*Entry) Change { return Change{Source: FromREST, Put: entries} }

// propose makes each change the next revision.
func propose(t *testing.T, l *Log, changes ...Change) {
	t.Helper()
	for _, c := range changes {
		c.Base = l.State().Revision().Number
		check(t, l.propose(c))
	}
}

// compact takes a snapshot, and keeps only so many entries of the log.
func compact(t *testing.T, l *Log, trailing uint64) {
	t.Helper()
	config := l.member.Load().ReloadableConfig()
	config.TrailingLogs = trailing
	check(t, l.member.Load().ReloadConfig(config))
	check(t, l.member.Load().Snapshot().Error())
}

// everything is a change that uses every field of the stored form.
func everything() Change {
	template := checked(schema.Template(schema.Distributed, "t-*", schema.Set("expiration.lifespan", "${life:5s}"), schema.Owners.Is(3)))
	made := cache("made", schema.Parent.Is("t-*"))
	made.Remote, made.Volatile = true, true
	orphan := cache("orphan")
	orphan.Orphaned = true
	orphan.Node.Children = []*schema.Node{{Name: "persistence", Children: []*schema.Node{
		{Name: "mongodb-store", Namespace: "urn:infinispan:config:store:mongodb:9.0", Attrs: []schema.Attr{{Name: "uri", Value: "a\"b"}}},
	}}}
	orphan.Node = checked(orphan.Node)
	return Change{
		Source: FromFiles, Author: "node-1", Time: time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC), Summary: "everything",
		Container:   checked(&schema.Node{Name: "cache-container", Attrs: []schema.Attr{{Name: "statistics", Value: "true"}}}),
		FilesDigest: Digest(template),
		Put:         []*Entry{made, orphan, {Name: "t-*", Node: template, Source: FromFiles, FileDigest: Digest(template)}},
		Delete:      []string{"gone"},
	}
}

// membership is an update that uses every field of the stored form. It follows everything.
func membership() Update {
	a, b := Holder{"a", 1}, Holder{"b", 7}
	table := &Table{Epoch: 4, Holders: []Holder{a, b}, Owners: [][]int{{0, 1}, {1}}, Target: [][]int{{0, 1}, {1, 0}}, Resets: map[int]uint64{1: 3}}
	return Update{
		Cluster: Cluster{
			Run: 2, Starting: true, Stopping: true, Frozen: true, FrozenCaches: []string{"made"}, Epoch: 4,
			Members: []Member{{Holder: a, Phase: Joining, Name: "first"}, {
				Holder: b, Phase: Active, Name: "second", Address: "127.0.0.2:7800", Endpoints: map[string]string{"rest": "127.0.0.2:11222"},
				Site: "s", Rack: "r", Machine: "m", ZeroCapacity: true, Capacities: map[string]float64{"made": 0.5}, Failed: []string{"orphan"},
			}},
		},
		Tables: []Placement{{map[string]uint64{"made": 1}, table}},
	}
}

// revised follows membership, and gives the history something of each kind to undo.
func revised() Change {
	c := put(cache("late"), cache("orphan", schema.MaxCount.Is(1)))
	c.Base, c.Starts, c.Container = 1, true, checked(&schema.Node{Name: "cache-container"})
	return c
}

// text is all that a state holds, for comparing.
func text(s *State) string {
	data, _ := json.Marshal(s.wire())
	return string(data)
}

func wantState(t *testing.T, got, want *State) {
	t.Helper()
	if text(got) != text(want) {
		t.Errorf("the state is\n%s\nwant\n%s", text(got), text(want))
	}
}

// contents returns every file under a directory.
func contents(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var data []byte
			data, err = os.ReadFile(path)
			files[path] = string(data)
		}
		return err
	}))
	return files
}
