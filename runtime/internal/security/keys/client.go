package keys

import (
	"cmp"
	"crypto/tls"
	"fmt"

	"github.com/gridform/gridform/templates/watch"
)

// ClientFiles are those of a client that belongs to no realm, as a remote store's. Either may be "".
type ClientFiles struct {
	Keystore, KeystorePassword, Alias, KeyPassword string
	Truststore, TruststorePassword                 string
}

// Config reads the files as they are now. With no trust store, it trusts what the system does.
func (f ClientFiles) Config() (*tls.Config, error) {
	config := &tls.Config{}
	if f.Keystore != "" {
		var chains []tls.Certificate
		c, err := contentsOf(f.Keystore, f.KeystorePassword)
		if err == nil {
			chains, err = c.chains(f.Alias, cmp.Or(f.KeyPassword, f.KeystorePassword))
		}
		if err != nil {
			return nil, fmt.Errorf("keystore %s: %w", f.Keystore, err)
		}
		config.GetClientCertificate = func(r *tls.CertificateRequestInfo) (*tls.Certificate, error) {
			return pickAmong(chains, r.SupportsCertificate), nil
		}
	}
	if f.Truststore != "" {
		c, err := contentsOf(f.Truststore, f.TruststorePassword)
		if err != nil {
			return nil, fmt.Errorf("truststore %s: %w", f.Truststore, err)
		}
		trust, err := c.trust()
		if err != nil {
			return nil, fmt.Errorf("truststore %s: %w", f.Truststore, err)
		}
		config.RootCAs = trust.Pool
	}
	return config, nil
}

func contentsOf(path, password string) (contents, error) {
	data, err := read(watch.NewSnapshot(), path)
	if err != nil {
		return contents{}, err
	}
	return readContents(data, password)
}
