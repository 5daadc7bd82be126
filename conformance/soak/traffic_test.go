//go:build conformance && linux

package soak

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/gridform/gridform/conformance/internal/harness"
	"github.com/gridform/gridform/runtime/client"
)

const (
	// pause is between a stream's steps.
	pause = 100 * time.Millisecond
	// reusedKeys are few, so that the caches which keep them are soon full.
	reusedKeys = 100
)

var errWrong = errors.New("a wrong answer")

// A step is a few requests. Its number is never used again.
type step func(ctx context.Context, number int) error

// startTraffic runs a stream of each step until ctx ends. What it returns waits for them, and judges them.
func startTraffic(ctx context.Context, c *harness.Cluster, n *harness.Node) (wait func()) {
	hotRod, err := client.Dial(ctx, client.Options{Servers: []string{n.REST.String()}})
	c.Check(err)
	var streams sync.WaitGroup
	for name, do := range map[string]step{
		"lasting entries": overHotRod(hotRod.Cache("steady"), reusedKeys),
		"lifespans":       overHotRod(hotRod.Cache("expiring"), 1<<30),
		"max-idle":        overREST(n, "idling", 1<<30),
		"auto-commit":     overREST(n, "transactional", reusedKeys),
		"evictions":       overMemcached(n),
		"listeners":       listening(hotRod.Cache("expiring")),
		"a counter": func(ctx context.Context, _ int) error {
			_, _, err := n.Send(ctx, "POST counters/requests?action=increment", nil)
			return err
		},
	} {
		streams.Go(func() { stream(ctx, c, name, do) })
	}
	return func() {
		streams.Wait()
		c.Check(hotRod.Close())
	}
}

// stream bears the few failures that a killed node causes, but no wrong answer.
func stream(ctx context.Context, c *harness.Cluster, name string, do step) {
	var steps, failures int
	var last error
	for ; ctx.Err() == nil; steps++ {
		if err := do(ctx, steps); errors.Is(err, errWrong) {
			c.Errorf("%s: %v", name, err)
			return
		} else if err != nil && ctx.Err() == nil {
			failures, last = failures+1, err
		}
		time.Sleep(pause)
	}
	if c.Logf("%s: %d steps, of which %d failed", name, steps, failures); failures*20 >= steps {
		c.Errorf("%s: too many failures; the last was: %v", name, last)
	}
}

// entry has a value so large that a leak of entries shows in the memory.
func entry(number, keys int) (key, value string) {
	return fmt.Sprint("key-", number%keys), fmt.Sprint(number, strings.Repeat("v", 4000))
}

// readBack compares what was read with what was just written.
func readBack(got, want string, err error) error {
	if err == nil && got != want {
		return fmt.Errorf("%w: %.60q, where %.60q was due", errWrong, got, want)
	}
	return err
}

func overHotRod(cache *client.Cache, keys int) step {
	return func(ctx context.Context, number int) error {
		key, value := entry(number, keys)
		if err := cache.Put(ctx, []byte(key), []byte(value), client.Expiry{}); err != nil {
			return err
		}
		got, err := cache.Get(ctx, []byte(key))
		return readBack(string(got), value, err)
	}
}

func overREST(n *harness.Node, cache string, keys int) step {
	return func(ctx context.Context, number int) error {
		key, value := entry(number, keys)
		path := "caches/" + cache + "/" + key
		if _, _, err := n.Send(ctx, "PUT "+path+" "+value, nil); err != nil {
			return err
		}
		got, _, err := n.Send(ctx, "GET "+path, nil)
		return readBack(got, value, err)
	}
}

// overMemcached makes a connection for each write.
func overMemcached(n *harness.Node) step {
	return func(_ context.Context, number int) error {
		conn, err := net.Dial("tcp", n.REST.String())
		if err != nil {
			return err
		}
		defer conn.Close()
		key, value := entry(number, 1<<30)
		_, err = fmt.Fprintf(conn, "set %s 0 0 %d\r\n%s\r\nquit\r\n", key, len(value), value)
		if err := errors.Join(err, conn.SetDeadline(time.Now().Add(time.Minute))); err != nil {
			return err
		}
		reply, err := io.ReadAll(conn)
		if err == nil && string(reply) != "STORED\r\n" {
			return fmt.Errorf("the reply is %q", reply)
		}
		return err
	}
}

// listening keeps a listener for a second, and then drops its connection.
func listening(cache *client.Cache) step {
	return func(ctx context.Context, _ int) error {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		err := cache.Listen(ctx, client.ListenOptions{}, func(client.Event) {})
		time.Sleep(time.Second)
		return err
	}
}
