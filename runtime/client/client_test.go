package client_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/gridform/gridform/runtime/client"
	"github.com/gridform/gridform/runtime/server"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// is returns a function that checks a result and its error.
func is[T comparable](t *testing.T, want T) func(T, error) {
	return func(got T, err error) {
		t.Helper()
		if got != want || err != nil {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
	}
}

func text(value []byte, err error) (string, error) { return string(value), err }

// rig is a cluster, with a client whose connections the test can break.
type rig struct {
	*client.Cache
	t       *testing.T
	client  *client.Client
	servers []string

	mu      sync.Mutex
	conns   map[string][]net.Conn
	blocked map[string]bool
}

func start(t *testing.T, nodes int) *rig {
	t.Parallel()
	r, seeds := &rig{t: t, conns: map[string][]net.Conn{}, blocked: map[string]bool{}}, []string(nil)
	for range nodes {
		root := t.TempDir()
		file := filepath.Join(root, "grid.xml")
		check(t, os.WriteFile(file, []byte(`<cache-container><transport/><distributed-cache name="c" segments="16" statistics="true"/></cache-container>`), 0o600))
		s, err := server.Start(t.Context(), server.Options{
			Root: root, Config: []string{file}, Join: seeds, Logger: slog.New(slog.DiscardHandler), HandoverTimeout: time.Millisecond,
			Properties: map[string]string{server.PropertyBindPort: "0", server.PropertyClusterAddress: "127.0.0.1:0"},
		})
		check(t, err)
		t.Cleanup(func() { check(t, s.Shutdown(context.Background())) })
		r.servers = append(r.servers, s.Addresses()[0].String())
		var status struct{ Members []struct{ Address string } }
		r.get(r.servers[0], "/gridform/v1/cluster/status", &status)
		seeds = []string{status.Members[0].Address}
	}
	var err error
	r.client, err = client.Dial(t.Context(), client.Options{Servers: r.servers[:1], Connections: 2, Dial: r.dial})
	check(t, err)
	t.Cleanup(func() { check(t, r.client.Close()) })
	r.Cache = r.client.Cache("c")
	check(t, r.Ping(t.Context()))
	return r
}

func (r *rig) get(address, path string, into any) {
	response, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}}).Get("http://" + address + path)
	check(r.t, err)
	defer response.Body.Close()
	check(r.t, json.NewDecoder(response.Body).Decode(into))
}

func (r *rig) dial(ctx context.Context, network, address string) (net.Conn, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.blocked[address] {
		return nil, errors.New("blocked")
	}
	conn, err := new(net.Dialer).DialContext(ctx, network, address)
	if err == nil {
		r.conns[address] = append(r.conns[address], conn)
	}
	return conn, err
}

// only breaks every connection, and from then on lets the client reach just some servers.
func (r *rig) only(servers ...string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, address := range r.servers {
		for _, conn := range r.conns[address] {
			_ = conn.Close()
		}
		r.blocked[address] = !strings.Contains(fmt.Sprint(servers), address)
	}
}

func (r *rig) fill(count int) map[string][]byte {
	entries := map[string][]byte{}
	for i := range count {
		entries[fmt.Sprint("k", i)] = fmt.Append(nil, "v", i)
	}
	check(r.t, r.PutAll(r.t.Context(), entries, client.Expiry{}))
	return entries
}

func TestOperations(t *testing.T) {
	r, ctx, k, none := start(t, 1), t.Context(), []byte("k"), client.Expiry{}
	if _, err := r.Get(ctx, k); !errors.Is(err, client.ErrNotFound) {
		t.Errorf("an absent key gives %v", err)
	}
	is(t, false)(r.Replace(ctx, k, []byte("0"), none))
	is(t, true)(r.PutIfAbsent(ctx, k, []byte("1"), client.Expiry{Lifespan: time.Hour}))
	is(t, false)(r.PutIfAbsent(ctx, k, []byte("2"), none))
	e, err := r.GetEntry(ctx, k)
	is(t, "1 1h0m0s -1ns")(fmt.Sprint(string(e.Value), " ", e.Lifespan, e.MaxIdle), err)
	is(t, true)(r.ReplaceIfVersion(ctx, k, []byte("3"), e.Version, none))
	is(t, false)(r.RemoveIfVersion(ctx, k, e.Version))
	is(t, "3")(text(r.Get(ctx, k)))
	is(t, true)(r.Contains(ctx, k))
	is(t, true)(r.Remove(ctx, k))
	r.fill(2500)
	is(t, 2500)(r.Size(ctx))
	some, err := r.GetAll(ctx, []byte("k1"), k, []byte("k2"))
	is(t, "map[k1:v1 k2:v2]")(fmt.Sprintf("%s", some), err)
	stats, err := r.Stats(ctx)
	is(t, 2500)(int(stats["currentNumberOfEntries"]), err)
	check(t, r.Clear(ctx))
	is(t, 0)(r.Size(ctx))
}

func TestManagingCachesAndConverting(t *testing.T) {
	r, ctx := start(t, 1), t.Context()
	made, err := r.client.EnsureCache(ctx, "made", `<local-cache><encoding media-type="application/x-protostream"/></local-cache>`)
	check(t, err)
	check(t, made.As("text/plain", "text/plain").Put(ctx, []byte("k"), []byte("v"), client.Expiry{}))
	is(t, `{"_type":"string","_value":"v"}`)(text(made.As("text/plain", "application/json").Get(ctx, []byte("k"))))
	names, err := r.client.CacheNames(ctx)
	is(t, true)(slices.Contains(names, "made"), err)
	check(t, r.client.RemoveCache(ctx, "made"))
	if refusal, ok := errors.AsType[*client.ServerError](made.Ping(ctx)); !ok || !strings.Contains(refusal.Message, "made") {
		t.Errorf("a removed cache gives %v", refusal)
	}
	check(t, r.client.Close())
	if _, err := r.Size(ctx); !errors.Is(err, client.ErrClosed) {
		t.Errorf("a closed client gives %v", err)
	}
}

func TestEachKeyGoesToItsPrimary(t *testing.T) {
	r := start(t, 3)
	var working sync.WaitGroup
	for key, value := range r.fill(300) {
		working.Go(func() {
			is(t, true)(r.Replace(t.Context(), []byte(key), append(value, '!'), client.Expiry{}))
			is(t, string(value)+"!")(text(r.Get(t.Context(), []byte(key))))
		})
	}
	working.Wait()
	for _, address := range r.servers {
		var stats map[string]float64
		r.get(address, "/rest/v2/caches/c?action=stats", &stats)
		if forwarded, counted := stats["forwarded_requests"]; !counted || forwarded > 0 || stats["stores"] == 0 {
			t.Errorf("%s has %v", address, stats)
		}
	}
}

func TestFailover(t *testing.T) {
	r, ctx := start(t, 3), t.Context()
	entries, seen := r.fill(3000), map[string][]byte{}
	for e, err := range r.All(ctx) {
		if check(t, err); seen[string(e.Key)] != nil {
			t.Fatalf("%s came twice", e.Key)
		}
		if seen[string(e.Key)] = e.Value; len(seen) == 700 {
			r.only(r.servers...)
		}
	}
	if !maps.EqualFunc(seen, entries, slices.Equal) {
		t.Errorf("%d of %d entries came", len(seen), len(entries))
	}

	r.only(r.servers[2])
	for i := range 20 {
		is(t, fmt.Sprint("v", i))(text(r.Get(ctx, fmt.Append(nil, "k", i))))
	}
	r.only()
	if _, err := r.Size(ctx); !errors.Is(err, client.ErrUnreachable) || !strings.Contains(err.Error(), "blocked") {
		t.Errorf("with no server, it gives %v", err)
	}
}

func TestAListenerComesBackAfterAGap(t *testing.T) {
	r, ctx, heard := start(t, 2), t.Context(), make(chan string, 10)
	r.fill(1)
	check(t, r.Listen(ctx, client.ListenOptions{CurrentState: true}, func(e client.Event) { heard <- fmt.Sprint(e.Kind, ":", string(e.Key)) }))
	hear := func(events string) {
		t.Helper()
		for want := range strings.FieldsSeq(events) {
			is(t, want)(<-heard, nil)
		}
	}
	r.fill(1)
	hear("created:k0 modified:k0")
	r.only(r.servers[1])
	hear("gap: created:k0")
	is(t, true)(r.Remove(ctx, []byte("k0")))
	hear("removed:k0")
}

// A server that takes a request and goes must not have it repeated, if that could change the answer.
func TestALostAnswer(t *testing.T) {
	r, ctx := start(t, 1), t.Context()
	lossy, err := client.Dial(ctx, client.Options{Servers: r.servers, OnlyListed: true, Dial: func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := r.dial(ctx, network, address)
		return deafAfter{conn, "lost"}, err
	}})
	check(t, err)
	defer lossy.Close()
	if _, err := lossy.Cache("c").PutIfAbsent(ctx, []byte("lost"), nil, client.Expiry{}); !errors.Is(err, client.ErrUncertain) {
		t.Errorf("it gives %v", err)
	}
}

// deafAfter closes in place of sending a word.
type deafAfter struct {
	net.Conn
	word string
}

func (d deafAfter) Write(p []byte) (int, error) {
	if strings.Contains(string(p), d.word) {
		return len(p), d.Close()
	}
	return d.Conn.Write(p)
}
