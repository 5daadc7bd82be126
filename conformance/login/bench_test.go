//go:build conformance && unix

package login

import (
	"bufio"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/gridform/gridform/conformance/internal/harness"
)

const (
	target      = "/rest/v2/caches/c/k"
	connections = 16
	requests    = 250 // of each connection, in one turn
)

// BenchmarkREST reads one entry from an open node, and from one with logins and roles. The
// kinds take short turns, so that they meet the same noise. The ratios are medians of the rounds.
func BenchmarkREST(b *testing.B) {
	const cache = `<local-cache name="c"/>`
	open := harness.New(b).Start(1, cache)[0]
	c := harness.New(b)
	secured := c.Add(1, `<infinispan><cache-container><security><authorization/></security>`+cache+`</cache-container><server>
		<security><security-realms><security-realm name="default"><properties-realm/></security-realm></security-realms></security>
		<endpoints socket-binding="default" security-realm="default"/></server></infinispan>`)[0]
	c.AddUsers(secured)
	c.Restart(secured)
	open.Must("PUT caches/c/k value")
	secured.Must("PUT caches/c/k value")

	basic := "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(admin)) + "\r\n"
	var rates, basics, digests []float64
	for b.Loop() {
		base := turn(c, open, func(int) string { return "" })
		rates = append(rates, base)
		basics = append(basics, turn(c, secured, func(int) string { return basic })/base)
		digests = append(digests, turn(c, secured, digester(c, secured))/base)
	}
	for unit, figures := range map[string][]float64{"open-requests/s": rates, "basic/open": basics, "digest/open": digests} {
		slices.Sort(figures)
		b.ReportMetric(figures[len(figures)/2], unit)
	}
}

// digester answers one challenge for each connection. Requests are numbered across the connections.
func digester(c *harness.Cluster, n *harness.Node) func(int) string {
	var nonces []string
	for range connections {
		response, err := http.Get(n.URL() + target)
		c.Check(err)
		c.Check(response.Body.Close())
		nonces = append(nonces, regexp.MustCompile(`nonce="(.*?)"`).FindStringSubmatch(response.Header.Get("WWW-Authenticate"))[1])
	}
	secret, request := sha256.Sum256([]byte("admin:default:"+harness.Password)), sha256.Sum256([]byte("GET:"+target))
	return func(i int) string {
		nonce, count := nonces[i/requests], i%requests+1
		return fmt.Sprintf(`Authorization: Digest username="admin", realm="default", nonce=%q, uri=%q, algorithm=SHA-256, qop=auth, nc=%08x, cnonce="c", response="%x"`+"\r\n",
			nonce, target, count, sha256.Sum256(fmt.Appendf(nil, "%x:%s:%08x:c:auth:%x", secret, nonce, count, request)))
	}
}

// turn returns requests a second. They are written out beforehand, so that the time is the server's as far as may be.
func turn(c *harness.Cluster, n *harness.Node, header func(int) string) float64 {
	var clients []func()
	for i := range connections {
		conn, err := net.Dial("tcp", n.REST.String())
		c.Check(err)
		var texts [][]byte
		for j := range requests {
			texts = append(texts, []byte("GET "+target+" HTTP/1.1\r\nHost: "+n.REST.String()+"\r\n"+header(i*requests+j)+"\r\n"))
		}
		clients = append(clients, func() {
			if err := ask(conn, texts); err != nil {
				c.Error(err)
			}
		})
	}
	runtime.GC() // or the turn pays for the garbage of writing them, of which Digest makes the most
	var running sync.WaitGroup
	began := time.Now()
	for _, client := range clients {
		running.Go(client)
	}
	running.Wait()
	return connections * requests / time.Since(began).Seconds()
}

func ask(conn net.Conn, texts [][]byte) error {
	defer conn.Close()
	replies := bufio.NewReader(conn)
	for _, text := range texts {
		if _, err := conn.Write(text); err != nil {
			return err
		}
		response, err := http.ReadResponse(replies, nil)
		if err != nil {
			return err
		}
		_, err = io.Copy(io.Discard, response.Body)
		if _ = response.Body.Close(); err != nil {
			return err
		} else if response.StatusCode != http.StatusOK {
			return &harness.StatusError{Status: response.StatusCode}
		}
	}
	return nil
}
