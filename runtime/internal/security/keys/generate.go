package keys

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gridform/gridform/runtime/internal/security/keys/pkcs12"
	"github.com/gridform/gridform/schema"
)

// generateIfMissing makes the file of a <keystore> that asks for that.
func (s *Set) generateIfMissing(n *schema.Node) error {
	host := n.Text("generate-self-signed-certificate-host")
	if host == "" {
		return nil
	}
	path, err := s.pathOf(n)
	if err != nil {
		return err
	}
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return nil // loading it tells of any fault
	}
	password, err := s.Secret(n, "password")
	if err != nil {
		return err
	}
	key, certificate, err := selfSigned(host, s.env.Now())
	if err != nil {
		return err
	}
	keyPassword := cmp.Or(n.Text("key-password"), password)
	data := pkcs12.Encode(pkcs12.NewKey(cmp.Or(n.Text("alias"), "server"), key, [][]byte{certificate}, keyPassword), password)
	if keyPassword == "" && strings.EqualFold(filepath.Ext(path), ".pem") {
		data = append(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})...)
	}
	if err = create(path, data); errors.Is(err, fs.ErrExist) {
		return nil
	} else if err == nil {
		s.env.Log.Warn("made a self-signed certificate, which clients must be told to trust", "host", host, "file", path)
	}
	return err
}

func selfSigned(host string, now time.Time) (key, certificate []byte, err error) {
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, nil, err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: host}, NotBefore: now.Add(-time.Hour), NotAfter: now.AddDate(10, 0, 0), BasicConstraintsValid: true,
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	if ip := net.ParseIP(host); ip != nil {
		template.IPAddresses = []net.IP{ip}
	} else {
		template.DNSNames = []string{host}
	}
	if certificate, err = x509.CreateCertificate(rand.Reader, template, template, private.Public(), private); err != nil {
		return nil, nil, err
	}
	key, err = x509.MarshalPKCS8PrivateKey(private)
	return key, certificate, err
}

// create writes a file that only its owner can read, and gives it its name once it is whole.
// It never replaces that of a node that shares the directory and was quicker.
func create(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	f, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+"-*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(f.Name()) }() // it is only the draft's name
	_, err = f.Write(data)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Link(f.Name(), path)
}
