package realm

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// catalogue has a realm's sources as they are opened.
type catalogue struct {
	named map[string]source
	// own are those that have users of their own, in the order written.
	own []source
}

func (c *catalogue) add(n *schema.Node, s source, err error) error {
	name := n.Get("name").Text
	if err != nil {
		return fmt.Errorf("%s %s: %w", n.Name, configparse.Quote(name), err)
	} else if c.named[name] != nil {
		return fmt.Errorf("two sources are named %s: give each a name of its own", configparse.Quote(name))
	}
	c.named[name] = s
	return nil
}

// find returns the sources with those names, or with no names, all that have users of their own.
func (c *catalogue) find(names ...string) ([]source, error) {
	if len(c.own) == 0 {
		return nil, errors.New("the realm has no source of users")
	} else if len(names) == 0 {
		return c.own, nil
	}
	found := make([]source, len(names))
	for i, name := range names {
		if found[i] = c.named[name]; found[i] == nil {
			return nil, fmt.Errorf("no source named %s is declared before it", configparse.Quote(name))
		}
	}
	return found, nil
}

// openSources returns the source that logins go to.
func (r *Realm) openSources(realm *schema.Node) (source, error) {
	c := catalogue{named: map[string]source{}}
	var combining []*schema.Node
	for _, n := range realm.Children {
		if n.Name == "distributed-realm" || n.Name == "aggregate-realm" {
			combining = append(combining, n)
		} else if strings.HasSuffix(n.Name, "-realm") {
			s, err := r.openSource(n, realm)
			if err := c.add(n, s, err); err != nil {
				return nil, err
			}
			c.own = append(c.own, s)
		}
	}
	var asked source
	for _, n := range combining {
		open := openDistributed
		if n.Name == "aggregate-realm" {
			open = openAggregate
		}
		s, err := open(n, &c)
		if err := c.add(n, s, err); err != nil {
			return nil, err
		}
		asked = s
	}
	if name := realm.Text("default-realm"); name != "" {
		if asked = c.named[name]; asked == nil {
			return nil, fmt.Errorf("default-realm is %s, and no source has that name", configparse.Quote(name))
		}
	}
	if asked == nil {
		asked = r.firstOfEachKind(c.own)
	}
	return asked, nil
}

func (r *Realm) openSource(n, realm *schema.Node) (source, error) {
	switch n.Name {
	case "properties-realm":
		return r.openProperties(n)
	case "ldap-realm":
		return r.openDirectory(n)
	case "token-realm":
		return r.openTokens(n)
	case "truststore-realm":
		return r.openTrusted(realm.Find("evidence-decoder"))
	}
	return nil, errors.New("this kind of source is not supported")
}

// firstOfEachKind sends each kind of evidence to the first source that takes it.
func (r *Realm) firstOfEachKind(sources []source) source {
	const passwords = security.ByPassword | security.BySecret
	var taken security.Evidence
	asked := slices.DeleteFunc(slices.Clone(sources), func(s source) bool {
		shadowed := s.takes()&taken != 0
		if taken |= s.takes(); taken&passwords != 0 {
			taken |= passwords
		}
		return shadowed
	})
	if len(asked) < len(sources) {
		r.env.Log.Warn("only the first source of each kind is asked; add a distributed-realm to ask them all")
	}
	return distributed(asked)
}
