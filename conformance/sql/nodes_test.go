//go:build conformance && unix

package sql

import (
	"errors"
	"fmt"
	"html"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

func cache(kind, settings, store string) string {
	return fmt.Sprintf(`<%s-cache name="c">%s<persistence availability-interval="100">%s</persistence></%[1]s-cache>`, kind, settings, store)
}

func wantAnswer(c *harness.Cluster, n *harness.Node, line, want string) {
	c.Helper()
	if got := n.Must(line); got != want {
		c.Errorf("%s on %s gives %s, want %s", line, n.Name, got, want)
	}
}

// crashUnderLoad has each writer count up in a key of its own.
func crashUnderLoad(t *testing.T, s *server) {
	const writers = 8
	c, d := harness.New(t), s.newDatabase(t, "")
	n := c.Start(1, cache("local", "", d.keyed()))[0]
	var acknowledged [writers]int
	var underWay, refused atomic.Int64
	var stop atomic.Bool
	var load sync.WaitGroup
	defer load.Wait()
	defer stop.Store(true)
	for w := range writers {
		load.Go(func() {
			for i := 1; !stop.Load(); i++ {
				_, err := n.Do(fmt.Sprintf("PUT caches/c/%d %d", w, i))
				if answer, ok := errors.AsType[*harness.StatusError](err); err == nil {
					if acknowledged[w] = i; i == 25 {
						underWay.Add(1)
					}
				} else if refused.Add(1); !ok || answer.Status != http.StatusServiceUnavailable || !strings.Contains(answer.Body, fmt.Sprint("at 127.0.0.1:", s.port)) {
					t.Errorf("a write fails with %v", err)
					return
				}
			}
		})
	}
	c.Eventually("each writer to be under way", func() bool { return underWay.Load() == writers || t.Failed() })
	s.crash()
	c.Eventually("writes to fail", func() bool { return refused.Load() > 2*writers || t.Failed() })
	stop.Store(true) // so that the last write of each has failed
	load.Wait()
	s.start()
	c.Eventually("the store to recover", func() bool { _, err := n.Do("PUT caches/c/after v"); return err == nil })

	var inMemory [writers]string
	for w := range writers {
		var got int
		inMemory[w] = n.Must(fmt.Sprint("GET caches/c/", w))
		if _, err := fmt.Sscan(inMemory[w], &got); err != nil || got < acknowledged[w] {
			t.Errorf("key %d is %s, and %d was acknowledged", w, inMemory[w], acknowledged[w])
		}
	}
	c.Restart(n)
	for w := range writers {
		wantAnswer(c, n, fmt.Sprint("GET caches/c/", w), inMemory[w])
	}
	if strings.Contains(n.Log(), "s3cret") {
		t.Error("the log has the password")
	}
}

func sharedStore(t *testing.T, s *server) {
	const entries = 60
	c, d := harness.New(t), s.newDatabase(t, "")
	store := keyedStore(`shared="true"`, `<data-source jndi-url="jdbc/ds"/>`, "VARCHAR(255)", d.bytes)
	nodes := c.Start(3, "<infinispan><cache-container>"+cache("distributed", `<memory max-count="10"/>`, store)+"</cache-container>"+d.source("", "")+"</infinispan>")
	for i := range entries + 1 {
		nodes[i%3].Must(fmt.Sprintf("PUT caches/c/%d v%[1]d", i))
	}
	nodes[1].Must(fmt.Sprint("DELETE caches/c/", entries))
	wantAll := func(nodes ...*harness.Node) {
		t.Helper()
		for i := range entries {
			wantAnswer(c, nodes[(i+1)%len(nodes)], fmt.Sprint("GET caches/c/", i), fmt.Sprint("v", i))
		}
		wantAnswer(c, nodes[0], "GET caches/c?action=size", fmt.Sprint(entries))
		d.want("SELECT COUNT(*) FROM t_c WHERE s >= 0", fmt.Sprint(entries))
	}
	wantAll(nodes...)
	harness.Stop(nodes[2])
	wantAll(nodes[:2]...)
	c.Restart(nodes...)
	wantAll(nodes...)
	nodes[0].Must("POST caches/c?action=clear")
	d.want("SELECT COUNT(*) FROM t_c WHERE s >= 0", "0")
}

// unsharedTable checks that an application's rows are never taken for a node's own copies.
func unsharedTable(t *testing.T, s *server) {
	c, d := harness.New(t), s.newDatabase(t, "CREATE TABLE books (isbn INT PRIMARY KEY, title TEXT)")
	for i := range 20 {
		d.do(fmt.Sprintf("INSERT INTO books VALUES (%d, 'v%[1]d')", i))
	}
	definition := strings.Replace(cache("distributed", "", d.table("books", "", "")), `name="c"`, `owners="1"`, 1)
	first := c.Start(1, "")[0]
	first.Must("POST caches/c " + definition)
	second := c.Start(1, "")[0]
	for i := range 20 {
		wantAnswer(c, second, fmt.Sprint("GET caches/c/", i), fmt.Sprint("v", i))
	}
	harness.Stop(second)
	first.Must("DELETE caches/c")
	harness.Stop(first)
	d.want("SELECT COUNT(*) FROM books", "20")
}

func discovery(t *testing.T, s *server) {
	c, d := harness.New(t), s.newDatabase(t, "CREATE TABLE jgroups (address TEXT); INSERT INTO jgroups VALUES ('theirs')")
	file := func(protocol, transport string) string {
		return fmt.Sprintf(`<infinispan><jgroups><stack name="db" extends="tcp"><%s stack.combine="REPLACE" stack.position="MPING"/></stack></jgroups>
			<cache-container><transport stack="db" %s/></cache-container>%s</infinispan>`, protocol, transport, d.source("", ""))
	}
	for _, content := range []string{
		file(`JDBC_PING datasource_jndi_name="jdbc/ds"`, ""),
		file("JDBC_PING2", `data-source="ds"`),
		file(fmt.Sprintf(`JDBC_PING2 connection_url='%s' connection_username='app' connection_password='%s' clear_sql='DELETE FROM jgroups'`,
			d.url, html.EscapeString(password)), ""),
	} {
		c.Add(1, content)[0].Unseeded = true
	}
	wantFounded := func(want int) {
		t.Helper()
		got := 0
		for _, n := range c.Nodes {
			got += strings.Count(n.Log(), "founded a cluster")
		}
		if got != want {
			t.Errorf("%d clusters were founded, want %d", got, want)
		}
	}
	c.Restart(c.Nodes...)
	wantFounded(1)

	// New nodes in place of dead ones, whose rows are about to go stale.
	harness.Kill(c.Nodes...)
	d.do("UPDATE gridform_ping SET heard = heard - 14")
	for _, n := range c.Nodes {
		n.Wipe()
		n.Move()
	}
	c.Restart(c.Nodes...)
	wantFounded(2)
	harness.Stop(c.Nodes...)
	d.want("SELECT COUNT(*) FROM gridform_ping", "3")
	d.want("SELECT address FROM jgroups", "theirs")
}
