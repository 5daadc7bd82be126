package realm

import (
	"context"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"net"
	"slices"
	"sync/atomic"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// trusted is a truststore-realm. As in Infinispan, a client's own certificate must be in the store: its issuer's is not enough.
type trusted struct {
	nobody
	realm *Realm
	// nameOf returns "" if the certificate has no name of the kind wanted.
	nameOf func(*x509.Certificate) string
}

func (r *Realm) openTrusted(decoder *schema.Node) (source, error) {
	if r.keys.Trust(r.name) == nil {
		return nil, errors.New("it needs a truststore, under the realm's server-identities and ssl")
	}
	t := &trusted{realm: r, nameOf: func(c *x509.Certificate) string { return distinguishedName(c.RawSubject) }}
	if n := decoder.Find("x509-subject-alt-name-evidence-decoder"); n != nil {
		kind, index := n.Text("alt-name-type"), n.Get("segment").Int()
		t.nameOf = func(c *x509.Certificate) string {
			if names := altNames(c, kind); index >= 0 && index < int64(len(names)) {
				return names[index]
			}
			return ""
		}
	}
	return t, nil
}

func (*trusted) takes() security.Evidence { return security.ByCertificate }

func (t *trusted) certificate(_ context.Context, leaf *x509.Certificate) (security.User, error) {
	u := &certified{realm: t.realm, leaf: leaf, identity: &security.Identity{Name: t.nameOf(leaf)}}
	switch now := t.realm.env.Now(); {
	case now.Before(leaf.NotBefore) || now.After(leaf.NotAfter):
		return nil, refused("the certificate has expired, or is not valid yet")
	case u.Identity() == nil:
		return nil, refused("the certificate is not itself in the trust store")
	case u.identity.Name == "":
		return nil, refused("the certificate has no name of the kind that the realm reads")
	}
	return u, nil
}

type certified struct {
	realm    *Realm
	leaf     *x509.Certificate
	identity *security.Identity
	// foundIn is the last content of the store that had the certificate.
	foundIn atomic.Pointer[security.Trust]
}

func (u *certified) Identity() *security.Identity {
	store := u.realm.keys.Trust(u.realm.name)
	if store == nil || u.realm.env.Now().After(u.leaf.NotAfter) {
		return nil
	}
	if store != u.foundIn.Load() {
		if !slices.ContainsFunc(store.Certificates, u.leaf.Equal) {
			return nil
		}
		u.foundIn.Store(store)
	}
	return u.identity
}

// distinguishedName keeps the order of the parts, as Java does and pkix.Name does not.
func distinguishedName(der []byte) string {
	var name pkix.RDNSequence
	if _, err := asn1.Unmarshal(der, &name); err != nil {
		return ""
	}
	return name.String()
}

// altNames reads the extension itself, as crypto/x509 keeps only four of the kinds.
func altNames(c *x509.Certificate, kind string) (names []string) {
	at := slices.IndexFunc(c.Extensions, func(e pkix.Extension) bool { return e.Id.Equal(asn1.ObjectIdentifier{2, 5, 29, 17}) })
	if at < 0 {
		return nil
	}
	var all []asn1.RawValue
	if _, err := asn1.Unmarshal(c.Extensions[at].Value, &all); err != nil {
		return nil
	}
	// These are the choices of GeneralName, in RFC 5280.
	tag := map[string]int{"rfc822Name": 1, "dNSName": 2, "directoryName": 4, "uniformResourceIdentifier": 6, "ipAddress": 7, "registeredID": 8}[kind]
	for _, v := range all {
		if v.Class != asn1.ClassContextSpecific || v.Tag != tag {
			continue
		}
		name := string(v.Bytes)
		switch kind {
		case "directoryName":
			name = distinguishedName(v.Bytes)
		case "ipAddress":
			name = net.IP(v.Bytes).String()
		case "registeredID":
			var oid x509.OID
			if name = ""; oid.UnmarshalBinary(v.Bytes) == nil {
				name = oid.String()
			}
		}
		names = append(names, name)
	}
	return names
}
