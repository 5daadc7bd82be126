package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// The limits of what is granted through an API.
const (
	maxPrincipals = 100_000
	maxRoles      = 1000
	maxAccessText = 1024 // bytes of a name or a description
)

var (
	// ErrFixed refuses a change of access that the configuration leaves no room for.
	ErrFixed = errors.New("access cannot be changed so")
	// ErrNoRole means that no role has the name.
	ErrNoRole = errors.New("no such role")
)

// Grant adds roles to those of a user or group.
func (n *Node) Grant(ctx context.Context, r Request, principal string, roles []string) error {
	return n.regrant(ctx, r, principal, func(v *View, old []string) ([]string, error) {
		for _, role := range roles {
			if v.Policy.Role(role) == nil {
				return nil, fmt.Errorf("%w: there is no role named %s. %s", ErrInvalid, configparse.Quote(role), schema.DidYouMean(role, v.Policy.RoleNames()))
			}
		}
		if old == nil && len(v.State.Access.Grants) >= maxPrincipals {
			return nil, fmt.Errorf("%w: %d users and groups have grants, which is the limit", ErrInvalid, maxPrincipals)
		}
		return slices.Compact(slices.Sorted(slices.Values(slices.Concat(old, roles)))), nil
	})
}

// Deny takes back roles that were granted or, if none is given, all of them.
func (n *Node) Deny(ctx context.Context, r Request, principal string, roles []string) error {
	return n.regrant(ctx, r, principal, func(v *View, old []string) ([]string, error) {
		left := slices.DeleteFunc(slices.Clone(old), func(role string) bool { return len(roles) == 0 || slices.Contains(roles, role) })
		if len(left) == 0 && len(roles) > 0 && (len(old) > 0 || slices.Contains(roles, principal)) {
			return nil, checkFallback(v, principal)
		}
		return left, nil
	})
}

// checkFallback refuses to take a last grant away if that would give a role instead.
func checkFallback(v *View, principal string) error {
	if v.Policy.Role(principal) == nil {
		return nil
	}
	return fmt.Errorf("%w: with no grant, %s has the role of its own name; grant it another first, or take back all its grants at once", ErrFixed, configparse.Quote(principal))
}

func (n *Node) regrant(ctx context.Context, r Request, principal string, edit func(v *View, old []string) ([]string, error)) error {
	return n.changeAccess(ctx, r, []string{principal}, func(v *View, c *raftmeta.Change) error {
		if !v.Policy.UsesGrants {
			return fmt.Errorf("%w: only the cluster-role-mapper has grants", ErrFixed)
		}
		old := v.State.Access.Grants[principal]
		roles, err := edit(v, old)
		if err == nil && !slices.Equal(old, roles) {
			c.Access.Grants = map[string][]string{principal: roles}
			c.Summary = fmt.Sprintf("set the roles of %s to [%s]", principal, strings.Join(roles, " "))
		}
		return err
	})
}

// PutRole adds a role or, with r.Update, changes one. What role leaves empty then stays.
func (n *Node) PutRole(ctx context.Context, r Request, name string, role raftmeta.Role) error {
	var permissions []string
	for _, permission := range role.Permissions {
		if _, known := security.ParsePermission(permission); !known {
			return fmt.Errorf("%w: there is no permission %s. %s", ErrInvalid, configparse.Quote(permission), schema.DidYouMean(permission, security.All.Names()))
		}
		permissions = append(permissions, strings.ToUpper(permission))
	}
	role.Permissions = slices.Compact(slices.Sorted(slices.Values(permissions)))
	return n.changeAccess(ctx, r, []string{name, role.Description}, func(v *View, c *raftmeta.Change) error {
		next, old := role, v.Policy.Role(name)
		switch {
		case r.Update:
			if err := checkChangeable(old, name); err != nil {
				return err
			}
			if len(next.Permissions) == 0 {
				next.Permissions = old.Permissions
			}
			next.Description = cmp.Or(next.Description, old.Description)
		case old != nil:
			return fmt.Errorf("%w: the role %s already exists", ErrFixed, configparse.Quote(name))
		case len(next.Permissions) == 0 || strings.ContainsFunc(name, unicode.IsSpace):
			return fmt.Errorf("%w: a role needs a permission, and a name with no spaces", ErrInvalid)
		case len(v.State.Access.Roles) >= maxRoles:
			return fmt.Errorf("%w: there are already %d roles, which is the limit", ErrInvalid, maxRoles)
		}
		c.Access.Roles = map[string]raftmeta.Role{name: next}
		c.Summary = fmt.Sprintf("set the permissions of %s to [%s]", name, strings.Join(next.Permissions, " "))
		return nil
	})
}

// RemoveRole drops a role with its grants, so that a later one of the same name goes to nobody by surprise.
func (n *Node) RemoveRole(ctx context.Context, r Request, name string) error {
	return n.changeAccess(ctx, r, nil, func(v *View, c *raftmeta.Change) error {
		c.Access, c.Summary = raftmeta.Access{Roles: map[string]raftmeta.Role{name: {}}, Grants: map[string][]string{}}, "removed the role "+name
		for principal, roles := range v.State.Access.Grants {
			if at := slices.Index(roles, name); at >= 0 {
				c.Access.Grants[principal] = slices.Delete(slices.Clone(roles), at, at+1)
			}
			if err := checkFallback(v, principal); err != nil && principal != name && slices.Equal(roles, []string{name}) {
				return err
			}
		}
		return checkChangeable(v.Policy.Role(name), name)
	})
}

func checkChangeable(role *security.Role, name string) error {
	switch {
	case role == nil:
		return fmt.Errorf("%w: %s", ErrNoRole, configparse.Quote(name))
	case role.Declared:
		return fmt.Errorf("%w: the role %s is the configuration's", ErrFixed, configparse.Quote(name))
	}
	return nil
}

func (n *Node) changeAccess(ctx context.Context, r Request, texts []string, edit func(*View, *raftmeta.Change) error) error {
	for _, text := range texts {
		if len(text) > maxAccessText || !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
			return fmt.Errorf("%w: a name or a description is at most %d bytes of printable UTF-8", ErrInvalid, maxAccessText)
		}
	}
	_, err := n.change(ctx, r, func(v *View, c *raftmeta.Change) error {
		if !v.Policy.Enabled {
			return fmt.Errorf("%w: the container has no authorization", ErrFixed)
		}
		return edit(v, c)
	})
	return err
}
