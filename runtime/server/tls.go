package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security/keys"
)

const (
	// tlsHandshake is the first byte of a client that speaks TLS.
	tlsHandshake = 0x16
	// handshakeTimeout is how long it may take from there, unless a request may take less.
	handshakeTimeout = 10 * time.Second
)

// encryption is the TLS of a connector and, since the handshake comes before the protocol is known, of its port.
type encryption struct {
	realm string
	// hosts has the realm for each name of <sni>, in lower case.
	hosts         map[string]string
	requireClient bool
}

// encrypt gives each connector that has TLS its encryption.
func encrypt(connectors []connector, k *keys.Set, log *slog.Logger) error {
	var diags configparse.Diagnostics
	byBinding := map[string]*encryption{}
	for i, c := range connectors {
		e, err := encryptionOf(c, k)
		if other := byBinding[c.binding]; e != nil && other != nil && !e.equal(other) {
			err = fmt.Errorf("the connectors on the socket binding %s share one TLS handshake, and differ in its realm, sni or require-ssl-client-auth",
				configparse.Quote(c.binding))
		}
		realm := c.settings.get("security-realm").Text
		switch {
		case err != nil:
			if !slices.ContainsFunc(diags, func(d configparse.Diagnostic) bool { return d.Message == err.Error() }) { // implied connectors are alike
				diags.Add(configparse.Error, "invalid-value", c.settings[0].Pos, "%v", err)
			}
		case e != nil:
			connectors[i].encryption, byBinding[c.binding] = e, e
		case k.Trust(realm) != nil:
			log.Warn("a connector does not use TLS, since its realm has a truststore and no keystore", "protocol", c.kind, "realm", realm)
		}
	}
	if err := diags.Sorted().Err(); err != nil {
		return fmt.Errorf("%w: %w", node.ErrInvalid, err)
	}
	return nil
}

func encryptionOf(c connector, k *keys.Set) (*encryption, error) {
	e := &encryption{realm: c.settings.get("security-realm").Text, hosts: map[string]string{}, requireClient: c.settings.get("require-ssl-client-auth").Bool()}
	own := c.settings[0].Find("encryption")
	if own != nil {
		if realm := own.Text("security-realm"); realm != "" {
			e.realm = realm
		}
		e.requireClient = e.requireClient || own.Get("require-ssl-client-auth").Bool()
	}
	for sni := range own.All("sni") {
		host := strings.ToLower(sni.Text("host-name"))
		if e.hosts[host] = sni.Text("security-realm"); e.hosts[host] == "" {
			e.hosts[host] = e.realm
		}
	}
	if own == nil && !e.requireClient && !k.HasKey(e.realm) && (e.realm == "" || k.HasRealm(e.realm)) {
		return nil, nil
	}
	for _, realm := range append([]string{e.realm}, slices.Sorted(maps.Values(e.hosts))...) {
		switch {
		case realm == "":
			return nil, errors.New("encryption and require-ssl-client-auth need a security-realm with a keystore")
		case !k.HasRealm(realm):
			return nil, fmt.Errorf("there is no security-realm named %s", configparse.Quote(realm))
		case !k.HasKey(realm):
			return nil, fmt.Errorf("TLS needs a keystore, and the security realm %s has none", configparse.Quote(realm))
		}
	}
	if e.requireClient && k.Trust(e.realm) == nil {
		return nil, fmt.Errorf("require-ssl-client-auth needs a truststore, and the security realm %s has none", configparse.Quote(e.realm))
	}
	return e, nil
}

func (e *encryption) equal(other *encryption) bool {
	return e.realm == other.realm && e.requireClient == other.requireClient && maps.Equal(e.hosts, other.hosts)
}

// realmFor returns the realm for the host that a client asks for.
func (e *encryption) realmFor(host string) string {
	host = strings.ToLower(host)
	_, domain, _ := strings.Cut(host, ".")
	for _, name := range []string{host, "*." + domain, "*"} {
		if realm, found := e.hosts[name]; found {
			return realm
		}
	}
	return e.realm
}

// tlsOf returns a port's settings, or nil if none of its connectors has TLS.
func (s *Server) tlsOf(p *port) *tls.Config {
	i := slices.IndexFunc(p.routes, func(r *route) bool { return r.encryption != nil })
	if i < 0 {
		return nil
	}
	e, web := p.routes[i].encryption, p.route(kindREST)
	return &tls.Config{GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		realm := e.realmFor(hello.ServerName)
		config, trust := s.keys.Server(realm), s.keys.Trust(realm)
		if trust == nil {
			trust = s.keys.Trust(e.realm)
		}
		if trust != nil {
			if config.ClientCAs, config.ClientAuth = trust.Pool, tls.VerifyClientCertIfGiven; e.requireClient {
				config.ClientAuth = tls.RequireAndVerifyClientCert
			}
		}
		// HR and MB are Infinispan's names for Hot Rod and memcached. A protocol that the port lacks is refused in its own words.
		config.NextProtos = []string{"http/1.1", "http/1.0", "HR", "MB"}
		if web != nil && web.encryption != nil && suitsHTTP2(config, hello) {
			config.NextProtos = slices.Insert(config.NextProtos, 0, "h2")
		}
		return config, nil
	}}
}

// suitsHTTP2 reports whether the handshake will end in a suite that HTTP/2 allows, which those with CBC are not.
func suitsHTTP2(config *tls.Config, hello *tls.ClientHelloInfo) bool {
	return config.MaxVersion == tls.VersionTLS13 && slices.Contains(hello.SupportedVersions, tls.VersionTLS13) ||
		slices.ContainsFunc(config.CipherSuites, func(id uint16) bool {
			return slices.Contains(hello.CipherSuites, id) && !strings.Contains(tls.CipherSuiteName(id), "_CBC_")
		})
}

// handshake starts TLS with a client whose first byte has been read. Unless it
// agrees on HTTP/2, which net/http serves only on a bare *tls.Conn, c speaks TLS from then on.
func (s *Server) handshake(p *port, c *client) (http2 *tls.Conn, err error) {
	ctx, cancel := context.WithTimeout(s.clients.draining, min(handshakeTimeout, s.clients.transfer))
	defer cancel()
	under := &replayed{Conn: c.socket, first: []byte{tlsHandshake}}
	secured := tls.Server(under, p.tls)
	if err := secured.HandshakeContext(ctx); err != nil {
		if !errors.Is(err, io.EOF) && s.clients.draining.Err() == nil {
			s.clients.warn("a TLS handshake failed", "client", c.RemoteAddr(), "error", fmt.Sprintf("%.300s", err))
		}
		return nil, err
	}
	if secured.ConnectionState().NegotiatedProtocol == "h2" {
		under.Conn = c // so that closing it is counted
		return secured, nil
	}
	c.Conn = secured
	return nil, nil
}

// replayedTLS tells net/http of the TLS that is under it.
type replayedTLS struct {
	*replayed
	secured *tls.Conn
}

func (r replayedTLS) ConnectionState() tls.ConnectionState { return r.secured.ConnectionState() }
