package stores_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/storetest"
	"github.com/gridform/gridform/runtime/client"
	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/stores"
	"github.com/gridform/gridform/runtime/server"
	"github.com/gridform/gridform/schema"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func fileWith(t *testing.T, content string) []string {
	path := filepath.Join(t.TempDir(), "grid.xml")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return []string{path}
}

// otherCluster returns the address of a server with the cache "far".
func otherCluster(t *testing.T, content ...string) string {
	s, err := server.Start(t.Context(), server.Options{
		Root: t.TempDir(), Config: fileWith(t, `<local-cache name="far">`+strings.Join(content, "")+`</local-cache>`), Logger: slog.New(slog.DiscardHandler), Properties: map[string]string{server.PropertyBindPort: "0"},
	})
	must(t, err)
	t.Cleanup(func() { must(t, s.Shutdown(context.Background())) })
	return s.Addresses()[0].String()
}

func TestRemoteStoreKeepsTheContract(t *testing.T) {
	storetest.Run(t, storetest.Options{OneCache: true, OwnMetadata: true, New: func(t *testing.T) persistence.Factory {
		cache, diags := configparse.Check(schema.Cache(schema.Local, "c", schema.Add("persistence.remote-store", schema.Set("cache", "far"), schema.Set("uri", "hotrod://"+otherCluster(t)))))
		must(t, diags.Err())
		return func(c persistence.Config) (persistence.Store, error) {
			c.Element = cache.Find("persistence.remote-store")
			return stores.New(node.StoreEnv{}).Open(c)
		}
	}})
}

func TestEachWayToNameTheOtherCluster(t *testing.T) {
	address := otherCluster(t)
	host, port, _ := net.SplitHostPort(address)
	far, err := client.Dial(t.Context(), client.Options{Servers: []string{address}})
	must(t, err)
	defer far.Close()
	for store, problem := range map[string]string{
		fmt.Sprintf(`socket-timeout="9s" connect-timeout="9s"><remote-server host=%q port=%q/>`, host, port): "",
		`uri="hotrod://` + address + `?client_intelligence=BASIC">`:                                          "",
		`remote-cache-container="shared">`:                                                                   "",
		`remote-cache-container="absent">`:                                                                   "names no server",
		`uri="hotrod://` + address + `?force_return_values=1">`:                                              `the option "force_return_values"`,
	} {
		g, err := grid.Open(t.Context(), grid.Options{Logger: slog.New(slog.DiscardHandler), Files: fileWith(t, `<infinispan>
			<remote-cache-containers><remote-cache-container name="shared" uri="hotrod://`+address+`"/></remote-cache-containers>
			<cache-container><local-cache name="c"><persistence><remote-store cache="far" `+store+`</remote-store></persistence></local-cache></cache-container></infinispan>`)})
		must(t, err)
		c, err := g.Cache(t.Context(), "c")
		if problem == "" {
			must(t, err)
			must(t, c.Put(t.Context(), "k", []byte(store)))
			if got, err := far.Cache("far").Get(t.Context(), []byte("k")); string(got) != store {
				t.Errorf("through %s, the other cluster has %q, %v", store, got, err)
			}
		} else if err == nil || !strings.Contains(err.Error(), problem) {
			t.Errorf("%s gives %v", store, err)
		}
		must(t, g.Close())
	}
}

func TestSocketTimeoutEndsTheWaitForASilentServer(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer silent.Close()
	wantTimeout(t, silent.Addr().String(), schema.Set("socket-timeout", "20"))
}

// wantTimeout checks that a remote store with some settings gives up on a server by itself.
func wantTimeout(t *testing.T, address string, settings ...schema.Option) {
	cache, diags := configparse.Check(schema.Cache(schema.Local, "c", schema.Add("persistence.remote-store", append(settings, schema.Set("uri", "hotrod://"+address))...)))
	must(t, diags.Err())
	store, err := stores.New(node.StoreEnv{}).Open(persistence.Config{Element: cache.Find("persistence.remote-store")})
	must(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), 15*time.Second) // less than the client's own default
	defer cancel()
	if _, _, err := store.Load(ctx, 0, []byte("k")); err == nil || ctx.Err() != nil {
		t.Errorf("the load gives %v, and its context %v", err, ctx.Err())
	}
	must(t, store.Close())
}

func TestAFullClusterLosesNoAnsweredWrite(t *testing.T) {
	for name, behind := range map[string]string{"through": "", "behind": "<write-behind/>"} {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
			defer cancel()
			address := otherCluster(t, `<transaction mode="NON_DURABLE_XA"/><memory max-count="1" when-full="EXCEPTION"/>`)
			other, err := client.Dial(ctx, client.Options{Servers: []string{address}})
			must(t, err)
			defer other.Close()
			far := other.Cache("far")
			must(t, far.Put(ctx, []byte("first"), []byte("v"), client.Expiry{}))
			g, err := grid.Open(ctx, grid.Options{Logger: slog.New(slog.DiscardHandler), Files: fileWith(t,
				`<local-cache name="c"><persistence><remote-store cache="far" uri="hotrod://`+address+`">`+behind+`</remote-store></persistence></local-cache>`)})
			must(t, err)
			defer g.Close()
			c, err := g.Cache(ctx, "c")
			must(t, err)

			if err = c.Put(ctx, "second", []byte("v")); behind == "" {
				if !errors.Is(err, persistence.ErrRejected) {
					t.Errorf("a write through got %v", err)
				}
				return
			}
			for must(t, err); err == nil; { // until the queue has met the refusal
				_, err = c.Remove(ctx, "absent")
			}
			if !errors.Is(err, grid.ErrStore) || !strings.Contains(err.Error(), "full") {
				t.Fatalf("a later write got %v", err)
			}
			_, err = far.Remove(ctx, []byte("first"))
			must(t, errors.Join(err, g.Close()))
			_, err = far.GetEntry(ctx, []byte("second"))
			must(t, err)
		})
	}
}
