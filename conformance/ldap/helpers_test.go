//go:build conformance && unix

// Package ldap logs in to gridform as the users of a real OpenLDAP server.
package ldap

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/gridform/gridform/conformance/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// directory is a slapd on loopback, with the entries in testdata.
type directory struct {
	*harness.Cluster
	dir string
	// plain and secure are its addresses. Nothing listens on closed.
	plain, secure, closed string
	process               *exec.Cmd
	// stores is the <credential-stores> of the nodes.
	stores string
}

func startDirectory(t *testing.T) *directory {
	t.Parallel()
	d := &directory{Cluster: harness.New(t), dir: t.TempDir()}
	d.Check(os.CopyFS(d.dir, os.DirFS("testdata")))
	installed, err := exec.LookPath("slapd")
	d.Check(err)
	// Ubuntu's AppArmor profile holds the installed program to the service's own directories.
	d.run("cp", installed, "slapd")
	d.run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", "key.pem", "-out", "cert.pem",
		"-subj", "/CN=directory", "-addext", "subjectAltName=IP:127.0.0.1")
	d.run("./slapd", "-T", "add", "-f", "slapd.conf", "-l", "directory.ldif")
	var probes []net.Listener
	for _, address := range []*string{&d.plain, &d.secure, &d.closed} {
		probe, err := net.Listen("tcp", "127.0.0.1:0")
		d.Check(err)
		*address, probes = probe.Addr().String(), append(probes, probe)
	}
	for _, probe := range probes {
		d.Check(probe.Close())
	}
	d.start()
	t.Cleanup(d.stop)
	return d
}

func (d *directory) run(name string, args ...string) {
	cmd := exec.CommandContext(d.Context(), name, args...)
	cmd.Dir, cmd.Stdin = d.dir, strings.NewReader("reads\n") // for keytool
	if output, err := cmd.CombinedOutput(); err != nil {
		d.Fatalf("%s: %v\n%s", name, err, output)
	}
}

// start begins a new log, with each connection and the arguments of each search.
func (d *directory) start() {
	log, err := os.Create(filepath.Join(d.dir, "log"))
	d.Check(err)
	d.process = exec.Command("./slapd", "-f", "slapd.conf", "-d", "stats,args", "-h", "ldap://"+d.plain+" ldaps://"+d.secure)
	d.process.Dir, d.process.Stderr = d.dir, log
	d.Check(errors.Join(d.process.Start(), log.Close()))
	d.Eventually("slapd to listen", func() bool { return d.logged("slapd starting") > 0 })
	d.edit(func(*ldap.Conn) error { return nil })
}

func (d *directory) stop() {
	_ = d.process.Process.Kill() // it may have been stopped
	_ = d.process.Wait()
}

func (d *directory) logged(text string) int {
	log, err := os.ReadFile(filepath.Join(d.dir, "log"))
	d.Check(err)
	return strings.Count(string(log), text)
}

func (d *directory) edit(change func(*ldap.Conn) error) {
	var conn *ldap.Conn
	d.Eventually("slapd to accept", func() bool {
		var err error
		conn, err = ldap.DialURL("ldap://" + d.plain)
		return err == nil
	})
	defer conn.Close()
	d.Check(conn.Bind("cn=root,o=t", "root"))
	d.Check(change(conn))
}

// realm returns an <ldap-realm>. It has the usual url and credential, unless it is given its own.
func (d *directory) realm(attributes, content string) string {
	if !strings.Contains(attributes, "url=") {
		attributes += ` url="ldap://` + d.plain + `"`
	}
	if !strings.Contains(attributes+content, "credential") {
		attributes += ` credential="reads"`
	}
	return `<ldap-realm principal="cn=reader,o=t" ` + attributes + `>` + content + `</ldap-realm>`
}

// people returns an <identity-mapping>.
func people(attributes, content string) string {
	return `<identity-mapping search-dn="ou=people,o=t" rdn-identifier="uid" ` + attributes + `>` + content + `</identity-mapping>`
}

// server is a node that takes logins from a realm. It also has the realm "tls", which trusts the directory.
type server struct {
	*harness.Node
	d       *directory
	content string
}

func (d *directory) serve(attributes, content string) server {
	n := d.Add(1, fmt.Sprintf(`<infinispan><cache-container><local-cache name="c"/></cache-container><server><security>%s<security-realms>
		<security-realm name="tls"><server-identities><ssl><truststore path="%s/cert.pem"/></ssl></server-identities></security-realm>
		<security-realm name="default" %s>%s</security-realm></security-realms></security>
		<endpoints security-realm="default"/></server></infinispan>`, d.stores, d.dir, attributes, content))[0]
	d.Nodes = []*harness.Node{n} // each is a cluster of its own
	harness.Launch(n)
	d.Eventually("the node to be ready", func() bool { _, err := n.Do("GET /health/ready"); return err == nil })
	return server{n, d, content}
}

func (s server) stop() { harness.Kill(s.Node) }

// login returns "name[groups]", or the status of a refusal.
func (s server) login(name, password string) string {
	header := http.Header{"Authorization": {"Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+password))}}
	body, _, err := s.Send(s.d.Context(), "GET security/user/acl", header)
	if refusal, ok := errors.AsType[*harness.StatusError](err); ok {
		return fmt.Sprint(refusal.Status)
	}
	s.d.Check(err)
	var acl struct{ Subject []struct{ Name string } }
	s.d.Check(json.Unmarshal([]byte(body), &acl))
	var names []string
	for _, principal := range acl.Subject {
		names = append(names, principal.Name)
	}
	return fmt.Sprint(names[0], slices.Sorted(slices.Values(names[1:])))
}

// expect takes a name, a password and an outcome, again and again.
func (s server) expect(logins ...string) server {
	s.d.Helper()
	for login := range slices.Chunk(logins, 3) {
		if got := s.login(login[0], login[1]); got != login[2] {
			s.d.Errorf("%q with %q is %s, want %s, in %s", login[0], login[1], got, login[2], s.content)
		}
	}
	return s
}
