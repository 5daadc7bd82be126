//go:build unix

package keys

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

// As with sudo, for a service that has a user of its own.
func TestAStoreThatRootEditsIsItsServersToRead(t *testing.T) {
	const service = 1234
	r := newRig(t)
	if err := os.Chown(r.dir, service, service); err != nil {
		t.Skipf("it needs root: %v", err)
	}
	c := Credentials{filepath.Join(r.dir, "s.pfx"), "changeme"}
	for _, alias := range []string{"first", "second"} {
		r.check(c.Add(alias, "secret"))
		info, err := os.Stat(c.Path)
		r.check(err)
		if owner := info.Sys().(*syscall.Stat_t).Uid; owner != service || info.Mode() != 0o600 {
			t.Errorf("after the %s edit, it is %d's with the mode %v", alias, owner, info.Mode())
		}
	}
}
