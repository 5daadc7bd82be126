package security

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"path/filepath"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// Env is what a node gives the realms and keys of its <server><security>.
type Env struct {
	// Properties are the node's, and Dir is where a relative path starts by default.
	Properties map[string]string
	Dir        string
	Now        func() time.Time
	Log        *slog.Logger
}

// Path returns the file that an element names by path and relative-to. If it names none, or is nil, that is fallback in Dir.
func (e Env) Path(n *schema.Node, fallback string) (string, error) {
	path, dir := cmp.Or(n.Text("path"), fallback), e.Dir
	if filepath.IsAbs(path) {
		return path, nil
	}
	if property := n.Text("relative-to"); property != "" {
		if dir = e.Properties[property]; dir == "" {
			return "", fmt.Errorf("%s is relative to the property %s, which has no value", n.Name, configparse.Quote(property))
		}
	}
	return filepath.Join(dir, path), nil
}

// Keys are a node's certificates and stored passwords, as its realms need them.
type Keys interface {
	// Secret returns the password that an element gives in an attribute, or by its credential-reference. It is "" if there is neither.
	Secret(n *schema.Node, attribute string) (string, error)
	// Client returns the settings for calling out with a realm's certificates. They have its trust store as it is now,
	// since crypto/tls cannot both follow one and check an IP address: ask again for each connection.
	Client(realm string) (*tls.Config, error)
	// Trust returns the realm's trust store as it is now, or nil if it has none. It is the same pointer until its file changes.
	Trust(realm string) *Trust
}

// Trust is the content of a trust store.
type Trust struct {
	Certificates []*x509.Certificate
	Pool         *x509.CertPool
}
