package realm

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	exactjson "github.com/go-jose/go-jose/v4/json"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// clockSkew is how far ahead an issuer's clock may be. A token gets no grace at its end.
const clockSkew = time.Minute

func (r *Realm) openTokens(n *schema.Node) (source, error) {
	t := tokens{realm: r, nameClaim: n.Get("principal-claim").Text}
	if check := n.Find("jwt"); check != nil {
		return t.openSigned(check, n.Text("auth-server-url"))
	} else if check := n.Find("oauth2-introspection"); check != nil {
		return t.openIntrospection(check)
	}
	return nil, errors.New("it needs jwt or oauth2-introspection")
}

// tokens is what the two kinds of token-realm share.
type tokens struct {
	nobody
	realm     *Realm
	nameClaim string
}

func (tokens) takes() security.Evidence { return security.ByToken }

type claims struct {
	jwt.Claims
	// Active is the verdict of introspection.
	Active bool `json:"active"`
	// The rest are Keycloak's.
	Type      string           `json:"typ"`
	Realm     roles            `json:"realm_access"`
	Resources map[string]roles `json:"resource_access"`

	all map[string]any
}

type roles struct {
	Roles []string `json:"roles"`
}

func (c *claims) UnmarshalJSON(data []byte) error {
	type plain claims
	// This decoder matches names exactly, so a claim that a user may set cannot pass for one of these.
	return errors.Join(exactjson.Unmarshal(data, (*plain)(c)), json.Unmarshal(data, &c.all))
}

// standing takes claims that are known to be genuine.
func (t tokens) standing(c *claims) (standing, error) {
	now, s := t.realm.env.Now(), standing{until: c.Expiry.Time()}
	name, _ := c.all[t.nameClaim].(string)
	switch {
	case c.Expiry != nil && !now.Before(s.until):
		return s, refused("the token has expired")
	case c.NotBefore.Time().After(now.Add(clockSkew)):
		return s, refused("the token is not valid yet")
	case slices.Contains([]string{"ID", "Refresh", "Offline", "Logout"}, c.Type):
		return s, refused("the token is not an access token")
	case name == "":
		return s, refused("the token has no name in its claim " + t.nameClaim)
	}
	groups := c.Realm.Roles
	for _, resource := range c.Resources {
		groups = append(groups, resource.Roles...)
	}
	s.identity = &security.Identity{Name: name, Groups: sortedSet(groups)}
	return s, nil
}

// introspection asks the authorization server about each token, as in RFC 7662.
type introspection struct {
	tokens
	web             *web
	url, id, secret string
}

func (t tokens) openIntrospection(n *schema.Node) (source, error) {
	s := &introspection{tokens: t, url: n.Text("introspection-url"), id: n.Text("client-id")}
	if !isWebURL(s.url) {
		return nil, errors.New("introspection-url must be an http or https URL with no password in it")
	}
	var err error
	if s.secret, err = t.realm.keys.Secret(n, "client-secret"); err != nil {
		return nil, err
	} else if s.secret == "" {
		return nil, errors.New("oauth2-introspection needs client-secret or a credential-reference")
	}
	s.web, err = t.realm.openWeb(n)
	return s, err
}

func (s *introspection) token(ctx context.Context, token string) (security.User, error) {
	form := url.Values{"token": {token}, "token_type_hint": {"access_token"}}.Encode()
	return s.realm.leases.grant(ctx, s.realm.key.sum("token", s.url, s.id, s.nameClaim, token), func(ctx context.Context) (standing, error) {
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.url, strings.NewReader(form))
		if err != nil {
			return standing{}, err
		}
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		request.SetBasicAuth(url.QueryEscape(s.id), url.QueryEscape(s.secret)) // RFC 6749, 2.3.1
		var c claims
		if err := s.web.do(request, &c); err != nil {
			return standing{}, fmt.Errorf("introspection: %w", err)
		} else if !c.Active {
			return standing{}, refused("the token is not active")
		}
		return s.standing(&c)
	})
}
