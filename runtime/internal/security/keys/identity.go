package keys

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// identity is a realm's <ssl>. Either file may be nil.
type identity struct {
	keystore   *file[[]tls.Certificate]
	truststore *file[security.Trust]
	engine     engine
}

func (s *Set) openIdentity(realm string, ssl *schema.Node) (id *identity, err error) {
	if ssl == nil {
		return nil, nil
	}
	id = new(identity)
	if id.engine, err = engineOf(ssl.Find("engine"), s.env.Log.With("realm", realm)); err != nil {
		return nil, err
	}
	if n := ssl.Find("keystore"); n != nil {
		if err := s.generateIfMissing(n); err != nil {
			return nil, fmt.Errorf("making a self-signed certificate: %w", err)
		}
		if id.keystore, err = follow(s, n, func(data []byte) (*[]tls.Certificate, error) { return s.readKeystore(realm, n, data) }); err != nil {
			return nil, err
		}
	}
	if n := ssl.Find("truststore"); n != nil {
		id.truststore, err = follow(s, n, func(data []byte) (*security.Trust, error) { return s.readTruststore(n, data) })
	}
	return id, err
}

func (s *Set) readKeystore(realm string, n *schema.Node, data []byte) (*[]tls.Certificate, error) {
	password, err := s.Secret(n, "password")
	if err != nil {
		return nil, err
	}
	c, err := readContents(data, password)
	if err != nil {
		return nil, err
	}
	chains, err := c.chains(n.Text("alias"), cmp.Or(n.Text("key-password"), password))
	for _, chain := range chains {
		if leaf, now := chain.Leaf, s.env.Now(); now.Before(leaf.NotBefore) || now.After(leaf.NotAfter) {
			s.env.Log.Warn("a certificate is not valid now, so clients will refuse it", "realm", realm, "subject", leaf.Subject.String(), "from", leaf.NotBefore, "until", leaf.NotAfter)
		}
	}
	return &chains, err
}

func (s *Set) readTruststore(n *schema.Node, data []byte) (*security.Trust, error) {
	password, err := s.Secret(n, "password")
	if err != nil {
		return nil, err
	}
	c, err := readContents(data, password)
	if err != nil {
		return nil, err
	}
	return c.trust()
}

// Trust implements [security.Keys].
func (s *Set) Trust(realm string) *security.Trust {
	if id := s.realms[realm]; id != nil && id.truststore != nil {
		return id.truststore.content.Load()
	}
	return nil
}

// HasRealm reports whether a realm is declared.
func (s *Set) HasRealm(realm string) bool {
	_, declared := s.realms[realm]
	return declared
}

// HasKey reports whether a realm has a keystore, and so can serve TLS.
func (s *Set) HasKey(realm string) bool {
	return s.realms[realm] != nil && s.realms[realm].keystore != nil
}

// Server returns the settings for one handshake with a client, from the files as they are now. The realm must have a key.
func (s *Set) Server(realm string) *tls.Config {
	id := s.realms[realm]
	config := id.engine.config(s.env.Now)
	config.Certificates = *id.keystore.content.Load()
	return config
}

func (s *Set) identityOf(realm string) (*identity, error) {
	switch id, declared := s.realms[realm]; {
	case !declared:
		return nil, fmt.Errorf("there is no security realm named %s", configparse.Quote(realm))
	case id == nil:
		return nil, fmt.Errorf("the security realm %s has no <ssl> among its server-identities", configparse.Quote(realm))
	default:
		return id, nil
	}
}

// Client implements [security.Keys]. With no trust store, it trusts what the system does.
func (s *Set) Client(realm string) (*tls.Config, error) {
	id, err := s.identityOf(realm)
	if err != nil {
		return nil, err
	}
	config := id.engine.config(s.env.Now)
	if id.keystore != nil {
		config.GetClientCertificate = func(r *tls.CertificateRequestInfo) (*tls.Certificate, error) {
			return id.pick(r.SupportsCertificate), nil
		}
	}
	if trust := s.Trust(realm); trust != nil {
		config.RootCAs = trust.Pool
	}
	return config, nil
}

// pick falls back on the first key, so that the other end says what is wrong with it.
func (id *identity) pick(suits func(*tls.Certificate) error) *tls.Certificate {
	return pickAmong(*id.keystore.content.Load(), suits)
}

func pickAmong(chains []tls.Certificate, suits func(*tls.Certificate) error) *tls.Certificate {
	for i := range chains {
		if suits(&chains[i]) == nil {
			return &chains[i]
		}
	}
	return &chains[0]
}

// Peers returns the settings of the cluster port, for both ends. They follow the files.
//
// Nodes are found by address, so names are not checked. Each end must have a certificate
// that the trust store vouches for as a server's, which keeps out those issued only to clients.
func (s *Set) Peers(realm string) (*tls.Config, error) {
	config, err := s.Client(realm)
	if err != nil {
		return nil, err
	}
	id := s.realms[realm]
	if id.keystore == nil || id.truststore == nil {
		return nil, fmt.Errorf("the security realm %s needs a keystore and a truststore, since nodes check each other; "+
			"if all nodes have one certificate, both may name its file", configparse.Quote(realm))
	}
	config.GetCertificate = func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
		return id.pick(hello.SupportsCertificate), nil
	}
	config.ClientAuth, config.InsecureSkipVerify = tls.RequireAnyClientCert, true // VerifyConnection takes the place of those checks
	config.VerifyConnection = func(state tls.ConnectionState) error {
		if err := verify(state.PeerCertificates, s.Trust(realm), s.env.Now()); err != nil {
			return &tls.CertificateVerificationError{UnverifiedCertificates: state.PeerCertificates, Err: err}
		}
		return nil
	}
	return config, nil
}

func verify(chain []*x509.Certificate, trust *security.Trust, now time.Time) error {
	if len(chain) == 0 {
		return errors.New("it showed none")
	}
	opts := x509.VerifyOptions{Roots: trust.Pool, Intermediates: x509.NewCertPool(), CurrentTime: now}
	for _, certificate := range chain[1:] {
		opts.Intermediates.AddCert(certificate)
	}
	_, err := chain[0].Verify(opts)
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		// Its own words have the time of day, and a cause is logged once only if its words stay the same.
		return fmt.Errorf("it is valid only from %s until %s", invalid.Cert.NotBefore.Format(time.RFC3339), invalid.Cert.NotAfter.Format(time.RFC3339))
	}
	return err
}
