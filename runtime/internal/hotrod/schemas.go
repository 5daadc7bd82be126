package hotrod

import (
	"context"
	"errors"
	"hash/fnv"
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/node"
)

// schemas shows the Protobuf schemas and their errors as a cache of text. Each write is a revision.
type schemas struct {
	node    *node.Node
	request node.Request
}

// textEntry has a digest for its version, which is the same on every node.
func textEntry(name, text string) cache.Entry {
	digest := fnv.New64a()
	digest.Write([]byte(text))
	e := cache.Entry{Key: []byte(name), Value: []byte(text)}
	e.Version, e.Lifespan, e.MaxIdle = digest.Sum64()%math.MaxInt64+1, -1, -1
	return e
}

func (s schemas) all() map[string]string { return s.node.View().Schemas.Metadata() }

func (s schemas) TryGet(key, _ []byte) (cache.Entry, bool, error) {
	text, found := s.all()[string(key)]
	return textEntry(string(key), text), found, nil
}

func (s schemas) Get(_ context.Context, key, dst []byte) (cache.Entry, bool, error) {
	return s.TryGet(key, dst)
}

func (schemas) WritesAtOnce([]byte) bool { return false }

func (s schemas) Write(ctx context.Context, key []byte, w cache.Write) (r cache.Result, err error) {
	if !w.Remove && len(w.Value) == 0 {
		return r, errors.New("a schema cannot be empty")
	}
	err = s.node.EditSchemas(ctx, s.request, func(current *encoding.Schemas) (map[string]string, error) {
		old, found := current.Schema(string(key))
		r = cache.Result{Existed: found, Previous: textEntry(old.Name, old.Text)}
		if r.Applied = w.Applies(r.Previous, found); !r.Applied {
			return nil, nil
		}
		return map[string]string{string(key): string(w.Value)}, nil
	})
	return r, err
}

func (s schemas) Size(context.Context) (int, error) { return len(s.all()), nil }

func (s schemas) Clear(ctx context.Context) error {
	return s.node.EditSchemas(ctx, s.request, func(current *encoding.Schemas) (map[string]string, error) {
		none := map[string]string{}
		for _, each := range current.List() {
			none[each.Name] = ""
		}
		return none, nil
	})
}

func (schemas) Segments() int { return 1 }

func (schemas) HasOuterStore() bool { return false }

func (s schemas) Within(context.Context, []int) iter.Seq2[cache.Entry, error] {
	return func(yield func(cache.Entry, error) bool) {
		all := s.all()
		for _, name := range slices.Sorted(maps.Keys(all)) {
			if !yield(textEntry(name, all[name]), nil) {
				return
			}
		}
	}
}
