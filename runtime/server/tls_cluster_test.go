package server

import (
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/runtime/internal/security/keys"
	"github.com/gridform/gridform/runtime/internal/security/testca"
)

// preparePeer makes a node with a realm if it is given a certificate.
func preparePeer(t *testing.T, name string, own, trusted []byte, seeds ...string) *rig {
	transport, server := `<transport/>`, ""
	if own != nil {
		transport, server = `<transport security-realm="peers"/>`, `<server>`+tlsRealms(tlsRealm("peers", trustsCA))+`</server>`
	}
	r := prepare(t, `<cache-container>`+transport+`<replicated-cache name="c"/></cache-container>`+server)
	r.putFile("peers.pem", own)
	r.putFile("ca.pem", trusted)
	r.opts.Properties[PropertyNodeName], r.opts.Join = name, seeds
	return r
}

// overhear has a node tell its peers of a proxy's address in place of its own, starts it, and returns what passes.
// They must have one port. The proxy chooses it on the address that other tests use, since it may be taken only there.
func (r *rig) overhear() *logBuffer {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(r.t, err)
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	r.opts.Properties[PropertyClusterAddress], r.opts.Properties["jgroups.external_addr"] = "127.0.0.2:"+port, "127.0.0.1"
	var running sync.WaitGroup
	heard := new(logBuffer)
	relay := func(to, from net.Conn) {
		_, _ = io.Copy(to, io.TeeReader(from, heard)) // either end may close it
		_ = to.Close()
	}
	running.Go(func() {
		for in, err := listener.Accept(); err == nil; in, err = listener.Accept() {
			if out, err := net.Dial("tcp", "127.0.0.2:"+port); err != nil {
				_ = in.Close()
			} else {
				running.Go(func() { relay(in, out) })
				running.Go(func() { relay(out, in) })
			}
		}
	})
	r.t.Cleanup(func() {
		check(r.t, listener.Close())
		running.Wait()
	})
	r.start()
	return heard
}

func TestOnlyTrustedNodesJoinOrRead(t *testing.T) {
	t.Parallel()
	const value = "the value that nobody else may see"
	ca, rogue := testca.New(t, "ca"), testca.New(t, "rogue")
	peer := func(t *testing.T, kind, name string, seeds ...string) *rig {
		if kind == "realm" {
			return preparePeer(t, name, ca.Issue(name).PEM(), ca.CertPEM(), seeds...)
		}
		r := preparePeer(t, name, nil, nil, seeds...)
		if kind != "nothing" {
			r.putFile("key", []byte(kind+" of enough bytes"))
			r.opts.ClusterKeyFile = "key"
		}
		return r
	}
	for _, kind := range []string{"nothing", "key", "realm"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			a := peer(t, kind, "a")
			heard, seed := a.overhear(), a.node.Cluster().Member().Address
			b := peer(t, kind, "b", seed).start()
			a.awaitPeer()
			b.send(0, "PUT /rest/v2/caches/c/k", value).want(t, "204")
			a.do("GET /rest/v2/caches/c/k").want(t, "200", value)
			if bytes := heard.String(); strings.Contains(bytes, value) != (kind == "nothing") || !strings.Contains(bytes, "GRDF") {
				t.Errorf("the proxy saw %d bytes, and the value %d times", len(bytes), strings.Count(bytes, value))
			}
			forClients := func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth} }
			strangers := map[string]map[string]*rig{
				"nothing": {"this node's transport has a security realm": peer(t, "realm", "x", seed)},
				"key":     {"do not have the same cluster key": peer(t, "another key", "x", seed)},
				"realm": {
					"does not accept this one's certificate or TLS settings": preparePeer(t, "x", rogue.Issue("x").PEM(), ca.CertPEM(), seed),
					"does not accept this one's certificate":                 preparePeer(t, "x", ca.Issue("x", forClients).PEM(), ca.CertPEM(), seed),
					"does not trust the other's certificate":                 preparePeer(t, "x", ca.Issue("x").PEM(), rogue.CertPEM(), seed),
					"the other node's transport has a security realm":        peer(t, "key", "x", seed),
				},
			}
			for want, stranger := range strangers[kind] {
				_, err := Start(t.Context(), stranger.opts)
				reply(fmt.Sprint(err)).want(t, "", want)
			}
			a.do("GET /rest/v2/container/health").want(t, "200", `"node_names":["a","b"]`)
		})
	}
}

func TestNodesFollowTheirCertificates(t *testing.T) {
	t.Parallel()
	old, next := testca.New(t, "old"), testca.New(t, "next")
	a := preparePeer(t, "a", old.Issue("a").PEM(), old.CertPEM()).start()
	a.send(0, "PUT /rest/v2/caches/c/k", "v").want(t, "204")
	a.putFile("peers.pem", next.Issue("a").PEM())
	a.putFile("ca.pem", next.CertPEM())
	await(t, "both reloads", func() bool { return strings.Count(a.log.String(), "msg=reloaded kind=") == 2 })

	b := preparePeer(t, "b", next.Issue("b").PEM(), next.CertPEM())
	g, err := grid.Open(t.Context(), grid.Options{
		Files: []string{b.file}, Properties: b.opts.Properties, Join: []string{a.node.Cluster().Member().Address}, Logger: b.opts.Logger,
	})
	check(t, err)
	a.awaitPeer()
	a.do("GET /rest/v2/container/health").want(t, "200", `"node_names":["a","b"]`)
	check(t, g.Close())
}

func TestARealmStandsInForTheClusterKey(t *testing.T) {
	t.Parallel()
	ca := testca.New(t, "ca")
	r := preparePeer(t, "a", ca.Issue("a").PEM(), ca.CertPEM())
	r.opts.Properties[PropertyClusterAddress], r.opts.Properties["jgroups.external_addr"] = "0.0.0.0", "127.0.0.1"
	files, err := readFiles(r.opts)
	check(t, err)
	k, err := keys.Open(files.Settings.Find("server.security"), securityEnv(files, r.opts))
	check(t, err)
	if member, err := memberOf(t.Context(), files, k, r.opts); err != nil || member.Transport.TLS == nil { // this opens no port
		t.Errorf("off loopback: %v", err)
	}
	r.opts.ClusterKeyFile = "ca.pem"
	_, err = memberOf(t.Context(), files, k, r.opts)
	reply(fmt.Sprint(err)).want(t, "", "use one of them")
}

// The database is a listener that asks for the password in clear, as PostgreSQL may.
func TestDataSourceTakesAStoredPassword(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	var heard logBuffer
	var running sync.WaitGroup
	defer running.Wait()
	defer listener.Close()
	running.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			message := make([]byte, 1024)
			_, _ = conn.Read(message) // what is heard shows any failure
			_, _ = io.WriteString(conn, "R\x00\x00\x00\x08\x00\x00\x00\x03")
			n, _ := conn.Read(message)
			_, _ = heard.Write(message[:n])
			_ = conn.Close()
		}
	})
	r := prepare(t, `<cache-container><local-cache name="c"><persistence connection-attempts="1"><table-jdbc-store table-name="t"><data-source jndi-url="j"/>
		</table-jdbc-store></persistence></local-cache></cache-container><server><security><credential-stores><credential-store name="s" path="s.pfx">
		<clear-text-credential clear-text="outer"/></credential-store></credential-stores></security><data-sources><data-source name="ds" jndi-name="j">
		<connection-factory driver="any" username="u" url="jdbc:postgresql://`+listener.Addr().String()+`/db?sslmode=disable">
		<credential-reference store="s" alias="db"/></connection-factory></data-source></data-sources></server>`)
	check(t, keys.Credentials{Path: filepath.Join(r.opts.Root, "conf", "s.pfx"), Password: "outer"}.Add("db", "s3cret"))
	r.start()
	await(t, "the password", func() bool { return strings.Contains(heard.String(), "s3cret\x00") })
	if strings.Contains(r.log.String(), "s3cret") {
		t.Error("the password is in the log")
	}
}
