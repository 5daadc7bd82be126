package realm

import (
	"context"
	"crypto"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// directory is an ldap-realm.
type directory struct {
	nobody
	realm *Realm
	// id keeps its leases apart from another directory's.
	id       string
	client   *ldapClient
	mappings []*identityMapping
	rewrite  security.Rewriter
	direct   bool
}

func (r *Realm) openDirectory(n *schema.Node) (_ source, err error) {
	d := &directory{realm: r, id: rand.Text(), direct: n.Get("direct-verification").Bool()}
	for c := range n.All("identity-mapping") {
		m, err := r.openIdentityMapping(c)
		if err != nil {
			return nil, err
		}
		d.mappings = append(d.mappings, m)
	}
	if len(d.mappings) == 0 {
		return nil, errors.New("it needs an identity-mapping")
	}
	if d.rewrite, err = security.NewRewriter(n.Find("name-rewriter")); err != nil {
		return nil, err
	}
	d.client, err = r.openLDAPClient(n)
	return d, err
}

func (d *directory) takes() security.Evidence {
	if slices.ContainsFunc(d.mappings, func(m *identityMapping) bool { return m.passwordAttribute != "" }) {
		return security.ByPassword | security.BySecret
	}
	return security.ByPassword
}

// person is a user's entry, with the mapping that found it.
type person struct {
	*ldap.Entry
	mapping *identityMapping
}

func (p person) passwords() []string {
	return p.GetEqualFoldAttributeValues(p.mapping.passwordAttribute)
}

// lookUp finds a user and, if admit has no objection, the groups.
func (d *directory) lookUp(ctx context.Context, name string, admit func(person) error) (s standing, _ error) {
	name = d.rewrite(name)
	err := d.client.session(ctx, func(conn *ldapConn) error {
		p, err := d.find(conn, name)
		if err == nil {
			err = admit(p)
		}
		if err != nil {
			return err
		}
		identity := &security.Identity{Name: p.mapping.nameOf(p.Entry, name)}
		for _, g := range p.mapping.groups {
			groups, err := g.find(conn, p.Entry, identity.Name, p.mapping.seconds)
			if err != nil {
				return err
			}
			identity.Groups = append(identity.Groups, groups...)
		}
		identity.Groups, s.identity = sortedSet(identity.Groups), identity
		return nil
	})
	return s, down(err)
}

func (d *directory) find(conn *ldapConn, name string) (person, error) {
	for _, m := range d.mappings {
		if entry, err := m.find(conn, name); entry != nil || err != nil {
			return person{entry, m}, err
		}
	}
	return person{}, errUnknown
}

// password keeps the password for as long as the login is in use: only by trying it again can a change, or a locked account, be seen.
func (d *directory) password(ctx context.Context, name, password string) (security.User, error) {
	return d.realm.leases.grant(ctx, d.realm.key.sum(d.id, "password", name, password), func(ctx context.Context) (standing, error) {
		return d.lookUp(ctx, name, func(p person) error {
			if d.direct || p.mapping.passwordAttribute == "" {
				return d.client.bind(ctx, p.DN, password)
			} else if !slices.ContainsFunc(p.passwords(), func(stored string) bool { return d.matches(stored, password) }) {
				return security.ErrRefused
			}
			return nil
		})
	})
}

// secrets needs the password in the clear.
func (d *directory) secrets(ctx context.Context, name string) (security.Secrets, error) {
	if d.takes()&security.BySecret == 0 {
		return nil, errUnknown
	}
	var password string
	_, err := d.lookUp(ctx, name, func(p person) error {
		i := slices.IndexFunc(p.passwords(), func(stored string) bool { return stored != "" && !storageScheme.MatchString(stored) })
		if i < 0 {
			return security.ErrRefused
		}
		password = p.passwords()[i]
		return nil
	})
	if err != nil {
		return nil, err
	}
	user, err := d.password(ctx, name, password)
	if err != nil {
		return nil, err
	}
	return secretsOf{d.realm.clearSecret(name, password), user}, nil
}

func (d *directory) groups(ctx context.Context, name string) (security.User, error) {
	return d.realm.leases.grant(ctx, d.realm.key.sum(d.id, "groups", name), func(ctx context.Context) (standing, error) {
		s, err := d.lookUp(ctx, name, func(person) error { return nil })
		if errors.Is(err, security.ErrRefused) {
			return standing{}, nil // the entry may come later
		}
		return s, err
	})
}

// storageScheme starts a userPassword that is not in the clear, as in RFC 2307.
var storageScheme = regexp.MustCompile(`^\{[\w.-]+\}`)

func (d *directory) matches(stored, password string) bool {
	prefix := storageScheme.FindString(stored)
	if prefix == "" {
		return d.realm.key.sum(stored) == d.realm.key.sum(password)
	}
	var hash crypto.Hash
	switch strings.ToUpper(prefix) {
	case "{MD5}", "{SMD5}":
		hash = crypto.MD5
	case "{SHA}", "{SSHA}":
		hash = crypto.SHA1
	case "{SHA256}", "{SSHA256}":
		hash = crypto.SHA256
	case "{SHA384}", "{SSHA384}":
		hash = crypto.SHA384
	case "{SHA512}", "{SSHA512}":
		hash = crypto.SHA512
	default:
		d.realm.env.Log.Warn("the directory stores a password in a way that only direct-verification can check")
		return false
	}
	data, err := base64.StdEncoding.DecodeString(stored[len(prefix):])
	if err != nil || len(data) < hash.Size() {
		return false
	}
	sum, salt := data[:hash.Size()], data[hash.Size():]
	digest := hash.New()
	digest.Write(append([]byte(password), salt...))
	return subtle.ConstantTimeCompare(digest.Sum(nil), sum) == 1
}
