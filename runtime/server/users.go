package server

import (
	"cmp"
	"path/filepath"

	"github.com/gridform/gridform/runtime/internal/security/realm"
)

// UserFiles edits the two files of a properties realm, which a running server then reloads.
// An edit keeps comments and other users, and replaces a file in one step with one of mode 0600.
type UserFiles struct {
	// Root is the server's directory. Users and Groups are relative to its conf/,
	// and by default are users.properties and groups.properties.
	Root, Users, Groups string
	// Realm is the name of the security realm, which is part of a Digest hash. The default is the one that the file names, or "default".
	Realm string
	// Algorithms are the hashes to store, by Infinispan's names. The default is all of them.
	Algorithms []string
	// PlainText stores a password as it is.
	PlainText bool
}

func (u UserFiles) files() realm.Files {
	inConf := func(path string) string {
		if filepath.IsAbs(path) {
			return path
		}
		return filepath.Join(u.Root, "conf", path)
	}
	return realm.Files{
		Users: inConf(cmp.Or(u.Users, realm.UsersFile)), Groups: inConf(cmp.Or(u.Groups, realm.GroupsFile)),
		Realm: u.Realm, Algorithms: u.Algorithms, PlainText: u.PlainText,
	}
}

// List returns the groups of each user.
func (u UserFiles) List() (map[string][]string, error) { return u.files().List() }

// Create adds a user who is not there yet, and makes the files if they are missing.
func (u UserFiles) Create(name, password string, groups []string) error {
	return u.files().Create(name, password, groups)
}

// SetPassword changes a user's password.
func (u UserFiles) SetPassword(name, password string) error {
	return u.files().SetPassword(name, password)
}

// SetGroups replaces a user's groups.
func (u UserFiles) SetGroups(name string, groups []string) error {
	return u.files().SetGroups(name, groups)
}

// Remove takes a user out of both files.
func (u UserFiles) Remove(name string) error { return u.files().Remove(name) }
