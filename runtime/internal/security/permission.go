package security

import (
	"slices"
	"strings"
)

// Permission is a set of them. As what an operation needs, the zero value is met by nobody.
type Permission uint16

// The permissions that roles are made of, in the order of [permissionNames].
const (
	Lifecycle Permission = 1 << iota
	Read
	Write
	Exec
	Listen
	BulkRead
	BulkWrite
	Admin
	Create
	Monitor

	// Anyone is needed by what is open to strangers, and LoggedIn by what any user may do.
	Anyone
	LoggedIn
	// Some is had with any permission at all. It lets a user see that something exists.
	Some

	// All is every permission of a role.
	All = Anyone - 1
	// management is decided by the container alone, so that a cache's roles cannot put it beyond its administrators.
	management = Lifecycle | Admin | Create
)

func permissionNames() []string {
	return []string{"LIFECYCLE", "READ", "WRITE", "EXEC", "LISTEN", "BULK_READ", "BULK_WRITE", "ADMIN", "CREATE", "MONITOR"}
}

// ParsePermission reads a name, such as READ or ALL_READ, in either case.
func ParsePermission(name string) (p Permission, known bool) {
	switch name = strings.ToUpper(name); name {
	case "ALL":
		return All, true
	case "ALL_READ":
		return Read | BulkRead, true
	case "ALL_WRITE":
		return Write | BulkWrite, true
	case "NONE":
		return 0, true
	}
	if i := slices.Index(permissionNames(), name); i >= 0 {
		return 1 << i, true
	}
	return 0, false
}

// Has reports whether the set meets a need.
func (p Permission) Has(need Permission) bool { return need != 0 && p&need == need }

// Names returns those of the set's permissions that a role can have.
func (p Permission) Names() []string {
	names := []string{}
	for i, name := range permissionNames() {
		if p.Has(1 << i) {
			names = append(names, name)
		}
	}
	return names
}

// String words a need.
func (p Permission) String() string {
	if p&All == 0 {
		return "any permission"
	}
	return strings.Join(p.Names(), " and ")
}
