//go:build conformance

// Package tls_test checks gridform's keys against keytool, openssl and curl.
package tls_test

import (
	"context"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/server"
)

// rig is a server root, in whose conf/ the programs run.
type rig struct {
	*testing.T
	root string
}

func newRig(t *testing.T) rig {
	t.Parallel()
	r := rig{t, t.TempDir()}
	r.check(os.Mkdir(r.path(""), 0o700))
	return r
}

func (r rig) path(name string) string { return filepath.Join(r.root, "conf", name) }

func (r rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r rig) try(line, input string) (string, error) {
	args := strings.Fields(line)
	cmd := exec.CommandContext(r.Context(), args[0], args[1:]...)
	cmd.Dir, cmd.Stdin = r.path(""), strings.NewReader(input)
	output, err := cmd.CombinedOutput()
	return string(output), err
}

func (r rig) run(line string, input ...string) string {
	r.Helper()
	output, err := r.try(line, strings.Join(input, "\n"))
	if err != nil {
		r.Fatalf("%s: %v\n%s", line, err, output)
	}
	return output
}

func (r rig) want(got, want string) {
	r.Helper()
	if !strings.Contains(got, want) {
		r.Errorf("want %q in:\n%s", want, got)
	}
}

func (r rig) start(stores, ssl, endpoint string) (*server.Server, error) {
	r.check(os.WriteFile(r.path("infinispan.xml"), []byte(`<infinispan><server><security><credential-stores>`+stores+`</credential-stores><security-realms>
		<security-realm name="r"><server-identities><ssl>`+ssl+`</ssl></server-identities></security-realm></security-realms></security>
		<endpoints security-realm="r" `+endpoint+`/></server></infinispan>`), 0o600))
	return server.Start(r.Context(), server.Options{Root: r.root, Properties: map[string]string{server.PropertyBindPort: "0"}, Logger: slog.New(slog.DiscardHandler)})
}

// serve returns the start of a curl command that prints the status and the version of HTTP.
func (r rig) serve(stores, ssl, endpoint string) string {
	r.Helper()
	s, err := r.start(stores, ssl, endpoint)
	r.check(err)
	r.Cleanup(func() { r.check(s.Shutdown(context.Background())) })
	_, port, _ := net.SplitHostPort(s.Addresses()[0].String())
	return "curl -sS4 --noproxy * -m 20 -w %{http_code}/%{http_version} https://localhost:" + port + "/rest/v2/caches "
}

const (
	request = "openssl req -x509 -days 2 -noenc -subj /CN=localhost -addext subjectAltName=DNS:localhost "
	p256    = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 "
	keytool = "keytool -J-XX:TieredStopAtLevel=1 -noprompt -storepass changeme "
)

func TestWhatOpenSSLWrites(t *testing.T) {
	r := newRig(t)
	r.run("openssl req -x509 -days 2 -noenc -subj /CN=ca " + p256 + "-keyout ca.key -out ca.crt")
	for name, key := range map[string]string{"ec": p256, "rsa": "-newkey rsa:2048 ", "ed": "-newkey ed25519 "} {
		r.run(request + key + "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:false -keyout " + name + ".key -out " + name + ".crt")
	}
	r.run("openssl pkcs12 -export -nokeys -in ca.crt -passout pass:changeme -out trust.p12")
	for key, options := range map[string][]string{
		"ec":  {"", "-legacy", "-legacy -certpbe PBE-SHA1-RC2-128", "-keypbe NONE -certpbe NONE -nomac", "-keypbe AES-128-CBC -certpbe DES-EDE3-CBC -macalg sha512"},
		"rsa": {"-nomaciter -macalg sha384"},
		"ed":  {""},
	} {
		for _, option := range options {
			r.run("openssl pkcs12 -export -name web -certfile ca.crt -passout pass:pässword -out k.p12 -inkey " + key + ".key -in " + key + ".crt " + option)
			one := rig{t, t.TempDir()}
			r.check(os.Mkdir(one.path(""), 0o700))
			r.check(os.Rename(r.path("k.p12"), one.path("k.p12")))
			r.want(r.run(one.serve("", `<keystore path="k.p12" password="pässword" alias="web"/>`, "")+"--cacert ca.crt"), "200/2")
		}
	}

	pem := r.run("openssl pkcs8 -topk8 -in ec.key -passout pass:changeme") + r.run("openssl x509 -text -in ec.crt")
	r.check(os.WriteFile(r.path("k.pem"), []byte(pem), 0o600))
	curl := r.serve("", `<keystore path="k.pem" password="changeme"/><truststore path="trust.p12" password="changeme"/>`, `require-ssl-client-auth="true"`) + "--cacert ca.crt "
	for options, want := range map[string]string{"--http2": "200/2", "--http1.1": "200/1.1", "--http1.0": "200/1", "--tls-max 1.2": "200/2"} {
		r.want(r.run(curl+"--cert rsa.crt --key rsa.key "+options), want)
	}
	if output, err := r.try(curl, ""); err == nil {
		t.Errorf("with no certificate: %s", output)
	}
	r.want(r.run(strings.Replace(curl, "https", "http", 1)), "speaks only TLS")
}

func TestWhatKeytoolWrites(t *testing.T) {
	r := newRig(t)
	const generate = keytool + "-genkeypair -keyalg EC -dname CN=localhost -ext san=dns:localhost "
	r.run(generate + "-keystore old.jks -storetype JKS -keypass changeme -alias web")
	if _, err := r.start("", `<keystore path="old.jks" password="changeme"/>`, ""); err == nil {
		t.Fatal("JKS was read")
	} else {
		_, advice, _ := strings.Cut(err.Error(), "convert it with: ")
		r.run(generate + "-keystore NEW.p12 -alias first")
		r.run(strings.Replace(advice, "OLD", "old.jks", 1) + " -srcstorepass changeme -deststorepass changeme")
	}
	r.run(keytool + "-exportcert -rfc -keystore NEW.p12 -alias web -file web.crt")
	r.run(request + p256 + "-keyout client.key -out client.crt")
	r.run(keytool + "-importcert -keystore trust.p12 -alias client -file client.crt")
	r.run(keytool+"-importpass -keystore s.pfx -alias Stores", "changeme", "")
	curl := r.serve(`<credential-store name="s" path="s.pfx"><clear-text-credential clear-text="changeme"/></credential-store>`,
		`<keystore path="NEW.p12" alias="web"><credential-reference store="s" alias="stores"/></keystore><truststore path="trust.p12" password="changeme"/>`,
		`require-ssl-client-auth="true"`)
	r.want(r.run(curl+"--cacert web.crt --cert client.crt --key client.key"), "200/2")
}

func TestWhatGridformWrites(t *testing.T) {
	r := newRig(t)
	curl := r.serve("", `<keystore path="k.p12" password="changeme" alias="web" generate-self-signed-certificate-host="localhost"/>`, "")
	r.run("openssl pkcs12 -in k.p12 -passin pass:changeme -nokeys -out web.crt")
	r.want(r.run(curl+"--cacert web.crt"), "200/2")
	r.want(r.run(keytool+"-certreq -keystore k.p12 -alias web"), "CERTIFICATE REQUEST")

	// Copying an entry makes keytool decrypt it.
	r.check(server.CredentialStore{Root: r.root, Password: "changeme"}.Add("db", "changeme"))
	r.want(r.run(keytool+"-importkeystore -srckeystore credentials.pfx -srcstorepass changeme -destkeystore copy.pfx"), "1 entries successfully imported")
	r.check(os.Remove(r.path("credentials.pfx")))
	other := rig{t, t.TempDir()}
	r.check(os.Mkdir(other.path(""), 0o700))
	curl = other.serve(`<credential-store name="s" path="`+r.path("copy.pfx")+`"><clear-text-credential clear-text="changeme"/></credential-store>`,
		`<keystore path="`+r.path("k.p12")+`"><credential-reference alias="db"/></keystore>`, "")
	r.want(r.run(curl+"--cacert web.crt"), "200/2")
}
