package keys

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

func TestACredentialStoreOfANewerVersionIsLeftAlone(t *testing.T) {
	r := newRig(t)
	newer := bytes.Replace(fixture(t, "credentials.pfx"), []byte("\x02\x01\x03"), []byte("\x02\x01\x04"), 1) // the first integer
	r.put("s.pfx", newer)
	c := Credentials{filepath.Join(r.dir, "s.pfx"), "changeme"}
	r.wantError(c.Add("a", "b"), "it is version 4 of PKCS#12, and only 3 is known")
	if left, err := os.ReadFile(c.Path); !bytes.Equal(left, newer) {
		t.Errorf("the file has changed: %v", err)
	}
}
