//go:build conformance && unix

package sql

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// certify gives the server a self-signed certificate for 127.0.0.1, and for no name.
func (s *server) certify() {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	s.c.Check(err)
	template := &x509.Certificate{Subject: pkix.Name{CommonName: "test"}, NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	s.c.Check(err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	s.c.Check(err)
	for name, block := range map[string]*pem.Block{"cert.pem": {Type: "CERTIFICATE", Bytes: certificate}, "key.pem": {Type: "PRIVATE KEY", Bytes: private}} {
		path := filepath.Join(s.dir, name)
		if s.c.Check(os.WriteFile(path, pem.EncodeToMemory(block), 0o600)); s.owner != nil {
			s.c.Check(os.Chown(path, int(s.owner.Uid), int(s.owner.Gid)))
		}
	}
}

func certificates(t *testing.T, s *server) {
	d := s.newDatabase(t, "")
	url := d.url + map[string]string{"postgresql": "&sslmode=%s&sslrootcert=%s", "mariadb": "?sslMode=%s&serverSslCert=%s"}[s.kind]
	root := filepath.Join(s.dir, "cert.pem")
	for _, c := range []struct{ host, mode, root, want string }{
		{"127.0.0.1", "verify-full", root, "<nil>"},
		{"127.0.0.1", "verify-full", "", "unknown authority"},
		{"localhost", "verify-full", root, "not valid for any names"},
		{"localhost", "verify-ca", root, "<nil>"},
		{"localhost", "verify-ca", "", "unknown authority"},
	} {
		d.url = strings.Replace(fmt.Sprintf(url, c.mode, c.root), "127.0.0.1", c.host, 1)
		if err := open(t, factory(t, d.keyed(), "")).put("k", "v"); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s gives %v, want %s", d.url, err, c.want)
		}
	}
}
