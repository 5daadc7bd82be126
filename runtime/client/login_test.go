package client_test

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/client"
	"github.com/gridform/gridform/runtime/internal/security/login/proof"
	"github.com/gridform/gridform/runtime/internal/security/testca"
	"github.com/gridform/gridform/runtime/server"
)

// secured is a node whose connector logs ada in to the realm "users". The endpoint's own realm has no users.
type secured struct {
	t            *testing.T
	dir, address string
	ca           *testca.CA
	own          testca.Cert
}

func startSecured(t *testing.T, encrypted bool, sasl string) *secured {
	s := &secured{t: t, dir: t.TempDir(), ca: testca.New(t, "root")}
	s.own = s.ca.Issue("certified")
	var ssl, trust string
	if encrypted {
		ssl, trust = `<server-identities><ssl><keystore path="node.pem"/><truststore path="trust.pem"/></ssl></server-identities>`, "<truststore-realm/>"
	}
	check(t, os.Mkdir(filepath.Join(s.dir, "conf"), 0o700))
	s.write("node.pem", string(s.ca.Issue("node").PEM()))
	s.write("trust.pem", string(s.ca.CertPEM())+string(s.own.CertPEM()))
	s.write("users.properties", "ada=pencil\n")
	s.write("groups.properties", "")
	s.write("infinispan.xml", `<infinispan><cache-container><local-cache name="c"/></cache-container><server><security><security-realms>
		<security-realm name="port">`+ssl+`</security-realm>
		<security-realm name="users">`+ssl+`<properties-realm><user-properties path="users.properties" plain-text="true"/></properties-realm>`+trust+`</security-realm>
		</security-realms></security><endpoints><endpoint socket-binding="default" security-realm="port">
		<hotrod-connector><authentication security-realm="users"><sasl `+sasl+`/></authentication></hotrod-connector></endpoint></endpoints></server></infinispan>`)
	node, err := server.Start(t.Context(), server.Options{
		Root: s.dir, AuditLog: filepath.Join(s.dir, "audit"), Logger: slog.New(slog.DiscardHandler), Properties: map[string]string{server.PropertyBindPort: "0"},
	})
	check(t, err)
	t.Cleanup(func() { check(t, node.Shutdown(context.Background())) })
	s.address = node.Addresses()[0].String()
	return s
}

func (s *secured) write(name, content string) {
	check(s.t, os.WriteFile(filepath.Join(s.dir, "conf", name), []byte(content), 0o600))
}

func (s *secured) audited(text string) int {
	log, err := os.ReadFile(filepath.Join(s.dir, "audit"))
	check(s.t, err)
	return strings.Count(string(log), text)
}

// use connects, and writes an entry.
func (s *secured) use(opts client.Options) (*client.Cache, error) {
	opts.Servers = []string{s.address}
	c, err := client.Dial(s.t.Context(), opts)
	if err != nil {
		return nil, err
	}
	s.t.Cleanup(func() { check(s.t, c.Close()) })
	return c.Cache("c"), c.Cache("c").Put(s.t.Context(), []byte("k"), nil, client.Expiry{})
}

func (s *secured) want(opts client.Options, problem string) {
	s.t.Helper()
	if _, err := s.use(opts); (err == nil) != (problem == "") || !strings.Contains(fmt.Sprint(err), problem) {
		s.t.Errorf("as %q by %q: got %v, want %q", opts.Username, opts.Mechanism, err, problem)
	}
}

func TestEachMechanism(t *testing.T) {
	t.Parallel()
	s := startSecured(t, true, "")
	s.want(client.Options{TLS: s.ca.Client(), Username: "ada", Password: "pencil"}, "")
	s.want(client.Options{TLS: s.ca.Client(s.own)}, "")
	if s.audited(`"SCRAM-SHA-512"`) != 1 || s.audited(`"EXTERNAL"`) != 1 {
		t.Error("the strongest mechanisms were not chosen")
	}
	for _, m := range proof.SASL()[2:] {
		s.want(client.Options{TLS: s.ca.Client(), Username: "ada", Password: "pencil", Mechanism: m.Name}, "")
	}
	if _, err := s.use(client.Options{TLS: s.ca.Client(), Username: "ada", Password: "wrong"}); !errors.Is(err, client.ErrLogin) || errors.Is(err, client.ErrUnreachable) {
		t.Errorf("a wrong password gives %v", err)
	}
	s.want(client.Options{TLS: s.ca.Client()}, "a login is needed")
	s.want(client.Options{TLS: s.ca.Client(), Token: "t"}, "and the client has [OAUTHBEARER]")
	s.want(client.Options{TLS: &tls.Config{}, Username: "ada"}, "unknown authority")
	s.want(client.Options{Username: "ada", Mechanism: "EXTERNAL"}, "lack its credentials")
	s.want(client.Options{Password: "pencil"}, "needs a Username")
}

// distant is a loopback connection that claims not to be one.
type distant struct{ net.Conn }

func (distant) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1)} }

func TestAPasswordCrossesANetworkInClearOnlyIfAsked(t *testing.T) {
	t.Parallel()
	s, opts := startSecured(t, false, `mechanisms="PLAIN"`), client.Options{Username: "ada", Password: "pencil"}
	s.want(opts, "")
	opts.Dial = func(_ context.Context, network, address string) (net.Conn, error) {
		conn, err := net.Dial(network, address)
		return distant{conn}, err
	}
	if s.want(opts, "in clear"); s.audited("PLAIN") != 1 {
		t.Error("the password was sent")
	}
	opts.Mechanism = "PLAIN"
	s.want(opts, "")
}

func TestAListenerLogsInAndARefusedClientHoldsBack(t *testing.T) {
	t.Parallel()
	s := startSecured(t, false, "")
	c, err := s.use(client.Options{Username: "ada", Password: "pencil"})
	check(t, err)
	heard := make(chan client.Event, 1)
	ctx, cancel := context.WithCancel(t.Context())
	check(t, c.Listen(ctx, client.ListenOptions{CurrentState: true}, func(e client.Event) { heard <- e }))
	is(t, "k")(text((<-heard).Key, nil))
	cancel()

	s.write("users.properties", "ada=changed\n")
	for deadline := time.Now().Add(30 * time.Second); !errors.Is(c.Ping(t.Context()), client.ErrLogin); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the old password still works")
		}
	}
	for range 50 {
		if err := c.Ping(t.Context()); !errors.Is(err, client.ErrLogin) {
			t.Fatal(err)
		}
	}
	s.want(client.Options{Username: "ada", Password: "changed"}, "") // it would be throttled if each had tried
}
