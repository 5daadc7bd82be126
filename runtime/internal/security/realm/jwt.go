package realm

import (
	"context"
	"crypto"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"regexp"
	"slices"

	"github.com/go-jose/go-jose/v4"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// signed checks a token's signature. Only the configuration says where keys come from: jku, jwk, x5u and x5c are never used.
type signed struct {
	tokens
	issuers, audiences []string
	// key is public-key. Without one, an issuer that is a URL has its own keys, and any other those of auth-server-url, under "".
	key       crypto.PublicKey
	published map[string]*keySet
}

func (t tokens) openSigned(n *schema.Node, server string) (source, error) {
	s := &signed{tokens: t, issuers: n.Get("issuer").List(), audiences: n.Get("audience").List(), published: map[string]*keySet{}}
	if len(s.audiences) == 0 {
		t.realm.env.Log.Warn("jwt has no audience, so tokens that were issued for other services are accepted")
	}
	var err error
	if text := n.Text("public-key"); text != "" {
		s.key, err = parsePublicKey(text)
		return s, err
	} else if !isWebURL(server) {
		return nil, errors.New("jwt has no public-key, so auth-server-url must be an http or https URL with no password in it")
	}
	web, err := t.realm.openWeb(n)
	at := func(url string) *keySet {
		return &keySet{web: web, url: url, lifespan: n.Get("jku-timeout").Duration(), now: t.realm.env.Now}
	}
	s.published[""] = at(server)
	for _, issuer := range s.issuers {
		if isWebURL(issuer) {
			s.published[issuer] = at(issuer)
		}
	}
	return s, err
}

var pemArmour = regexp.MustCompile(`-----[A-Z ]+-----|\s`)

// parsePublicKey does not use encoding/pem: XML turns its line ends to spaces, and Keycloak shows a key with no armour.
func parsePublicKey(text string) (crypto.PublicKey, error) {
	if der, err := base64.StdEncoding.DecodeString(pemArmour.ReplaceAllString(text, "")); err == nil {
		if key, err := x509.ParsePKIXPublicKey(der); err == nil {
			return key, nil
		}
	}
	return nil, errors.New("public-key must be an RSA, ECDSA or Ed25519 key in PEM, which begins -----BEGIN PUBLIC KEY-----")
}

func (s *signed) token(ctx context.Context, token string) (security.User, error) {
	message, err := jose.ParseSignedCompact(token, []jose.SignatureAlgorithm{
		jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512, jose.ES256, jose.ES384, jose.ES512, jose.EdDSA,
	})
	var c claims
	if err != nil || json.Unmarshal(message.UnsafePayloadWithoutVerification(), &c) != nil {
		return nil, refused("the token is not a JWT that is signed by RSA, ECDSA or EdDSA")
	} else if len(s.issuers) > 0 && !slices.Contains(s.issuers, c.Issuer) {
		return nil, refused("the token is from another issuer")
	}
	keys, err := s.keysFor(ctx, c.Issuer, message.Signatures[0].Header.KeyID)
	switch {
	case err != nil:
		return nil, err
	case !slices.ContainsFunc(keys, func(key crypto.PublicKey) bool { _, err := message.Verify(key); return err == nil }):
		return nil, refused("the token's signature is not by a known key")
	case len(s.audiences) > 0 && !slices.ContainsFunc(s.audiences, c.Audience.Contains):
		return nil, refused("the token is for another audience")
	case c.Expiry == nil:
		return nil, refused("the token has no expiry")
	}
	granted, err := s.standing(&c)
	if err != nil {
		return nil, err
	}
	u := &lease{now: s.realm.env.Now} // which is never renewed
	u.standing.Store(&granted)
	return u, nil
}

func (s *signed) keysFor(ctx context.Context, issuer, id string) ([]crypto.PublicKey, error) {
	if s.key != nil {
		return []crypto.PublicKey{s.key}, nil
	}
	set := s.published[issuer]
	if set == nil {
		set = s.published[""]
	}
	keys, owner, err := set.find(ctx, id)
	// A server may sign for all its tenants with one key.
	if err == nil && len(s.issuers) == 0 && issuer != owner {
		return nil, refused("the token is from another issuer")
	}
	return keys, down(err)
}
