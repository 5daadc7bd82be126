package raftmeta

import "maps"

// Access is what administrators have decided through an API. No rollback touches it, so none gives back what was taken away.
// In a [Change] it has only what changes, and an empty value removes its key.
type Access struct {
	// Grants has the roles of each user or group.
	Grants map[string][]string `json:"grants,omitempty"`
	Roles  map[string]Role     `json:"roles,omitempty"`
}

// Role is a named set of permissions.
type Role struct {
	Permissions []string `json:"permissions,omitempty"`
	Description string   `json:"description,omitempty"`
}

// IsZero reports whether it has nothing.
func (a Access) IsZero() bool { return len(a.Grants)+len(a.Roles) == 0 }

func (a Access) with(changes Access) Access {
	return Access{
		Grants: patched(a.Grants, changes.Grants, func(_ string, roles []string) bool { return len(roles) == 0 }),
		Roles:  patched(a.Roles, changes.Roles, func(_ string, r Role) bool { return len(r.Permissions) == 0 }),
	}
}

func patched[V any](old, changes map[string]V, isEmpty func(string, V) bool) map[string]V {
	if len(changes) == 0 {
		return old
	}
	next := make(map[string]V, len(old)+len(changes))
	maps.Copy(next, old)
	maps.Copy(next, changes)
	maps.DeleteFunc(next, isEmpty)
	return next
}
