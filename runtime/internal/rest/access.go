package rest

import (
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
)

// ownAccess tells users who they are, and what they may do.
func (h *Handler) ownAccess(r *request) error {
	subject, caches := []object{}, object{}
	if id := r.client.Identity(); id != nil {
		subject = append(subject, object{"name": id.Name, "type": "NamePrincipal"})
		for _, group := range id.Groups {
			subject = append(subject, object{"name": group, "type": "GroupPrincipal"})
		}
	}
	for _, c := range r.view.Caches() {
		if granted := r.client.Granted(r.view.Policy, c.Rule); granted.Has(security.Some) {
			caches[c.Entry.Name] = granted.Names()
		}
	}
	return r.json(object{"subject": subject, "global": r.client.Granted(r.view.Policy, nil).Names(), "caches": caches})
}

func (h *Handler) users(r *request) error {
	if h.opts.Users == nil {
		return r.json(object{})
	}
	return r.json(h.opts.Users())
}

func (h *Handler) roleNames(r *request) error { return r.json(r.view.Policy.RoleNames()) }

func roleJSON(role *security.Role) object {
	return object{"name": role.Name, "permissions": role.Permissions, "description": role.Description, "implicit": role.Declared, "inheritable": true}
}

func (h *Handler) roleList(r *request) error {
	roles := object{}
	for _, name := range r.view.Policy.RoleNames() {
		roles[name] = roleJSON(r.view.Policy.Role(name))
	}
	return r.json(roles)
}

func (h *Handler) role(r *request) error {
	role := r.view.Policy.Role(r.name)
	if role == nil {
		return fmt.Errorf("%w: %s", node.ErrNoRole, configparse.Quote(r.name))
	}
	return r.json(roleJSON(role))
}

func (h *Handler) putRole(r *request) error {
	description, err := r.body(maxConfigSize)
	if err != nil {
		return err
	}
	return r.done(h.node.PutRole(r.Context(), r.author(), r.name, raftmeta.Role{Permissions: r.query["permission"], Description: string(description)}))
}

func (h *Handler) removeRole(r *request) error {
	return r.done(h.node.RemoveRole(r.Context(), r.author(), r.name))
}

func (h *Handler) principals(r *request) error {
	grants := map[string][]string{}
	if maps.Copy(grants, r.view.State.Access.Grants); r.query.Has("action") {
		return r.json(grants)
	}
	return r.json(append([]string{}, slices.Sorted(maps.Keys(grants))...))
}

func (h *Handler) rolesOf(r *request) error { return r.json(r.view.Policy.NamesFor(r.name)) }

func (h *Handler) grant(r *request) error {
	if _, err := r.parameter("role"); err != nil {
		return err
	}
	if !r.view.Policy.MapsUsers() && h.isUser(r.name) {
		return refuse(http.StatusConflict, "%s is a user, and only groups get roles; grant to a group, or set group-only-mapping to false", configparse.Quote(r.name))
	}
	return r.done(h.node.Grant(r.Context(), r.author(), r.name, r.query["role"]))
}

// isUser reports whether a realm lists a name as a user's and it is not a role's, as a group's name often is.
func (h *Handler) isUser(name string) bool {
	if h.opts.Users == nil || h.node.View().Policy.Role(name) != nil {
		return false
	}
	return slices.ContainsFunc(slices.Collect(maps.Values(h.opts.Users())), func(users []string) bool { return slices.Contains(users, name) })
}

// deny takes back every grant if the method is DELETE and no role is given.
func (h *Handler) deny(r *request) error {
	if _, err := r.parameter("role"); err != nil && r.Method != http.MethodDelete {
		return err
	}
	return r.done(h.node.Deny(r.Context(), r.author(), r.name, r.query["role"]))
}
