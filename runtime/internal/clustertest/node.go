package clustertest

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// Node is a machine with a configuration file and a data directory. The embedded node is its latest run.
type Node struct {
	*node.Node

	// These apply from the next start. Label is the node's name.
	Label      string
	IP         netip.Addr
	Seeds      []cluster.Seed
	Properties map[string]string
	Configure  func(*node.Options)

	cluster *Cluster
	dir     string
	joining *joining // nil while it is down
}

type joining struct {
	cancel context.CancelFunc
	done   chan struct{}
	err    error
}

// Write replaces the node's file, and does not reload it. Content that is not a whole
// <cache-container> or <infinispan> is put in a container.
func (n *Node) Write(content string) {
	if !strings.HasPrefix(content, "<cache-container") && !strings.HasPrefix(content, "<infinispan") {
		content = "<cache-container>" + content + "</cache-container>"
	}
	n.cluster.Check(os.WriteFile(filepath.Join(n.dir, "main.xml"), []byte(content), 0o600))
}

// Save writes the file and reloads it, as the watcher would.
func (n *Node) Save(content string) error {
	n.Write(content)
	return n.Reload(n.cluster.Context())
}

// Put adds or replaces a cache or template, as an API's caller would. Any goroutine may call it.
func (n *Node) Put(decl *schema.Node) error {
	_, err := n.Define(n.cluster.Context(), node.Request{Source: raftmeta.FromGo, Author: n.Label, Update: true}, decl)
	return err
}

// Move gives the node an address that none has had.
func (n *Node) Move() {
	n.cluster.lastIP = n.cluster.lastIP.Next()
	n.IP = n.cluster.lastIP
}

// Wipe removes the data directory of a node that is down.
func (n *Node) Wipe() { n.cluster.Check(os.RemoveAll(filepath.Join(n.dir, "data"))) }

// Seed returns the node as another's seed.
func (n *Node) Seed() cluster.Seed { return cluster.Seed{Host: n.IP.String(), Port: Port} }

// Roster returns how the node sees its cluster.
func (n *Node) Roster() *cluster.Roster { return n.Cluster().Roster() }

// ID returns the node's id.
func (n *Node) ID() string { return n.Roster().Self.ID }

func (n *Node) launch() {
	c := n.cluster
	c.Helper()
	files, err := node.ReadFiles(templates.Inputs{Paths: []string{filepath.Join(n.dir, "main.xml")}, Scope: configparse.Scope{Properties: n.Properties}})
	c.Check(err)
	opts := node.Options{Now: time.Now, Options: cluster.Options{
		DataDir: filepath.Join(n.dir, "data"), Name: "cluster", Member: raftmeta.Member{Name: n.Label},
		Transport: &cluster.Transport{Network: c.Network, Address: netip.AddrPortFrom(n.IP, Port), Seeds: n.Seeds},
		Log:       slog.New(slog.NewTextHandler(&c.log, &slog.HandlerOptions{Level: slog.LevelDebug})).With("on", n.Label),
	}}
	if n.Configure != nil {
		n.Configure(&opts)
	}
	run, err := node.Open(files, opts)
	c.Check(err)
	ctx, cancel := context.WithCancel(c.Context())
	j := &joining{cancel: cancel, done: make(chan struct{})}
	n.Node, n.joining = run, j
	go func() {
		defer close(j.done)
		j.err = run.Join(ctx)
	}()
}

// Joined waits for a launched node to be ready, or to give up.
func (n *Node) Joined() error {
	select {
	case <-n.joining.done:
		return n.joining.err
	case <-time.After(patience):
		return errors.New(n.Label + " has not joined. The nodes are:\n" + describe(n.cluster.Running()))
	}
}

// StopJoining makes a launched node give up, as SIGTERM does during a start, and leaves its port open.
func (n *Node) StopJoining() { n.joining.cancel() }

// Stop shuts nodes down at once and in good order, as SIGTERM does.
func Stop(nodes ...*Node) {
	halt(nodes, func(n *Node) {
		ctx, cancel := context.WithTimeout(context.Background(), node.HandoverTimeout)
		defer cancel()
		n.HandOver(ctx)
		n.Leave(context.Background())
	})
}

// Crash ends nodes at once, as kill -9 does: their connections close. To lose a machine, isolate it first.
func Crash(nodes ...*Node) { halt(nodes, func(*Node) {}) }

func halt(nodes []*Node, first func(*Node)) {
	var halting sync.WaitGroup
	for _, n := range nodes {
		if j := n.joining; j != nil {
			n.joining = nil
			halting.Go(func() {
				j.cancel()
				<-j.done
				first(n)
				if err := n.Close(); err != nil {
					n.cluster.Errorf("close %s: %v", n.Label, err)
				}
			})
		}
	}
	halting.Wait()
}
