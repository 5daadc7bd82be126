package hotrod

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/clientconn"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/templates"
)

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func newServer(n *node.Node) *Server {
	return New(n, Options{Endpoints: []string{"hotrod"}, Log: slog.New(slog.DiscardHandler)})
}

// alone serves a node with no cluster port.
func alone(tb testing.TB, caches string, filters map[string]extension.Filter) *Server {
	path := filepath.Join(tb.TempDir(), "main.xml")
	check(tb, os.WriteFile(path, []byte("<cache-container>"+caches+"</cache-container>"), 0o600))
	files, err := node.ReadFiles(templates.Inputs{Paths: []string{path}})
	check(tb, err)
	n, err := node.Start(tb.Context(), files, node.Options{
		Now: time.Now, Extensions: extension.Set{Filters: filters},
		Options: cluster.Options{Name: "test", Member: raftmeta.Member{Name: "n"}, Log: slog.New(slog.DiscardHandler)},
	})
	check(tb, err)
	tb.Cleanup(func() { check(tb, n.Close()) })
	return newServer(n)
}

// startCluster starts nodes that advertise their names as their hosts, and waits for the cache "c" to be balanced.
func startCluster(c *clustertest.Cluster, count int, caches string) []*clustertest.Node {
	nodes := c.Add(count, caches)
	for _, n := range nodes {
		n.Configure = func(o *node.Options) { o.Member.Endpoints = map[string]string{"hotrod": n.Label + ":11222"} }
	}
	c.Restart(nodes...)
	c.Pass(10 * time.Second)
	return nodes
}

// client talks to a server over a pipe, which has no buffer.
type client struct {
	testing.TB
	// header is that of each request, but for its id and operation.
	header wire.Header
	conn   *clientconn.Conn
	reader *wire.Reader
	sent   map[uint64]wire.Header
	events []wire.Event
}

func connect(tb testing.TB, s *Server, limits ...clientconn.Limits) *client {
	near, far := net.Pipe()
	served := make(chan struct{})
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		defer close(served)
		defer far.Close()
		conn := clientconn.New(far, nil, append(limits, clientconn.Limits{})[0])
		s.Serve(ctx, conn)
		conn.Flush()
	}()
	tb.Cleanup(func() {
		cancel()
		check(tb, near.Close())
		<-served
	})
	c := &client{TB: tb, header: wire.Header{Version: wire.Latest, Cache: "c", Intelligence: wire.Basic}, sent: map[uint64]wire.Header{}}
	c.conn = clientconn.New(near, nil, clientconn.Limits{Idle: time.Minute})
	c.reader = wire.NewReader(c.conn)
	return c
}

// send writes requests at once, and does not wait for the server to take them. It returns the id of the first.
func (c *client) send(op wire.Op, requests ...wire.Request) (first uint64) {
	var b []byte
	first = c.header.ID + 1
	for _, q := range requests {
		c.header.ID++
		own := q.Header
		if q.Header, q.Op = c.header, op; own.Op != 0 {
			q.Op = own.Op
		}
		q.Flags |= own.Flags
		c.sent[q.ID], b = q.Header, q.Append(b)
	}
	go c.conn.Send(b) //nolint:errcheck // an answer is then missing
	return first
}

// read returns the next answer, or keeps an event and returns the id 0.
func (c *client) read() (id uint64, p wire.Response, err error) {
	c.reader.Begin()
	id, op, _ := c.reader.ReadStart()
	if op.IsEvent() {
		var e wire.Event
		err := c.reader.ReadEvent(id, op, &e)
		e.Data, e.Listener = []byte(string(e.Data)), nil
		c.events = append(c.events, e)
		return 0, p, err
	}
	h := c.sent[id]
	err = c.reader.ReadResponse(op, &h, &p)
	return id, p, err
}

// receive returns the next answer, whose bytes are valid until the one after.
func (c *client) receive() (uint64, wire.Response) {
	c.Helper()
	for {
		id, p, err := c.read()
		if check(c, err); id != 0 {
			return id, p
		}
	}
}

func (c *client) do(op wire.Op, q wire.Request) wire.Response {
	c.Helper()
	c.send(op, q)
	_, p := c.receive()
	return p
}

// want does a request, and checks its status and its value, or a part of its message.
func (c *client) want(op wire.Op, q wire.Request, status wire.Status, text string) wire.Response {
	c.Helper()
	p := c.do(op, q)
	if p.Status != status || !status.IsError() && string(p.Value) != text || status.IsError() && !strings.Contains(p.Message, text) {
		c.Errorf("%s %s: status %#x, %q %s; want %#x, %q", op, c.header.Version, p.Status, p.Value, p.Message, status, text)
	}
	return p
}

// wantEvents reads so many events as are wanted, each as its kind and data.
func (c *client) wantEvents(want ...string) {
	c.Helper()
	for len(c.events) < len(want) {
		_, _, err := c.read()
		check(c, err)
	}
	var got []string
	for _, e := range c.events {
		got = append(got, fmt.Sprintf("%s %s", [...]string{"created", "modified", "removed", "expired"}[e.Op-wire.EventCreated], e.Data))
	}
	if c.events = nil; fmt.Sprint(got) != fmt.Sprint(want) {
		c.Errorf("the events are %q, want %q", got, want)
	}
}

// wantClosed reads until the server closes the connection.
func (c *client) wantClosed() {
	c.Helper()
	for {
		if _, _, err := c.read(); os.IsTimeout(err) {
			c.Fatal("the connection stays open")
		} else if err != nil {
			return
		}
	}
}

func key(k string) wire.Request { return wire.Request{Key: []byte(k)} }

func entry(k, v string) wire.Request { return wire.Request{Key: []byte(k), Value: []byte(v)} }

func with(op wire.Op, q wire.Request) wire.Request {
	q.Op = op
	return q
}

func pairs(texts ...string) (all []wire.Pair) {
	for i := 0; i < len(texts); i += 2 {
		all = append(all, wire.Pair{Key: []byte(texts[i]), Value: []byte(texts[i+1])})
	}
	return all
}

func versions() (all []wire.Version) {
	for v := range wire.Latest + 1 {
		if v.Known() {
			all = append(all, v)
		}
	}
	return all
}
