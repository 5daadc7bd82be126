package main

import (
	"context"
	"log/slog"
	"net/http"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/runtime/server"
)

// running is the key of a script's servers, which are by name.
type running struct{}

func serversOf(ts *testscript.TestScript) map[string]*server.Server {
	return ts.Value(running{}).(map[string]*server.Server)
}

// serveInScript starts a node on free ports, which joins those before it: serve NAME FILE.
// $NAME is then its URL, and the first node's is the default of --server. Later nodes have the property NAME.address.
func serveInScript(ts *testscript.TestScript, _ bool, args []string) {
	name := args[0]
	properties := map[string]string{server.PropertyBindPort: "0", server.PropertyClusterAddress: "127.0.0.1:0", server.PropertyNodeName: name}
	for other, s := range serversOf(ts) {
		properties[other+".address"] = s.Addresses()[0].String()
	}
	s, err := server.Start(context.Background(), server.Options{
		Config: []string{ts.MkAbs(args[1])}, Root: ts.MkAbs("root-" + name), Join: strings.Fields(ts.Getenv("SEED")), Logger: slog.New(slog.DiscardHandler),
		Properties: properties,
	})
	ts.Check(err)
	ts.Defer(func() { ts.Check(s.Shutdown(context.Background())) })
	url := "http://" + s.Addresses()[0].String()
	serversOf(ts)[name] = s
	if ts.Setenv(name, url); len(serversOf(ts)) > 1 {
		return
	}
	var first status
	_, err = (&remote{url: url}).call(context.Background(), http.MethodGet, "cluster/status", nil, nil, &first)
	ts.Check(err)
	ts.Setenv("SEED", first.Members[0].Address)
	ts.Setenv("GRIDFORM_SERVER", url)
}

// stopped waits for nodes that were told to stop, and shuts them down as serve would: stopped NAME...
func stopped(ts *testscript.TestScript, _ bool, names []string) {
	for _, name := range names {
		ts.Check(<-serversOf(ts)[name].Done())
		ts.Check(serversOf(ts)[name].Shutdown(context.Background()))
	}
}

// shutdown stops a node as SIGTERM would: shutdown NAME.
func shutdown(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(serversOf(ts)[args[0]].Shutdown(context.Background()))
}

// prepare has a program join the cluster, prepare a transaction for each id that writes that key of the cache c, and leave: prepare FILE ID...
func prepare(ts *testscript.TestScript, _ bool, args []string) {
	ctx := context.Background()
	g, err := grid.Open(ctx, grid.Options{Files: []string{ts.MkAbs(args[0])}, Join: []string{ts.Getenv("SEED")}, ClusterAddress: "127.0.0.1:0", Logger: slog.New(slog.DiscardHandler)})
	ts.Check(err)
	defer func() { ts.Check(g.Close()) }()
	c, err := g.Cache(ctx, "c")
	ts.Check(err)
	for _, id := range args[1:] {
		tx, err := g.Begin(ctx)
		ts.Check(err)
		ts.Check(c.In(tx).Put(ctx, id, nil))
		_, err = tx.Prepare(ctx, id)
		ts.Check(err)
	}
}
