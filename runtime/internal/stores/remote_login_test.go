package stores_test

import (
	"context"
	"crypto/x509"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/runtime/internal/security/keys/pkcs12"
	"github.com/gridform/gridform/runtime/internal/security/testca"
	"github.com/gridform/gridform/runtime/server"
)

func TestRemoteStoreLogsIn(t *testing.T) {
	dir, ca := t.TempDir(), testca.New(t, "root")
	own := ca.Issue("near")
	entries := func(alias string, c testca.Cert) []pkcs12.Entry {
		key, err := x509.MarshalPKCS8PrivateKey(c.PrivateKey)
		must(t, err)
		return pkcs12.NewKey(alias, key, c.Certificate.Certificate, "secret")
	}
	for name, content := range map[string][]byte{
		"node.pem": ca.Issue("node").PEM(), "trust.pem": own.CertPEM(), "ca.pem": ca.CertPEM(), "users": []byte("ada=p@ss/?\n"), "groups": nil,
		"own.p12": pkcs12.Encode(slices.Concat(entries("other", testca.New(t, "other").Issue("other")), entries("own", own)), "secret"),
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	s, err := server.Start(t.Context(), server.Options{
		Root: t.TempDir(), Logger: slog.New(slog.DiscardHandler), Properties: map[string]string{server.PropertyBindPort: "0", "dir": dir},
		Config: fileWith(t, `<infinispan><cache-container><local-cache name="far"/></cache-container><server><security><security-realms><security-realm name="r">
			<server-identities><ssl><keystore path="${dir}/node.pem"/><truststore path="${dir}/trust.pem"/><engine enabled-protocols="TLSv1.3"/></ssl></server-identities>
			<properties-realm><user-properties path="${dir}/users" plain-text="true"/><group-properties path="${dir}/groups"/></properties-realm><truststore-realm/>
			</security-realm></security-realms></security><endpoints><endpoint socket-binding="default" security-realm="r">
			<hotrod-connector><authentication><sasl server-name="far"/></authentication></hotrod-connector></endpoint></endpoints></server></infinispan>`),
	})
	must(t, err)
	t.Cleanup(func() { must(t, s.Shutdown(context.Background())) })

	secured := func(login, encryption, files string) string {
		return `uri="hotrod://HOST"><security><authentication ` + login + `</authentication><encryption ` + encryption + `>` + files + `</encryption></security>`
	}
	const (
		trust, keystore = `<truststore filename="DIR/ca.pem"/>`, `<keystore filename="DIR/own.p12" password="secret" key-alias="own"/>`
		plain, digest   = `><plain username="ada" password="p@ss/?"/>`, `server-name="far"><digest username="ada" password="p@ss/?" realm="r"/>`
	)
	for store, problem := range map[string]string{
		`uri="hotrods://ada:p%40ss%2F%3F@HOST?trust_store_file_name=DIR/ca.pem">`: "",
		`uri="hotrods://ada:wrong@HOST?trust_store_file_name=DIR/ca.pem">`:        "not accepted",
		`uri="hotrods://ada:p%40ss%2F%3F@HOST">`:                                  "unknown authority",
		`uri="hotrods://ada:pss/?x@HOST">`:                                        "%-escapes",
		secured(plain, `protocol="TLSv1.3" sni-hostname="localhost"`, trust):      "",
		secured(plain, `protocol="TLSv1.2"`, trust):                               "protocol version",
		secured(plain, `sni-hostname="elsewhere"`, trust):                         "not elsewhere",
		secured(plain, "", `<truststore filename="DIR/own.p12" password="bad"/>`): "password",
		secured(digest, "", trust):                                                "",
		secured(strings.Replace(digest, "far", "near", 1), "", trust):             "must be hotrod/far",
		secured(strings.Replace(digest, `"r"`, `"x"`, 1), "", trust):              "the realm must be r",
		secured("><external/>", "", keystore+trust):                               "",
		secured("><external/>", "", trust):                                        "lack its credentials",
	} {
		store = strings.NewReplacer("HOST", s.Addresses()[0].String(), "DIR", dir).Replace(store)
		g, err := grid.Open(t.Context(), grid.Options{Logger: slog.New(slog.DiscardHandler), Files: fileWith(t,
			`<local-cache name="c"><persistence connection-attempts="1"><remote-store cache="far" `+store+`</remote-store></persistence></local-cache>`)})
		must(t, err)
		c, err := g.Cache(t.Context(), "c")
		if err == nil {
			err = c.Put(t.Context(), "k", []byte("v"))
		}
		if got := fmt.Sprint(err); (err == nil) != (problem == "") || !strings.Contains(got, problem) || strings.Contains(got, "ss/") {
			t.Errorf("%s gives %v, want %q", store, err, problem)
		}
		must(t, g.Close())
	}
}
