package realm

import (
	"context"
	"crypto/tls"
	"errors"
	"flag"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/alloctest"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// TestMain fixes rapid's seed; -rapid.seed=0 picks a random one.
func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true")); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m)
}

// rig is a realm with a directory, a clock and keys of its own.
type rig struct {
	*Realm
	t     testing.TB
	dir   string
	ahead atomic.Int64
	trust atomic.Pointer[security.Trust]

	mu  sync.Mutex
	log strings.Builder
}

func newRig(t testing.TB) *rig { return &rig{t: t, dir: t.TempDir()} }

func (r *rig) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) now() time.Time {
	return time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(r.ahead.Load()))
}

func (r *rig) wait(d time.Duration) { r.ahead.Add(int64(d)) }

// Secret has a store in which each password is its own alias.
func (*rig) Secret(n *schema.Node, attribute string) (string, error) {
	return n.Text(attribute) + n.Find("credential-reference").Text("alias"), nil
}

func (r *rig) Trust(realm string) *security.Trust {
	if realm != "default" {
		return nil
	}
	return r.trust.Load()
}

// Client has a realm "empty", which trusts nothing that a test makes.
func (r *rig) Client(realm string) (*tls.Config, error) {
	if trust := r.Trust(realm); trust != nil {
		return &tls.Config{RootCAs: trust.Pool}, nil
	} else if realm == "empty" {
		return new(tls.Config), nil
	}
	return nil, errors.New("no such realm")
}

func (r *rig) Write(line []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.Write(line)
}

func (r *rig) logged(text string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Contains(r.log.String(), text)
}

func (r *rig) save(name, content string) *rig {
	path := filepath.Join(r.dir, name)
	r.check(os.MkdirAll(filepath.Dir(path), 0o700))
	r.check(os.WriteFile(path+".new", []byte(content), 0o600))
	r.check(os.Rename(path+".new", path))
	return r
}

func (r *rig) try(attributes, content string) (err error) {
	r.t.Helper()
	doc, diags := configparse.Parse("test.xml", []byte(`<server><security><security-realms><security-realm name="default" `+attributes+`>`+
		content+`</security-realm></security-realms></security></server>`), configparse.Options{})
	r.check(diags.Err())
	root, diags := configparse.Evaluate(doc.Root, configparse.Scope{})
	r.check(diags.Err())
	env := security.Env{Dir: r.dir, Properties: map[string]string{"other": filepath.Join(r.dir, "other")}, Now: r.now, Log: slog.New(slog.NewTextHandler(r, nil))}
	r.Realm, err = Open(root.Find("server.security.security-realms.security-realm"), env, r)
	return err
}

// open also watches, until the test ends.
func (r *rig) open(attributes, content string) *rig {
	r.t.Helper()
	r.check(r.try(attributes, content))
	var wg sync.WaitGroup
	realm := r.Realm
	wg.Go(func() { realm.Watch(r.t.Context()) })
	r.t.Cleanup(wg.Wait)
	return r
}

func (r *rig) await(what string, done func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			r.t.Fatal("gave up waiting for " + what)
		}
	}
}

// outcome is "name[groups]", "gone", or the error.
func outcome(u security.User, err error) string {
	if err != nil {
		return err.Error()
	}
	identity := u.Identity()
	if identity == nil {
		return "gone"
	}
	return identity.Name + "[" + strings.Join(identity.Groups, " ") + "]"
}

const no = "the credentials were not accepted"

func (r *rig) expect(got, want string) {
	r.t.Helper()
	if got != want {
		r.t.Errorf("got %q, want %q", got, want)
	}
}

// login expects an outcome.
func (r *rig) login(name, password, want string) security.User {
	r.t.Helper()
	u, err := r.Password(context.Background(), name, password)
	r.expect(outcome(u, err), want)
	return u
}

// steady checks what every request relies on.
func (r *rig) steady(u security.User) {
	r.t.Helper()
	first := u.Identity()
	if allocations := alloctest.PerRun(100, func() { u.Identity() }); allocations > 0 || u.Identity() != first {
		r.t.Errorf("Identity allocates %v times, or changes", allocations)
	}
}
