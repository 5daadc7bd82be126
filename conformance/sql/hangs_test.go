//go:build conformance && unix

package sql

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// proxy stands before a database, and holds back a client's message that has a mark.
type proxy struct {
	mark atomic.Pointer[string]
	// freezes makes it hold back every other message too, once it has seen the mark.
	freezes bool
	frozen  atomic.Bool
	// release lets the message go, and delivered is closed once the server has ended that session.
	release             func()
	released, delivered chan struct{}
}

// behindProxy changes the URL of the database.
func (d *database) behindProxy(freezes bool) *proxy {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	d.c.Check(err)
	p := &proxy{freezes: freezes, released: make(chan struct{}), delivered: make(chan struct{})}
	p.release = sync.OnceFunc(func() { close(p.released) })
	d.t.Cleanup(func() { p.release(); _ = listener.Close() })
	address := fmt.Sprint("127.0.0.1:", d.port)
	d.url = strings.Replace(d.url, address, listener.Addr().String(), 1) + map[string]string{"postgresql": "&", "mariadb": "?"}[d.kind] + "sslmode=disable"
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.serve(client, address)
		}
	}()
	return p
}

func (p *proxy) serve(client net.Conn, address string) {
	defer client.Close()
	if p.frozen.Load() {
		<-p.released
	}
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer server.Close()
	var marked atomic.Bool
	go func() {
		defer server.(*net.TCPConn).CloseWrite() //nolint:errcheck // the server may have gone first
		for buffer := make([]byte, 1<<16); ; {
			n, err := client.Read(buffer)
			if err != nil {
				return
			}
			if mark := p.mark.Load(); mark != nil && bytes.Contains(bytes.ToUpper(buffer[:n]), []byte(*mark)) && p.mark.CompareAndSwap(mark, nil) {
				marked.Store(true)
				p.frozen.Store(p.freezes)
			}
			if marked.Load() || p.frozen.Load() {
				<-p.released
			}
			_, _ = server.Write(buffer[:n]) // the other direction finds its end
		}
	}()
	_, _ = io.Copy(client, server)
	if _, _ = io.Copy(io.Discard, server); marked.Load() {
		close(p.delivered)
	}
}

func (s store) mustPut(key, value string) {
	s.t.Helper()
	if err := s.put(key, value); err != nil {
		s.t.Fatal(err)
	}
}

// lateWrite has a write reach the database after it was given up for lost, and after a later one.
func lateWrite(t *testing.T, s *server) {
	d := s.newDatabase(t, "")
	direct := open(t, factory(t, d.keyed(), ""))
	direct.mustPut("k", "first")
	p := d.behindProxy(false)
	p.mark.Store(new("LATE"))
	impatient := open(t, factory(t, keyedStore(`write-query-timeout="1"`, d.pool(), "VARCHAR(255)", d.bytes), ""))
	for p.mark.Load() != nil { // on a busy machine, it may give up before it has sent it
		wantText(t, fmt.Sprint(impatient.put("k", "late")), "no answer within")
		if t.Failed() {
			return
		}
	}
	direct.mustPut("k", "acknowledged")
	p.release()
	<-p.delivered
	direct.want("k", "acknowledged")
}

func heldCommit(t *testing.T, s *server) {
	d := s.newDatabase(t, "CREATE TABLE t (k INT PRIMARY KEY, v TEXT)")
	p := d.behindProxy(false)
	table := open(t, factory(t, d.table("t", `write-query-timeout="1"`, ""), ""))
	table.want("1", "") // so that the connection is set up
	p.mark.Store(new("COMMIT"))
	defer time.AfterFunc(20*time.Second, p.release).Stop()
	wantText(t, fmt.Sprint(table.put("1", "v")), "no answer within")
	select {
	case <-p.released:
		t.Error("the write waited for the commit")
	default:
	}
}

// hang tells a server that has stopped during a clear from one that only takes longer than that is given.
func hang(t *testing.T, s *server) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	const rows = "CREATE TABLE t (k INT PRIMARY KEY, v TEXT); INSERT INTO t VALUES (1, 'v')"
	working, stopping := s.newDatabase(t, rows), s.newDatabase(t, rows)
	sleep := map[string]string{"postgresql": "pg_sleep", "mariadb": "SLEEP"}[s.kind]
	// Its only connection is taken, and its table locked.
	slow := open(t, factory(t, `<query-jdbc-store key-columns="k"><data-source jndi-url="jdbc/ds"/><queries size="SELECT 1" select-all="SELECT * FROM t"
		select-single="SELECT * FROM t WHERE k = :k" delete-single="DELETE FROM t WHERE k = :k" upsert="INSERT INTO t VALUES (:k, :v)"
		delete-all="DELETE FROM t; SELECT `+sleep+`(32)"/></query-jdbc-store>`, working.source("", `max-size="1"`)))
	outcome := make(chan error, 1)
	go func() { outcome <- slow.Clear(ctx, nil) }()

	p := stopping.behindProxy(true)
	p.mark.Store(new("DELETE"))
	stuck := open(t, factory(t, stopping.table("t", "", ""), ""))
	wantText(t, fmt.Sprint(stuck.Clear(ctx, nil)), "the server has stopped answering")
	p.release()
	<-p.delivered
	stuck.want("1", "v")

	if err := <-outcome; err != nil {
		t.Error(err)
	}
	working.want("SELECT COUNT(*) FROM t", "0")
}
