//go:build conformance && linux

package durability

import (
	"bufio"
	"fmt"
	"net"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gridform/gridform/conformance/internal/harness"
)

const keys = 100_000

// target is a server, and how to tell it to store a key and a value.
type target struct{ address, request, success string }

func startRedis(c *harness.Cluster) target {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	c.Check(err)
	address := free.Addr().(*net.TCPAddr)
	c.Check(free.Close())
	redis := exec.Command("redis-server", "--bind", "127.0.0.1", "--port", fmt.Sprint(address.Port), "--dir", c.TempDir(),
		"--save", "", "--appendonly", "yes", "--appendfsync", "always")
	c.Check(redis.Start())
	c.Cleanup(func() {
		c.Check(redis.Process.Kill())
		_ = redis.Wait() // it was killed
	})
	t := target{address.String(), "*3\r\n$3\r\nSET\r\n$12\r\n%012d\r\n$100\r\n%s\r\n", "+OK\r\n"}
	c.Eventually("Redis to answer", func() bool { _, err := t.rate(1); return err == nil })
	return t
}

// rate makes so many writes from 32 connections, each of which waits for its answer, and returns how many a second that was.
func (t target) rate(writes int64) (float64, error) {
	var (
		clients errgroup.Group
		sent    atomic.Int64
	)
	value, began := strings.Repeat("v", 100), time.Now()
	for range 32 {
		clients.Go(func() error {
			conn, err := net.Dial("tcp", t.address)
			if err != nil {
				return err
			}
			defer conn.Close()
			answers := bufio.NewReader(conn)
			for n := sent.Add(1); n <= writes; n = sent.Add(1) {
				fmt.Fprintf(conn, t.request, n*7919%keys, value)
				if answer, err := answers.ReadString('\n'); answer != t.success {
					return fmt.Errorf("the answer is %q, and the error %w", answer, err)
				}
			}
			return nil
		})
	}
	err := clients.Wait()
	return float64(writes) / time.Since(began).Seconds(), err
}

// BenchmarkDurableWrites takes turns between the two servers, so that both meet the same machine, and reports medians.
// The first pass, which adds each key and makes the log files, is reported apart.
func BenchmarkDurableWrites(b *testing.B) {
	c := harness.New(b)
	n := c.Start(1, `<local-cache name="memcachedCache"><persistence><file-store>`+syncWrites+`</file-store></persistence></local-cache>`)[0]
	gridform, redis := target{n.REST.String(), "set %012d 0 0 100\r\n%s\r\n", "STORED\r\n"}, startRedis(c)
	turn := func(writes int64) (g, r float64) {
		g, err := gridform.rate(writes)
		c.Check(err)
		r, err = redis.rate(writes)
		c.Check(err)
		return g, r
	}
	firstOurs, firstTheirs := turn(keys)
	var ours, theirs, ratios []float64
	for b.Loop() {
		g, r := turn(20_000)
		ours, theirs, ratios = append(ours, g), append(theirs, r), append(ratios, g/r)
	}
	b.ReportMetric(firstOurs/firstTheirs, "first-ratio")
	for unit, all := range map[string][]float64{"gridform-writes/s": ours, "redis-writes/s": theirs, "ratio": ratios} {
		slices.Sort(all)
		b.ReportMetric(all[len(all)/2], unit)
	}
	b.ReportMetric(0, "ns/op")
}
