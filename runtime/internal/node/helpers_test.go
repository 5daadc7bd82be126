package node

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// rig is a node with a main.xml, a properties file, an environment and a data directory of its own.
type rig struct {
	*Node
	t   *testing.T
	dir string
	env map[string]string
	log bytes.Buffer
}

// start runs a container's content, with other files as pairs of name and content.
func start(t *testing.T, content string, files ...string) *rig {
	t.Helper()
	r := &rig{t: t, dir: t.TempDir(), env: map[string]string{}}
	r.write("app.properties", "")
	for i := 0; i < len(files); i += 2 {
		r.write(files[i], files[i+1])
	}
	r.restart(content)
	return r
}

func (r *rig) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) write(name, content string) {
	r.check(os.WriteFile(filepath.Join(r.dir, name), []byte(content), 0o600))
}

// writeMain supplies the container around content that lacks it.
func (r *rig) writeMain(content string) {
	if !strings.HasPrefix(content, "<cache-container") && !strings.HasPrefix(content, "<infinispan") {
		content = `<cache-container xmlns:xi="http://www.w3.org/2001/XInclude">` + content + `</cache-container>`
	}
	r.write("main.xml", content)
}

func (r *rig) readFiles() (*Files, error) {
	return ReadFiles(templates.Inputs{
		Paths: []string{filepath.Join(r.dir, "main.xml")}, PropertyFiles: []string{filepath.Join(r.dir, "app.properties")},
		Scope: configparse.Scope{Env: func(name string) (string, bool) { value, ok := r.env[name]; return value, ok }},
	})
}

func (r *rig) restart(content string) {
	r.t.Helper()
	if r.Node != nil {
		r.check(r.Close())
	}
	r.writeMain(content)
	files, err := r.readFiles()
	r.check(err)
	n, err := Start(r.t.Context(), files, Options{
		Options: cluster.Options{DataDir: filepath.Join(r.dir, "data"), Member: raftmeta.Member{Name: "node"}, Log: slog.New(slog.NewTextHandler(&r.log, nil))},
		Now:     time.Now,
	})
	r.check(err)
	r.Node = n
	r.t.Cleanup(func() { r.check(n.Close()) })
}

func (r *rig) save(content string) error {
	r.writeMain(content)
	return r.Reload(r.t.Context())
}

func post() Request { return Request{Source: raftmeta.FromREST, Author: "client"} }
func put() Request  { return Request{Source: raftmeta.FromREST, Author: "client", Update: true} }

func (r *rig) parse(text string) *schema.Node {
	r.t.Helper()
	doc, diags := configparse.Parse("body", []byte(text), configparse.Options{})
	r.check(diags.Err())
	return configparse.Caches(doc.Root)[0]
}

func (r *rig) define(how Request, text string) error {
	_, err := r.Define(r.t.Context(), how, r.parse(text))
	return err
}

func (r *rig) set(name, path, value string) error {
	_, err := r.SetAttribute(r.t.Context(), post(), name, path, value)
	return err
}

func (r *rig) revision() uint64 { return r.View().State.Revision().Number }

// fill gives each cache one entry.
func (r *rig) fill(names ...string) {
	r.t.Helper()
	for _, name := range names {
		c, err := r.View().Running(name)
		r.check(err)
		_, err = c.Write(r.t.Context(), []byte("k"), cache.Write{Value: []byte("v"), Lifespan: -1})
		r.check(err)
	}
}

// want checks every definition at once: a cache is name:entries or name:failed,
// a template is <name>, and an orphan ends in a question mark.
func (r *rig) want(want string) {
	r.t.Helper()
	var all []string
	view := r.View()
	for e := range view.State.Entries() {
		text := "<" + e.Name + ">"
		if c, err := view.Running(e.Name); err == nil {
			text = fmt.Sprintf("%s:%d", e.Name, c.Stats().Entries)
		} else if errors.Is(err, ErrFailed) {
			text = e.Name + ":failed"
		}
		if e.Orphaned {
			text += "?"
		}
		all = append(all, text)
	}
	if got := strings.Join(all, " "); got != want {
		r.t.Errorf("the node has %q, want %q", got, want)
	}
}

func (r *rig) wantSetting(name, path, want string) {
	r.t.Helper()
	c, err := r.View().Find(name)
	r.check(err)
	if got := c.Definition.Get(path).Text; got != want {
		r.t.Errorf("%s of %s is %q, want %q", path, name, got, want)
	}
}

func (r *rig) wantError(err, kind error, text string) {
	r.t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		r.t.Errorf("the error is %v, want %q and %q", err, kind, text)
	}
}

func (r *rig) wantLogged(text string, times int) {
	r.t.Helper()
	if got := strings.Count(r.log.String(), text); got != times {
		r.t.Errorf("%q is logged %d times, want %d:\n%s", text, got, times, &r.log)
	}
}
