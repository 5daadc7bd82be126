package server

import (
	"cmp"
	"path/filepath"

	"github.com/gridform/gridform/runtime/internal/security/keys"
)

// CredentialStore edits the PKCS#12 file of a <credential-store>, which a running server then reloads.
// An edit replaces the file in one step with one of mode 0600.
type CredentialStore struct {
	// Root is the server's directory. Path is relative to its conf/, and by default is credentials.pfx.
	Root, Path string
	// Password is that of the store itself.
	Password string
}

func (c CredentialStore) file() keys.Credentials {
	path := cmp.Or(c.Path, "credentials.pfx")
	if !filepath.IsAbs(path) {
		path = filepath.Join(c.Root, "conf", path)
	}
	return keys.Credentials{Path: path, Password: c.Password}
}

// Aliases returns the names of the stored passwords, in order and in lower case.
func (c CredentialStore) Aliases() ([]string, error) { return c.file().Aliases() }

// Add stores a password, in place of any of that alias. It makes the file if that is missing.
func (c CredentialStore) Add(alias, credential string) error { return c.file().Add(alias, credential) }

// Remove drops a password.
func (c CredentialStore) Remove(alias string) error { return c.file().Remove(alias) }
