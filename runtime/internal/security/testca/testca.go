// Package testca makes certificates for tests.
package testca

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"testing"
	"time"
)

// CA is a certificate authority.
type CA struct {
	Cert
	t testing.TB
}

// Cert is a certificate with its key. Leaf is set.
type Cert struct{ tls.Certificate }

// New makes a root with a common name.
func New(t testing.TB, name string) *CA {
	t.Helper()
	return (&CA{t: t}).Intermediate(name)
}

// Intermediate makes an authority that this one vouches for. What it issues carries the chain.
func (ca *CA) Intermediate(name string) *CA {
	ca.t.Helper()
	return &CA{t: ca.t, Cert: ca.Issue(name, func(c *x509.Certificate) {
		c.IsCA, c.KeyUsage, c.ExtKeyUsage, c.DNSNames, c.IPAddresses = true, x509.KeyUsageCertSign, nil, nil, nil
	})}
}

// Issue makes a certificate with a common name, for a client or for a server on loopback.
// It is valid from 1999, so also under testing/synctest. The edits are applied before it is signed.
func (ca *CA) Issue(name string, edits ...func(*x509.Certificate)) Cert {
	ca.t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	ca.check(err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, BasicConstraintsValid: true,
		NotBefore: time.Date(1999, 1, 1, 0, 0, 0, 0, time.UTC), NotAfter: time.Date(2099, 1, 1, 0, 0, 0, 0, time.UTC),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
		DNSNames: []string{"localhost"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
	}
	for _, edit := range edits {
		edit(template)
	}
	parent, signer := ca.Leaf, ca.PrivateKey
	if parent == nil {
		parent, signer = template, key
	}
	der, err := x509.CreateCertificate(rand.Reader, template, parent, key.Public(), signer)
	ca.check(err)
	leaf, err := x509.ParseCertificate(der)
	ca.check(err)
	chain := [][]byte{der}
	if parent.Raw != nil && parent.Issuer.CommonName != parent.Subject.CommonName {
		chain = append(chain, ca.Certificate.Certificate...)
	}
	return Cert{tls.Certificate{Certificate: chain, PrivateKey: key, Leaf: leaf}}
}

func (ca *CA) check(err error) {
	ca.t.Helper()
	if err != nil {
		ca.t.Fatal(err)
	}
}

// Pool trusts only this authority.
func (ca *CA) Pool() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(ca.Leaf)
	return pool
}

// Client returns settings that trust this authority, and show the certificate if one is given, whoever the server asks for.
func (ca *CA) Client(own ...Cert) *tls.Config {
	config := &tls.Config{RootCAs: ca.Pool(), ServerName: "localhost", MinVersion: tls.VersionTLS12}
	if len(own) > 0 {
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &own[0].Certificate, nil }
	}
	return config
}

// CertPEM returns the chain, as a trust store has it.
func (c Cert) CertPEM() []byte {
	var text []byte
	for _, der := range c.Certificate.Certificate {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})...)
	}
	return text
}

// KeyPEM returns the key, not encrypted.
func (c Cert) KeyPEM() []byte {
	der, _ := x509.MarshalPKCS8PrivateKey(c.PrivateKey) // it is a P-256 key
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})
}

// PEM returns the key and the chain, as a keystore has them.
func (c Cert) PEM() []byte { return append(c.KeyPEM(), c.CertPEM()...) }
