//go:build unix

package harness

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/gridform/gridform/runtime/server"
)

// Password is that of the users of a secured node: admin, reader (an observer) and [OddUser].
const Password = "a-password"

// OddUser is an administrator whose name SCRAM must escape.
const OddUser = "a,b=c"

// AddUsers gives nodes the users' files, hashed. The cluster's own requests are then admin's.
func (c *Cluster) AddUsers(nodes ...*Node) {
	for _, n := range nodes {
		files := server.UserFiles{Root: n.Dir, Users: "users.properties", Groups: "groups.properties"}
		for user, group := range map[string]string{"admin": "admin", OddUser: "admin", "reader": "observer"} {
			c.Check(files.Create(user, Password, []string{group}))
		}
	}
	c.authorization = "Basic " + base64.StdEncoding.EncodeToString([]byte("admin:"+Password))
}

// Secured is a lone node with the cache "text", which takes passwords and tokens. Over TLS it takes a certificate too.
type Secured struct {
	*Node
	// Keys is a directory with server.crt, and the .crt and .key of "client" and of "stranger". It is "" without TLS.
	Keys string
	// Token is a user's, and Forged has another key's signature.
	Token, Forged string
}

// StartSecured starts the cluster's only node.
func (c *Cluster) StartSecured(encrypted bool) Secured {
	signer := c.newKey()
	public, err := x509.MarshalPKIXPublicKey(signer.Public())
	c.Check(err)
	s := Secured{Node: c.Add(1, "")[0], Token: c.token(signer), Forged: c.token(c.newKey())}
	var identities, certified string
	if encrypted {
		s.Keys = filepath.Join(s.Dir, "conf")
		own, roots := c.certify(s, "server"), x509.NewCertPool()
		c.certify(s, "client")
		c.certify(s, "stranger")
		roots.AppendCertsFromPEM(own)
		c.scheme, c.client.Transport.(*http.Transport).TLSClientConfig = "https", &tls.Config{RootCAs: roots}
		identities, certified = `<server-identities><ssl><keystore path="server.pem"/><truststore path="client.crt"/></ssl></server-identities>`, "<truststore-realm/>"
	}
	s.Write(fmt.Sprintf(`<infinispan><cache-container><local-cache name="text"><encoding media-type="text/plain"/></local-cache></cache-container>
		<server><security><security-realms><security-realm name="default">%s<properties-realm/>
			<token-realm auth-server-url="https://127.0.0.1:1" client-id="c"><jwt issuer="tests" audience="grid" public-key=%q/></token-realm>%s
		</security-realm></security-realms></security><endpoints socket-binding="default" security-realm="default"/></server></infinispan>`,
		identities, base64.StdEncoding.EncodeToString(public), certified))
	c.AddUsers(s.Node)
	c.Restart(s.Node)
	return s
}

// URL returns that of the node's endpoint.
func (n *Node) URL() string { return cmp.Or(n.cluster.scheme, "http") + "://" + n.REST.String() }

func (c *Cluster) newKey() *ecdsa.PrivateKey {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	c.Check(err)
	return key
}

// certify writes a self-signed certificate as NAME.crt, its key as NAME.key and both as NAME.pem. It returns the first.
func (c *Cluster) certify(s Secured, name string) []byte {
	key := c.newKey()
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		DNSNames: []string{"localhost"}, IPAddresses: []net.IP{s.REST.Addr().AsSlice()},
	}
	public, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	c.Check(err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	c.Check(err)
	public, private = pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: public}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})
	for extension, content := range map[string]string{".crt": string(public), ".key": string(private), ".pem": string(private) + string(public)} {
		c.Check(os.WriteFile(filepath.Join(s.Keys, name+extension), []byte(content), 0o600))
	}
	return public
}

func (c *Cluster) token(key *ecdsa.PrivateKey) string {
	encode := base64.RawURLEncoding.EncodeToString
	signed := encode([]byte(`{"alg":"ES256","typ":"JWT"}`)) + "." +
		encode(fmt.Appendf(nil, `{"iss":"tests","aud":"grid","username":"bearer","exp":%d}`, time.Now().Add(time.Hour).Unix()))
	sum := sha256.Sum256([]byte(signed))
	r, s, err := ecdsa.Sign(rand.Reader, key, sum[:])
	c.Check(err)
	return signed + "." + encode(append(r.FillBytes(make([]byte, 32)), s.FillBytes(make([]byte, 32))...))
}
