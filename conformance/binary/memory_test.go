//go:build unix

package binary

import (
	"bufio"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/client"
)

func TestWritesAreRefusedNearGOMEMLIMIT(t *testing.T) {
	h := newHome(t)
	h.env = []string{"GOMEMLIMIT=64MiB"}
	h.write("c.xml", `<infinispan><cache-container><local-cache name="c"/></cache-container><server><endpoints><endpoint socket-binding="default">
		<rest-connector/><hotrod-connector/><memcached-connector cache="c"/></endpoint></endpoints></server></infinispan>`)
	p := h.serve("-c c.xml")
	address, value := strings.TrimPrefix(p.url, "http://"), strings.Repeat("x", 20_000)
	conn, err := net.Dial("tcp", address)
	h.check(err)
	defer conn.Close()
	h.check(conn.SetDeadline(time.Now().Add(patience)))
	stored, answers := 0, bufio.NewReader(conn)
	for ; ; stored++ {
		fmt.Fprintf(conn, "set k%d 0 0 %d\r\n%s\r\n", stored, len(value), value)
		answer, err := answers.ReadString('\n')
		if h.check(err); answer == "SERVER_ERROR out of memory storing object\r\n" {
			break
		} else if answer != "STORED\r\n" || stored*len(value) > 64<<20 {
			t.Fatalf("after %d entries: %s", stored, answer)
		}
	}
	if stored*len(value) < 32<<20 {
		t.Errorf("only %d entries were taken", stored)
	}

	const why = "of the 64 MiB that GOMEMLIMIT allows"
	p.want("PUT caches/c/more "+value, "507", why)
	hotRod, err := client.Dial(t.Context(), client.Options{Servers: []string{address}})
	h.check(err)
	defer hotRod.Close()
	if err := hotRod.Cache("c").Put(t.Context(), []byte("more"), []byte(value), client.Expiry{}); err == nil || !strings.Contains(err.Error(), why) {
		t.Errorf("Hot Rod gives %v", err)
	}
	p.want("GET /gridform/v1/cluster/status", `"memory_full"`, why)
	p.want("GET caches/c/k0", "200 OK")
	p.want("PUT caches/c/k0 smaller", "204")
	for i := range stored / 3 {
		p.want(fmt.Sprint("DELETE caches/c/k", i), "204")
	}
	p.eventually("PUT caches/c/more "+value, "204")
	if log := p.log(); strings.Count(log, "memory is nearly full") != 1 || strings.Count(log, "memory has room again") != 1 {
		t.Errorf("the log:\n%s", log)
	}
}
