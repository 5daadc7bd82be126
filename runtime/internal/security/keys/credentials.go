package keys

import (
	"encoding/asn1"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/security/keys/pkcs12"
	"github.com/gridform/gridform/runtime/internal/security/privatefile"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates/watch"
)

// passwords are those of a credential store, by alias in lower case.
type passwords map[string]string

// passwordSuffix ends the alias of a password that Infinispan's CLI stored, as a DER octet string. keytool stores it bare.
const passwordSuffix = "/passwordcredential/clear/"

func aliasOf(e pkcs12.Entry) (alias string, wrapped bool) {
	return strings.CutSuffix(strings.ToLower(e.Alias()), passwordSuffix)
}

func (s *Set) readPasswords(n *schema.Node, data []byte) (*passwords, error) {
	password, err := s.passwordOf(n)
	if err != nil {
		return nil, err
	}
	entries, err := readPKCS12(data, password)
	if err != nil {
		return nil, err
	}
	all := passwords{}
	for _, e := range entries {
		if e.Kind() != pkcs12.Secret {
			continue
		}
		alias, wrapped := aliasOf(e)
		value, err := e.Open(password)
		if err == nil && wrapped {
			if _, malformed := asn1.Unmarshal(value, &value); malformed != nil {
				err = errors.New("it is not a password")
			}
		}
		if err != nil {
			return nil, fmt.Errorf("the alias %s: %w", configparse.Quote(alias), err)
		}
		all[alias] = string(value)
	}
	return &all, nil
}

// passwordOf returns that of a <credential-store> itself.
func (s *Set) passwordOf(n *schema.Node) (string, error) {
	if masked := n.Find("masked-credential"); masked != nil {
		return unmask(masked.Text("masked"))
	}
	if command := n.Find("command-credential"); command != nil {
		return ask(command.Text("command"))
	}
	if plain := n.Find("clear-text-credential"); plain != nil {
		return plain.Text("clear-text"), nil
	}
	return s.Secret(n, "")
}

// Secret implements [security.Keys]. A reference may leave out the store, or the alias, if there is only one.
func (s *Set) Secret(n *schema.Node, attribute string) (string, error) {
	reference := n.Find("credential-reference")
	if reference == nil {
		return n.Text(attribute), nil
	}
	if n.Text(attribute) != "" {
		return "", fmt.Errorf("the %s has both a %s and a credential-reference", n.Name, attribute)
	}
	store, err := choose(s.stores, reference.Text("store"), "store", "the credential stores that are declared before it")
	if err != nil {
		return "", err
	}
	return choose(*store.content.Load(), strings.ToLower(reference.Text("alias")), "alias", "those in "+store.path)
}

func choose[T any](all map[string]T, name, what, among string) (T, error) {
	names := slices.Sorted(maps.Keys(all))
	if name == "" && len(names) == 1 {
		name = names[0]
	}
	chosen, found := all[name]
	if !found {
		return chosen, fmt.Errorf("a credential-reference has the %s %s, and %s are %q", what, configparse.Quote(name), among, names)
	}
	return chosen, nil
}

// Credentials is the file of a credential store, for editing. Infinispan reads what it writes.
type Credentials struct{ Path, Password string }

func (c Credentials) entries() ([]pkcs12.Entry, error) {
	data, err := read(watch.NewSnapshot(), c.Path)
	if err != nil {
		return nil, err
	}
	entries, err := readPKCS12(data, c.Password)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.Path, err)
	}
	return entries, nil
}

// Aliases returns the names of the passwords, in order.
func (c Credentials) Aliases() ([]string, error) {
	entries, err := c.entries()
	var aliases []string
	for _, e := range entries {
		if alias, _ := aliasOf(e); e.Kind() == pkcs12.Secret {
			aliases = append(aliases, alias)
		}
	}
	slices.Sort(aliases)
	return aliases, err
}

// Add stores a password, in place of any of that alias. It makes the file if that is missing.
func (c Credentials) Add(alias, secret string) error {
	if alias == "" || secret == "" || c.Password == "" {
		return errors.New("the alias, the credential and the store's password cannot be empty")
	}
	value, err := asn1.Marshal([]byte(secret))
	if err == nil {
		err = os.MkdirAll(filepath.Dir(c.Path), 0o700)
	}
	if err != nil {
		return err
	}
	return c.edit(func(entries []pkcs12.Entry) ([]pkcs12.Entry, error) {
		return append(without(entries, alias), pkcs12.NewSecret(strings.ToLower(alias)+passwordSuffix, value, c.Password)), nil
	})
}

// Remove drops a password.
func (c Credentials) Remove(alias string) error {
	return c.edit(func(entries []pkcs12.Entry) ([]pkcs12.Entry, error) {
		if left := without(entries, alias); len(left) < len(entries) {
			return left, nil
		}
		return nil, fmt.Errorf("%s has no alias %s", c.Path, configparse.Quote(alias))
	})
}

func without(entries []pkcs12.Entry, alias string) []pkcs12.Entry {
	return slices.DeleteFunc(entries, func(e pkcs12.Entry) bool {
		own, _ := aliasOf(e)
		return e.Kind() == pkcs12.Secret && own == strings.ToLower(alias)
	})
}

// edit takes a missing file for an empty one.
func (c Credentials) edit(change func([]pkcs12.Entry) ([]pkcs12.Entry, error)) error {
	unlock, err := privatefile.LockDirectory(filepath.Dir(c.Path))
	if err != nil {
		return err
	}
	defer unlock()
	entries, err := c.entries()
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		entries, err = change(entries)
	}
	if err != nil {
		return err
	}
	return privatefile.Replace(c.Path, pkcs12.Encode(entries, c.Password))
}
