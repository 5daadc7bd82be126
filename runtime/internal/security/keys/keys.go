// Package keys holds a node's certificates, trust stores and stored passwords, and follows their files.
package keys

import (
	"context"
	"crypto/sha256"
	"fmt"
	"sync/atomic"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates/watch"
)

// maxFile is in bytes. The bundle of all public authorities has a fiftieth of it.
const maxFile = 10 << 20

// Set is what one <server><security> declares. It is safe for concurrent use.
type Set struct {
	env    security.Env
	stores map[string]*file[passwords]
	realms map[string]*identity // nil for a realm with no <ssl>
	// files are in the order of loading, in which one comes after that which has its password.
	files []interface {
		reload(*watch.Snapshot, security.Env)
	}
	seen *watch.Snapshot
}

// Open reads the files that an evaluated <security> names. settings may be nil.
func Open(settings *schema.Node, env security.Env) (*Set, error) {
	s := &Set{env: env, stores: map[string]*file[passwords]{}, realms: map[string]*identity{}, seen: watch.NewSnapshot()}
	for n := range settings.Find("credential-stores").All("credential-store") {
		store, err := follow(s, n, func(data []byte) (*passwords, error) { return s.readPasswords(n, data) })
		if err != nil {
			return nil, fmt.Errorf("%s: %w", n.Pos, err)
		}
		s.stores[n.Text("name")] = store
	}
	for n := range settings.Find("security-realms").All("security-realm") {
		name := n.Text("name")
		id, err := s.openIdentity(name, n.Find("server-identities.ssl"))
		if err != nil {
			return nil, fmt.Errorf("%s: security realm %s: %w", n.Pos, configparse.Quote(name), err)
		}
		s.realms[name] = id
	}
	return s, nil
}

// Watch loads each file again when it changes, until ctx ends. One that cannot be used leaves its last content in force.
func (s *Set) Watch(ctx context.Context) {
	if len(s.files) > 0 {
		watch.Run(ctx, s.seen, watch.Options{Log: s.env.Log}, s.reload)
	}
}

func (s *Set) reload(from *watch.Snapshot) {
	for _, f := range s.files {
		f.reload(from, s.env)
	}
}

// file is the last good content of one.
type file[T any] struct {
	kind, path string
	parse      func([]byte) (*T, error)
	content    atomic.Pointer[T]
	digest     [sha256.Size]byte // of the bytes that content came from
}

// follow loads the file that an element names, and has Watch keep it up to date.
func follow[T any](s *Set, n *schema.Node, parse func([]byte) (*T, error)) (*file[T], error) {
	path, err := s.pathOf(n)
	if err != nil {
		return nil, err
	}
	f := &file[T]{kind: n.Name, path: path, parse: parse}
	if _, err := f.load(s.seen); err != nil {
		return nil, fmt.Errorf("%s %s: %w", n.Name, path, err)
	}
	s.files = append(s.files, f)
	return f, nil
}

func (s *Set) pathOf(n *schema.Node) (string, error) {
	if n.Text("path") == "" {
		return "", fmt.Errorf("the %s has no path, and gridform reads only files", n.Name)
	}
	return s.env.Path(n, "")
}

func (f *file[T]) load(from *watch.Snapshot) (changed bool, err error) {
	data, err := read(from, f.path)
	digest := sha256.Sum256(data)
	if err != nil || digest == f.digest {
		return false, err
	}
	content, err := f.parse(data)
	if err != nil {
		return false, err
	}
	f.digest = digest
	f.content.Store(content)
	return true, nil
}

func read(from *watch.Snapshot, path string) ([]byte, error) {
	data, err := from.ReadFile(path, maxFile)
	if len(data) > maxFile {
		return nil, fmt.Errorf("it has more than the limit of %d bytes", maxFile)
	}
	return data, err
}

func (f *file[T]) reload(from *watch.Snapshot, env security.Env) {
	if changed, err := f.load(from); err != nil {
		env.Log.Error("a changed file cannot be used, so its last content stays in force", "kind", f.kind, "file", f.path, "error", err)
	} else if changed {
		env.Log.Info("reloaded", "kind", f.kind, "file", f.path)
	}
}
