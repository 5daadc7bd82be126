package server

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/security/testca"
)

// tlsRealm has its key in NAME.pem.
func tlsRealm(name, more string) string {
	return `<security-realm name="` + name + `"><server-identities><ssl><keystore path="` + name + `.pem"/>` + more + `</ssl></server-identities></security-realm>`
}

func tlsRealms(realms string) string {
	return `<security><security-realms>` + realms + `</security-realms></security>`
}

const (
	trustsCA    = `<truststore path="ca.pem"/>`
	tlsEndpoint = `<endpoints security-realm="main"/>`
)

func (r *rig) putFile(name string, content []byte) {
	write(r.t, filepath.Join(r.opts.Root, "conf", name), string(content))
}

// prepareTLS gives the realms "main" and "other" certificates of those names.
func prepareTLS(t *testing.T, realms, rest string) (*rig, *testca.CA) {
	r := prepare(t, `<cache-container><local-cache name="c"/></cache-container><server>`+tlsRealms(realms)+rest+`</server>`)
	ca := testca.New(t, "ca")
	r.putFile("ca.pem", ca.CertPEM())
	r.putFile("main.pem", ca.Intermediate("issuer").Issue("main").PEM())
	r.putFile("other.pem", ca.Issue("other").PEM())
	return r, ca
}

func (r *rig) dialTLS(config *tls.Config, text string) *tls.Conn {
	conn := tls.Client(r.dial(""), config)
	_, _ = io.WriteString(conn, text) // reading tells of a failure
	return conn
}

// sayTLS is like say. The answer starts with the name in the server's certificate.
func (r *rig) sayTLS(config *tls.Config, text string) reply {
	conn := r.dialTLS(config, text)
	if !strings.Contains(text, "HTTP") { // net/http takes that for a client that has left
		_ = conn.CloseWrite()
	}
	answer, err := io.ReadAll(conn)
	if err != nil {
		return reply("no answer: " + err.Error())
	}
	return reply(conn.ConnectionState().PeerCertificates[0].Subject.CommonName + ": " + string(answer))
}

func httpsClient(t *testing.T, config *tls.Config, http2 bool) *http.Client {
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: config, ForceAttemptHTTP2: http2}, Timeout: patience}
	t.Cleanup(client.CloseIdleConnections)
	return client
}

// getTLS returns the name in the server's certificate, the status and the protocol.
func (r *rig) getTLS(client *http.Client) reply {
	response, err := client.Get("https://" + r.Addresses()[0].String() + "/rest/v2/caches")
	if err != nil {
		return reply("no answer: " + err.Error())
	}
	defer response.Body.Close()
	if _, err := io.Copy(io.Discard, response.Body); err != nil {
		return reply("no answer: " + err.Error())
	}
	return reply(fmt.Sprint(response.TLS.PeerCertificates[0].Subject.CommonName, ": ", response.StatusCode, " ", response.Proto))
}

func (r *rig) openClients() int {
	r.clients.mu.Lock()
	defer r.clients.mu.Unlock()
	return len(r.clients.open)
}

func TestProtocolsShareATLSPort(t *testing.T) {
	t.Parallel()
	r, ca := prepareTLS(t, tlsRealm("main", ""), tlsEndpoint)
	r.start()
	for _, http2 := range []bool{false, true} {
		client := httpsClient(t, ca.Client(), http2)
		r.getTLS(client).want(t, map[bool]string{false: "main: 200 HTTP/1.1", true: "main: 200 HTTP/2.0"}[http2])
		client.CloseIdleConnections()
	}
	r.sayTLS(ca.Client(), "version\r\n").want(t, "main: VERSION ")
	r.sayTLS(ca.Client(), hotRodPing).want(t, "main: \xa1\x01\x18")
	named := ca.Client()
	named.NextProtos = []string{"HR"}
	r.sayTLS(named, hotRodPing).want(t, "main: \xa1\x01\x18")

	r.say(0, httpRequest).want(t, "HTTP/1.1 400", "the rest-connector on this port speaks only TLS")
	r.say(0, "get k\r\n").want(t, "SERVER_ERROR", "speaks only TLS")
	r.say(0, binaryNoop).want(t, "\x81", "speaks only TLS")
	r.say(0, hotRodPing).want(t, "\xa1\x00\x50", "speaks only TLS")
	r.sayTLS(testca.New(t, "stranger").Client(), httpRequest).want(t, "no answer", "unknown authority")
	await(t, "the connections to be counted out", func() bool { return r.openClients() == 0 })
}

func TestTLSIsForEachConnector(t *testing.T) {
	t.Parallel()
	r, ca := prepareTLS(t, tlsRealm("main", ""), `<endpoints><rest-connector/><memcached-connector security-realm="main"/></endpoints>`)
	r.start().say(0, httpRequest).want(t, "HTTP/1.1 200")
	r.sayTLS(ca.Client(), httpRequest).want(t, "main: HTTP/1.1 400", "does not use TLS")
	r.getTLS(httpsClient(t, ca.Client(), true)).want(t, "main: 400")
	r.say(0, "version\r\n").want(t, "SERVER_ERROR", "speaks only TLS")
	r.sayTLS(ca.Client(), "version\r\n").want(t, "main: VERSION")
	serve(t, "").getTLS(httpsClient(t, ca.Client(), true)).want(t, "no answer", "HTTP response to HTTPS client")
}

func TestFilterAppliesToHTTP2(t *testing.T) {
	t.Parallel()
	r, ca := prepareTLS(t, tlsRealm("main", ""), `<endpoints security-realm="main"><memcached-connector/>
		<rest-connector><ip-filter><reject from="/0"/></ip-filter></rest-connector></endpoints>`)
	r.start().getTLS(httpsClient(t, ca.Client(), true)).want(t, "no answer")
	r.sayTLS(ca.Client(), "version\r\n").want(t, "main: VERSION")
}

func TestTLSThatCannotBeServedIsRefused(t *testing.T) {
	t.Parallel()
	for endpoints, want := range map[string]string{
		`<endpoints security-realm="mian"/>`:                                                                       `no security-realm named "mian"`,
		`<endpoints require-ssl-client-auth="true"/>`:                                                              "need a security-realm with a keystore",
		`<endpoints><rest-connector><encryption security-realm="bare"/></rest-connector></endpoints>`:              `"bare" has none`,
		`<endpoints security-realm="main" require-ssl-client-auth="true"/>`:                                        "needs a truststore",
		`<endpoints security-realm="main"><rest-connector/><hotrod-connector security-realm="other"/></endpoints>`: "share one TLS handshake",
	} {
		r, _ := prepareTLS(t, tlsRealm("main", "")+tlsRealm("other", "")+`<security-realm name="bare"/>`, endpoints)
		_, err := Start(t.Context(), r.opts)
		reply(fmt.Sprint(err)).want(t, "", want)
	}
	r, _ := prepareTLS(t, tlsRealm("main", `<engine enabled-ciphersuites-tls13="TLS_AES_256_GCM_SHA384"/>`), tlsEndpoint)
	_, err := Start(t.Context(), r.opts)
	reply(fmt.Sprint(err)).want(t, "", "enabled-ciphersuites-tls13 is not supported")
}

func TestClientCertificates(t *testing.T) {
	t.Parallel()
	for endpoints, without := range map[string]string{
		tlsEndpoint: "main: 200",
		`<endpoints security-realm="main" require-ssl-client-auth="true"/>`:                                                          "no answer",
		`<endpoints security-realm="main"><rest-connector><encryption require-ssl-client-auth="true"/></rest-connector></endpoints>`: "no answer",
	} {
		r, ca := prepareTLS(t, tlsRealm("main", trustsCA), endpoints)
		r.start().getTLS(httpsClient(t, ca.Client(), false)).want(t, without)
		r.getTLS(httpsClient(t, ca.Client(ca.Issue("ann")), true)).want(t, "main: 200")
		r.sayTLS(ca.Client(ca.Issue("old", func(c *x509.Certificate) { c.NotAfter = time.Now().Add(-time.Hour) })), httpRequest).want(t, "no answer", "expired")
		next := testca.New(t, "next")
		r.sayTLS(ca.Client(next.Issue("bob")), httpRequest).want(t, "no answer", "unknown certificate authority")

		r.putFile("ca.pem", next.CertPEM())
		await(t, "the reload", func() bool { return strings.Contains(r.log.String(), "kind=truststore") })
		r.sayTLS(ca.Client(next.Issue("bob")), httpRequest).want(t, "main: HTTP/1.1 200")
		r.sayTLS(ca.Client(ca.Issue("ann")), httpRequest).want(t, "no answer")
	}
}

func TestSNIChoosesTheRealm(t *testing.T) {
	t.Parallel()
	r, ca := prepareTLS(t, tlsRealm("main", trustsCA)+tlsRealm("other", ""), `<endpoints><hotrod-connector>
		<encryption security-realm="main" require-ssl-client-auth="true"><sni host-name="Shop.test" security-realm="other"/>
		<sni host-name="*.eu.test" security-realm="other"/><sni host-name="own.eu.test"/></encryption></hotrod-connector></endpoints>`)
	r.start()
	for host, want := range map[string]string{"shop.TEST": "other", "a.eu.test": "other", "own.eu.test": "main", "a.b.eu.test": "main", "": "main"} {
		config := ca.Client(ca.Issue("ann"))
		config.ServerName, config.InsecureSkipVerify = host, true
		r.sayTLS(config, hotRodPing).want(t, want+": \xa1")
		config = config.Clone()
		config.GetClientCertificate = nil
		r.sayTLS(config, hotRodPing).want(t, "no answer", "certificate required")
	}
}

func TestEngineLimitsTheHandshake(t *testing.T) {
	t.Parallel()
	const cbc, gcm = tls.TLS_ECDHE_ECDSA_WITH_AES_256_CBC_SHA, tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256
	for _, tc := range []struct {
		engine        string
		newest, suite uint16
		want          string
	}{
		{``, tls.VersionTLS12, gcm, "main: 200 HTTP/2.0"},
		{`enabled-protocols="TLSv1.1 TLSv1.2"`, tls.VersionTLS11, cbc, "no answer"},
		{`enabled-protocols="TLSv1.3"`, tls.VersionTLS12, gcm, "no answer"},
		{`enabled-protocols="TLSv1.2" enabled-ciphersuites="AES256"`, tls.VersionTLS13, gcm, "no answer"},
		{`enabled-protocols="TLSv1.2" enabled-ciphersuites="AES256"`, tls.VersionTLS13, cbc, "main: 200 HTTP/1.1"},
		{`enabled-ciphersuites="DHE-RSA-AES128-GCM-SHA256"`, tls.VersionTLS12, gcm, "no answer"},
		{`enabled-ciphersuites="DHE-RSA-AES128-GCM-SHA256"`, tls.VersionTLS13, gcm, "main: 200"},
	} {
		r, ca := prepareTLS(t, tlsRealm("main", "<engine "+tc.engine+"/>"), tlsEndpoint)
		config := ca.Client()
		config.MinVersion, config.MaxVersion, config.CipherSuites = tls.VersionTLS10, tc.newest, []uint16{tc.suite}
		r.start().getTLS(httpsClient(t, config, true)).want(t, tc.want)
	}
}

func TestStalledHandshakeIsEnded(t *testing.T) {
	t.Parallel()
	r, _ := prepareTLS(t, tlsRealm("main", ""), tlsEndpoint)
	r.opts.RequestTimeout = 20 * time.Millisecond
	hearEnd(t, r.start().dial("\x16\x03\x01"), "")
}

func TestShutdownDrainsTLSClients(t *testing.T) {
	t.Parallel()
	r, ca := prepareTLS(t, tlsRealm("main", ""), tlsEndpoint)
	r.start().getTLS(httpsClient(t, ca.Client(), true)).want(t, "main: 200")
	r.getTLS(httpsClient(t, ca.Client(), false)).want(t, "main: 200")
	shaking, silent := r.dial("\x16\x03\x01"), r.dialTLS(ca.Client(), "")
	idle, finishing := r.dialTLS(ca.Client(), "get k\r\n"), r.dialTLS(ca.Client(), "get k\r\nset k 0 0 5\r\nva")
	hear(t, idle, "END\r\n")
	hear(t, finishing, "END\r\n")
	stopped := make(chan error, 1)
	go func() { stopped <- r.Shutdown(context.Background()) }()
	for _, conn := range []net.Conn{shaking, silent, idle} {
		hearEnd(t, conn, "")
	}
	tell(t, finishing, "lue\r\n")
	hearEnd(t, finishing, "STORED\r\n")
	if check(t, <-stopped); strings.Contains(r.log.String(), "have not finished") {
		t.Error("a connection had to be cut off")
	}
}

func TestCertificateIsRotatedUnderLoad(t *testing.T) {
	t.Parallel()
	r, ca := prepareTLS(t, tlsRealm("main", ""), tlsEndpoint)
	r.start()
	var load sync.WaitGroup
	var done atomic.Bool
	var newest atomic.Value // the reply to the last new connection
	defer load.Wait()
	defer done.Store(true)
	kept := r.dialTLS(ca.Client(), "")
	for i := range 3 { // a connection for each request, then one of HTTP/1.1 and one of HTTP/2 for all
		client := httpsClient(t, ca.Client(), i == 2)
		load.Go(func() {
			for !done.Load() && !t.Failed() {
				got := r.getTLS(client)
				if got.want(t, "", ": 200"); i == 0 {
					newest.Store(got)
					client.CloseIdleConnections()
				}
			}
		})
	}
	for round := 1; round <= 3; round++ {
		name := fmt.Sprint("round ", round)
		whole := ca.Issue(name).PEM()
		r.putFile("main.pem", whole[:len(whole)-100])
		await(t, "half a file to be refused", func() bool { return strings.Count(r.log.String(), "cut short") >= round })
		r.putFile("main.pem", whole)
		await(t, name, func() bool { return t.Failed() || strings.HasPrefix(fmt.Sprint(newest.Load()), name) })
		tell(t, kept, "get k\r\n")
		hear(t, kept, "END\r\n")
	}
}
