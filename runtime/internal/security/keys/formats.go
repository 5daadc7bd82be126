package keys

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/security/keys/pkcs12"
)

// contents are those of a keystore or trust store, in either format.
type contents struct {
	keys                  []storedKey
	certificates, trusted []*x509.Certificate
}

type storedKey struct {
	alias string // "" in PEM
	open  func(password string) ([]byte, error)
}

const pemStart = "-----BEGIN "

// readContents tells the format by the bytes, as Infinispan does.
func readContents(data []byte, password string) (contents, error) {
	// A PKCS#12 file starts with a SEQUENCE, whose length takes more bytes.
	if binary := len(data) > 1 && data[0] == 0x30 && data[1] >= 0x80; !binary && bytes.Contains(data, []byte(pemStart)) {
		return readPEM(data)
	}
	entries, err := readPKCS12(data, password)
	if err != nil {
		return contents{}, err
	}
	var c contents
	for _, e := range entries {
		switch e.Kind() {
		case pkcs12.Key: // Java numbers those that have no name
			c.keys = append(c.keys, storedKey{cmp.Or(e.Alias(), strconv.Itoa(len(c.keys)+1)), e.Open})
		case pkcs12.Certificate:
			der, err := e.Open("")
			if err == nil {
				err = c.add(der, e.Trusted())
			}
			if err != nil {
				return c, err
			}
		}
	}
	if len(c.keys)+len(c.trusted) == 0 { // openssl marks none
		c.trusted = c.certificates
	}
	return c, nil
}

func readPKCS12(data []byte, password string) ([]pkcs12.Entry, error) {
	for magic, format := range map[string]string{"\xFE\xED\xFE\xED": "JKS", "\xCE\xCE\xCE\xCE": "JCEKS"} {
		if bytes.HasPrefix(data, []byte(magic)) {
			return nil, fmt.Errorf("it is in Java's %s format, which gridform does not read; convert it with: "+
				"keytool -importkeystore -srckeystore OLD -srcstoretype %[1]s -destkeystore NEW.p12 -deststoretype PKCS12", format)
		}
	}
	if len(data) == 0 {
		return nil, errors.New("it is empty")
	}
	return pkcs12.Decode(data, password)
}

func (c *contents) add(der []byte, trusted bool) error {
	certificate, err := x509.ParseCertificate(der)
	if err != nil {
		return fmt.Errorf("certificate %d: %w", len(c.certificates)+1, err)
	}
	if c.certificates = append(c.certificates, certificate); trusted {
		c.trusted = append(c.trusted, certificate)
	}
	return nil
}

func readPEM(data []byte) (c contents, err error) {
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))
	left := bytes.Count(data, []byte(pemStart))
	for block, rest := pem.Decode(data); block != nil && err == nil; block, rest = pem.Decode(rest) {
		switch left--; {
		case block.Type == "CERTIFICATE":
			err = c.add(block.Bytes, true)
		case block.Type == "TRUSTED CERTIFICATE":
			err = errors.New("it has a certificate with OpenSSL's trust settings, which gridform does not apply; drop them with: openssl x509 -in FILE")
		case strings.HasSuffix(block.Type, "PRIVATE KEY"):
			c.keys = append(c.keys, storedKey{open: func(password string) ([]byte, error) { return openPEM(block, password) }})
		}
	}
	if err == nil && left > 0 { // pem.Decode skips what it cannot read
		err = errors.New("a PEM block is damaged or cut short")
	}
	return c, err
}

func openPEM(block *pem.Block, password string) ([]byte, error) {
	switch {
	case block.Headers["DEK-Info"] != "":
		return nil, errors.New("it is encrypted in OpenSSL's old way; convert it with: openssl pkcs8 -topk8 -in FILE")
	case block.Type == "ENCRYPTED PRIVATE KEY":
		return pkcs12.DecryptKey(block.Bytes, password)
	}
	return block.Bytes, nil
}

func (k storedKey) signer(password string) (crypto.Signer, error) {
	der, err := k.open(password)
	if err != nil {
		return nil, err
	}
	if key, err := x509.ParsePKCS8PrivateKey(der); err == nil {
		if signer, ok := key.(crypto.Signer); ok {
			return signer, nil
		}
	}
	if key, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return key, nil
	}
	if key, err := x509.ParseECPrivateKey(der); err == nil {
		return key, nil
	}
	return nil, errors.New("it is not an RSA, ECDSA or Ed25519 key, or the password is wrong")
}

// chains returns the key that has an alias or, if that is "", every key, each with its certificates.
func (c contents) chains(alias, password string) ([]tls.Certificate, error) {
	var chains []tls.Certificate
	var others []string
	for _, k := range c.keys {
		if onlyPEM := k.alias == "" && len(c.keys) == 1; alias != "" && !strings.EqualFold(alias, k.alias) && !onlyPEM {
			others = append(others, configparse.Quote(k.alias))
			continue
		}
		key, err := k.signer(password)
		if err != nil {
			return nil, fmt.Errorf("the key: %w", err)
		}
		i := slices.IndexFunc(c.certificates, func(certificate *x509.Certificate) bool {
			public, ok := key.Public().(interface{ Equal(crypto.PublicKey) bool })
			return ok && public.Equal(certificate.PublicKey)
		})
		if i < 0 {
			return nil, errors.New("it has a key, and no certificate for that key")
		}
		chains = append(chains, tls.Certificate{PrivateKey: key, Leaf: c.certificates[i], Certificate: c.chainOf(c.certificates[i])})
	}
	switch {
	case len(c.keys) == 0:
		return nil, errors.New("it has no private key")
	case len(chains) == 0:
		return nil, fmt.Errorf("no key has the alias %s; it has %s", configparse.Quote(alias), strings.Join(others, ", "))
	}
	return chains, nil
}

// chainOf follows the issuers that the file has, in whatever order.
func (c contents) chainOf(leaf *x509.Certificate) (chain [][]byte) {
	for left := slices.Clone(c.certificates); ; {
		chain, left = append(chain, leaf.Raw), slices.DeleteFunc(left, leaf.Equal)
		i := slices.IndexFunc(left, func(issuer *x509.Certificate) bool {
			return bytes.Equal(issuer.RawSubject, leaf.RawIssuer) && leaf.CheckSignatureFrom(issuer) == nil
		})
		if i < 0 {
			return chain
		}
		leaf = left[i]
	}
}

func (c contents) trust() (*security.Trust, error) {
	if len(c.trusted) == 0 {
		return nil, errors.New("it has no certificate")
	}
	trust := &security.Trust{Certificates: c.trusted, Pool: x509.NewCertPool()}
	for _, certificate := range c.trusted {
		trust.Pool.AddCert(certificate)
	}
	return trust, nil
}
