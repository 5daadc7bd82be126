package server

import (
	"os"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

// If only a user's salt stayed the same, asking two nodes would tell who is one.
func TestAStrangersSaltIsTheClustersOwn(t *testing.T) {
	files := UserFiles{Root: t.TempDir(), Algorithms: []string{"scram-sha-256"}}
	check(t, files.Create("ada", password, nil))
	hashed, err := os.ReadFile(files.files().Users)
	check(t, err)
	start := func(name string, join ...string) *rig {
		r := secured(t, `<transport/>`)
		r.putFile("users.properties", hashed)
		r.opts.Properties[PropertyNodeName], r.opts.Join = name, join
		return r.start()
	}
	saltAt := func(r *rig) string {
		_, salt, _ := strings.Cut(askMemcached(t, r.connect(), 0x21, "SCRAM-SHA-256", "n,,n=eve,r=x"), ",s=")
		return salt
	}
	a := start("a")
	if first, second, elsewhere := saltAt(a), saltAt(start("b", a.node.Cluster().Member().Address)), saltAt(start("a")); first != second || first == elsewhere {
		t.Errorf("two members give %q and %q, and another cluster %q", first, second, elsewhere)
	}
}

func TestInfinispansShippedFileRunsUnchanged(t *testing.T) {
	shipped, err := os.ReadFile("../../../shared/corpus/upstream/shipped/infinispan.xml") // it names only loopback
	if err != nil {
		t.Skipf("the reference material is absent: %v", err)
	}
	r := prepare(t, "")
	r.putFile("infinispan.xml", shipped)
	r.putFile("users.properties", []byte("# It comes with comments only.\n#\n"))
	r.putFile("groups.properties", []byte("#\n#ada=monitor\n"))
	r.start().as("ada", "GET "+caches, "").want(t, "401")
	check(t, UserFiles{Root: r.opts.Root, Algorithms: []string{"scram-sha-256"}}.Create("ada", password, []string{"deployer"}))
	await(t, "the user", func() bool {
		secrets, err := r.logins.realms["default"].Secrets(t.Context(), "ada") // a login that failed would count
		return err == nil && len(secrets.User().Identity().Groups) > 0
	})
	r.as("ada", "POST "+caches+"c", "<distributed-cache/>").want(t, "200")
	r.as("ada", "GET "+caches+"c?action=config", "").want(t, "403")
	if answer := r.hotRodAs("ada").call(wire.Put, "c", wire.Request{Key: []byte("k")}); answer != "" {
		t.Errorf("Hot Rod answers %q", answer)
	}
}
