package realm

import (
	"bytes"
	"context"
	"crypto"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/gridform/gridform/runtime/internal/security"
)

func withElytronsUsers(t testing.TB) *rig {
	r := newRig(t)
	text, err := os.ReadFile("testdata/elytron.properties")
	r.check(err)
	return r.save(UsersFile, string(text))
}

func TestHashesAreElytrons(t *testing.T) {
	r := withElytronsUsers(t).open("", "<properties-realm/>")
	for name, password := range map[string]string{"ann": "changeme", "zoë": "päss \ufb01\u00a0x\u00ad"} {
		r.login(name, password+"x", no)
		r.login(name, password, name+"[]")
		account := r.asked.(distributed)[0].(*properties).roll.Load().accounts[name]
		var again string
		for _, h := range account.secret.hashes {
			h.sum = h.of(password)
			again += h.String()
		}
		r.expect(again, account.stored)
		r.expect(fmt.Sprint(len(account.secret.hashes)), "9")
	}
}

func TestSecrets(t *testing.T) {
	hashedRig, clearRig := withElytronsUsers(t), newRig(t).save(UsersFile, "ann=changeme")
	for _, r := range []*rig{hashedRig, clearRig} {
		r.open(`cache-max-size="0"`, "<properties-realm/>")
		s, err := r.Secrets(t.Context(), "ann")
		r.check(err)
		r.expect(outcome(s.User(), nil), "ann[]")
		digest, _ := s.Digest(crypto.MD5)
		r.expect(hex.EncodeToString(digest), "af6f37607465b7bfe9946194e37d8e24") // md5sum of ann:default:changeme
		salted, salt, iterations, known := s.SCRAM(crypto.SHA256)
		if h := (hashed{algorithm: algorithm{hash: crypto.SHA256, scram: true}, salt: salt, iterations: iterations, sum: salted}); !known || !h.matches("changeme") {
			t.Error("the SCRAM secret is not of the password")
		}
		s, err = r.Secrets(t.Context(), "ann")
		r.check(err)
		if again, _, _, _ := s.SCRAM(crypto.SHA256); &again[0] != &salted[0] {
			t.Error("the SCRAM secret was made twice")
		}
		_, err = r.Secrets(t.Context(), "eve")
		r.expect(outcome(nil, err), no)
	}
}

func TestDigestOfAnotherRealmIsNotUsed(t *testing.T) {
	r := newRig(t)
	r.check(Files{Users: filepath.Join(r.dir, UsersFile), Groups: filepath.Join(r.dir, GroupsFile), Realm: "other", Algorithms: []string{"digest-md5"}}.Create("ann", "pw", nil))
	r.open("", "<properties-realm/>").login("ann", "pw", "ann[]")
	s, err := r.Secrets(t.Context(), "ann")
	r.check(err)
	if _, known := s.Digest(crypto.MD5); known || !r.logged("another user or realm") {
		t.Error("it was used, or there was no warning")
	}
}

func TestPropertiesSettings(t *testing.T) {
	r := newRig(t).open("", "<properties-realm/>")
	if r.login("ann", "pw", no); !r.logged("missing or has no users") || r.Takes() != security.ByPassword|security.BySecret {
		t.Error("a realm with no files must still ask for a login, and say why none works")
	}
	const files = `<user-properties path="u" relative-to="other" plain-text="%v"/><group-properties path="g" relative-to="other"/></properties-realm>`
	r.save("other/u", "ann=pw\nnone=\n").save("other/g", "ann = b, a,,b\nghost=admin")
	r.open("", "<properties-realm>"+fmt.Sprintf(files, true)).steady(r.login("ann", "pw", "ann[a b]"))
	r.login("none", "", no)
	r.login("ghost", "x", no)
	r.expect(fmt.Sprint(r.Name(), r.Users(), r.logged("in the clear")), "default[ann] false")
	r.open("", `<properties-realm groups-attribute="Teams">`+fmt.Sprintf(files, false)).login("ann", "pw", "ann[]")
	r.expect(fmt.Sprint(r.logged("in the clear")), "true")
}

func TestFormsOfAUsersFile(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("zoë k=a=t\\\\\r\n")
	for _, text := range []string{
		utf16, "\ufeffzoë k=a=t\\\\", "!c\r  zo\\u00EB k : a\\=\\t\\  \r", "#caf\xe9\nTitle\nzoë k=old\nzoë\\ k=a=t\\\nnext=1",
	} {
		newRig(t).save(UsersFile, text).save(GroupsFile, "zo\xeb\\ k=a,\\\n b").open("", "<properties-realm/>").login("zoë k", `a=t\`, "zoë k[a b]")
	}
	newRig(t).save(UsersFile, "zoë=pw").save(GroupsFile, "#caf\xe9\nzoë=é").open("", "<properties-realm/>").login("zoë", "pw", "zoë[é]")
	hash, _ := hashPassword("a", "default", "pw", []string{"digest-md5"})
	for text, want := range map[string]string{
		"\na=" + hash: "users.properties:2: the password is hashed, but",
		"#$ALGORITHM=encrypted$\na=" + hash[:len(hash)-5]: "digest-md5 hash is damaged",
		"#$ALGORITHM=encrypted$\na=hunter2:x":             "must be one of",
		"#$ALGORITHM=rot13$":                              "encrypted or clear",
		"a=hunter2\\u12":                                  "four hexadecimal digits",
		"a=hunter2\xe9":                                   "not UTF-8",
		"a\x00=\x00b\x00":                                 "not text",
	} {
		if err := newRig(t).save(UsersFile, text).try("", "<properties-realm/>"); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: %v, want %s", text, err, want)
		}
	}
}

func TestReload(t *testing.T) {
	r := newRig(t).save(UsersFile, "ann=1\nbob=2\ncy=3\ndi=4").open("", "<properties-realm/>")
	ann, bob, cy, di := r.login("ann", "1", "ann[]"), r.login("bob", "2", "bob[]"), r.login("cy", "3", "cy[]"), r.login("di", "4", "di[]")
	before := di.Identity()
	r.save(UsersFile, "bob=new\ncy=3\ndi=4").save(GroupsFile, "cy=admin")
	r.await("the reload", func() bool { return outcome(ann, nil)+outcome(bob, nil)+outcome(cy, nil) == "gonegonecy[admin]" })
	r.login("ann", "1", no)
	r.login("bob", "2", no)
	r.login("bob", "new", "bob[]")

	r.save(UsersFile, "#$ALGORITHM=encrypted$\ncy=scram-sha-1\\:BYGc")
	r.await("the error", func() bool { return r.logged("users.properties:2: the scram-sha-1 hash is damaged") })
	if di.Identity() != before {
		t.Error("a user that did not change has another identity")
	}
	r.save(GroupsFile, `cy=\u`).save(UsersFile, "cy=3")
	r.await("a removal beside invalid groups", func() bool { return di.Identity() == nil })
	r.expect(outcome(cy, nil), "cy[admin]")
	r.check(os.Remove(filepath.Join(r.dir, UsersFile)))
	r.await("the loss of the file", func() bool { return cy.Identity() == nil })
}

// With every slot taken, a login that needs a hash cannot finish, and one that needs none can.
func TestWhatIsHashed(t *testing.T) {
	r := withElytronsUsers(t).open(`cache-max-size="0"`, "<properties-realm/>")
	r.login("ann", "changeme", "ann[]")
	if cap(r.hashing) > max(runtime.GOMAXPROCS(0)-1, 1) {
		t.Error("hashing may take every core")
	}
	for range cap(r.hashing) {
		r.check(r.hashing.take(t.Context()))
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for login, want := range map[[2]string]bool{{"ann", "changeme"}: false, {"ann", "wrong"}: true, {"eve", "changeme"}: true} {
		if _, err := r.Password(ended, login[0], login[1]); errors.Is(err, security.ErrRealmDown) != want {
			t.Errorf("%v: %v", login, err)
		}
	}
}

func TestEditsAtOnceAreAllKept(t *testing.T) {
	r := newRig(t).save("real", "")
	f := Files{Users: filepath.Join(r.dir, UsersFile), Groups: filepath.Join(r.dir, GroupsFile), Algorithms: []string{"digest-md5"}}
	r.check(errors.Join(os.Chmod(filepath.Join(r.dir, "real"), 0o644), os.Symlink("real", f.Users)))
	var wg sync.WaitGroup
	for i := range 8 {
		wg.Go(func() {
			if err := f.Create(fmt.Sprint(i), "pw", []string{"g"}); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	all, err := f.List()
	r.expect(fmt.Sprint(all, err), "map[0:[g] 1:[g] 2:[g] 3:[g] 4:[g] 5:[g] 6:[g] 7:[g]] <nil>")
	entries, err := os.ReadDir(r.dir)
	r.check(err)
	var modes string
	for _, e := range entries {
		info, err := e.Info()
		r.check(err)
		if info.Mode().IsRegular() {
			modes += fmt.Sprint(e.Name(), info.Mode(), " ")
		}
	}
	r.expect(modes, "groups.properties-rw------- real-rw------- ")
}

func TestEscapedTextIsReadBack(t *testing.T) {
	text := rapid.OneOf(rapid.StringMatching(`[\\=:#!$ ua0]{1,6}`), rapid.StringN(1, 6, -1)).Filter(func(s string) bool { return checkText("", s, ",") == nil })
	rapid.Check(t, func(t *rapid.T) {
		name, value := text.Draw(t, "name"), text.Draw(t, "value")
		line := escape(name, " ") + "=" + escape(value, "")
		var file usersFile
		err := file.add(line)
		groups, groupsErr := parseGroups("g", []string{line})
		if err != nil || groupsErr != nil || file.users()[name].value != value || strings.Join(groups[name], ",") != value {
			t.Fatalf("%s was read as %v and %v: %v %v", line, file, groups, err, groupsErr)
		}
	})
}

func FuzzUsersFile(f *testing.F) {
	text, _ := os.ReadFile("testdata/elytron.properties")
	f.Add(text)
	f.Add([]byte("a\\u00e9 : b\\"))
	f.Fuzz(func(t *testing.T, text []byte) {
		var file usersFile
		for line := range bytes.Lines(text) {
			_ = file.add(string(line)) // most are invalid
		}
		for _, line := range file.users() {
			for _, h := range line.hashes {
				if again, err := parseHashes(h.String()); err != nil || again[0].String() != h.String() {
					t.Errorf("%s is not read back: %v", h, err)
				}
			}
		}
	})
}

func BenchmarkRememberedPassword(b *testing.B) {
	r := withElytronsUsers(b).open("", "<properties-realm/>")
	r.logins.now = time.Now
	b.ReportAllocs()
	for b.Loop() {
		if _, err := r.Password(b.Context(), "ann", "changeme"); err != nil {
			b.Fatal(err)
		}
	}
}
