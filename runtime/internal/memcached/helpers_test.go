package memcached

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/clientconn"
	"github.com/gridform/gridform/runtime/internal/clientconn/conntest"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/templates"
)

const (
	plain = `<local-cache name="c"/>`
	// limit is the rigs' largest request.
	limit = 2000
)

// rig is a connector for the cache "c".
type rig struct {
	*Server
	testing.TB
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func connect(tb testing.TB, n *node.Node) rig {
	s := New(n, Options{Cache: "c", Encoding: encoding.MediaType{Base: encoding.OctetStream}, Log: slog.New(slog.DiscardHandler)})
	tb.Cleanup(s.Close)
	return rig{s, tb}
}

// serve starts a node with no cluster port.
func serve(tb testing.TB, caches string) rig {
	file := filepath.Join(tb.TempDir(), "main.xml")
	if !strings.HasPrefix(caches, "<cache-container") {
		caches = "<cache-container>" + caches + "</cache-container>"
	}
	check(tb, os.WriteFile(file, []byte(caches), 0o600))
	files, err := node.ReadFiles(templates.Inputs{Paths: []string{file}})
	check(tb, err)
	opts := cluster.Options{Name: "blue", Member: raftmeta.Member{Name: "n1"}, Log: slog.New(slog.DiscardHandler)}
	n, err := node.Start(tb.Context(), files, node.Options{Options: opts, Now: time.Now})
	check(tb, err)
	tb.Cleanup(func() { check(tb, n.Close()) })
	return connect(tb, n)
}

// talk is one connection, which brings chunks.
func (r rig) talk(chunks ...string) *conntest.Client {
	client := conntest.New(chunks...)
	conn := clientconn.New(client, nil, clientconn.Limits{MaxRequest: limit})
	r.Serve(context.Background(), conn)
	conn.Flush()
	return client
}

// lines ends each line with CRLF, where the tests write a bar.
func lines(text string) string {
	if text == "" {
		return ""
	}
	return strings.ReplaceAll(text+"|", "|", "\r\n")
}

func (r rig) say(text string) string { return r.talk(lines(text)).String() }

func (r rig) want(text, answer string) {
	r.Helper()
	if got := r.say(text); got != lines(answer) {
		r.Errorf("%.300s\n got %q\nwant %q", text, got, lines(answer))
	}
}

// versionOf returns the last word of the first line that a gets or a gats brings.
func (r rig) versionOf(command string) string {
	line, _, _ := strings.Cut(r.say(command), "\r\n")
	return line[strings.LastIndexByte(line, ' ')+1:]
}

// wantAtEverySplit sends input to an empty cache whole, cut in two at each byte, and a byte at a time.
func (r rig) wantAtEverySplit(input string, verify func(answer string) (problem string)) {
	r.Helper()
	splits := [][]string{nil}
	for cut := range len(input) {
		splits[0] = append(splits[0], input[cut:cut+1])
		splits = append(splits, []string{input[:cut], input[cut:]})
	}
	for _, chunks := range splits {
		check(r, r.clear(r.Context()))
		if problem := verify(r.talk(chunks...).String()); problem != "" {
			r.Fatalf("%.300q in %d chunks, the first of %d bytes:\n%s", input, len(chunks), len(chunks[0]), problem)
		}
	}
}
