package hotrod

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"sync/atomic"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/node"
)

// maxTargets is how many a connection remembers.
const maxTargets = 256

// store is what requests need of a cache. The schemas pose as one too.
type store interface {
	Get(ctx context.Context, key, dst []byte) (cache.Entry, bool, error)
	TryGet(key, dst []byte) (cache.Entry, bool, error)
	Write(ctx context.Context, key []byte, w cache.Write) (cache.Result, error)
	WritesAtOnce(key []byte) bool
	Size(ctx context.Context) (int, error)
	Clear(ctx context.Context) error
	Segments() int
	Within(ctx context.Context, segments []int) iter.Seq2[cache.Entry, error]
	HasOuterStore() bool
}

// targetName is what a request says of its cache.
type targetName struct{ cache, keyType, valueType string }

// target is a cache as one client sees it, under one view.
type target struct {
	store
	encoding.Codec
	asked targetName
	view  *node.View
	// name is the cache's own, and not an alias.
	name string
	// cache is nil for the schemas.
	cache           *node.Cache
	client, storage encoding.Types
	topology        atomic.Pointer[topology]
}

// find returns a request's target. It allocates nothing for one that the connection has used since the view changed.
func (s *session) find(h *wire.Header) (*target, error) {
	view, asked := s.server.node.View(), targetName{h.Cache, h.KeyType, h.ValueType}
	if h.Version < wire.V28 && h.Cache == encoding.MetadataCache { // such clients cannot say so
		asked.keyType, asked.valueType = encoding.ProtoStream, encoding.ProtoStream
	}
	if s.last != nil && s.last.view != view || len(s.targets) >= maxTargets {
		s.last = nil
		clear(s.targets)
	}
	if s.last != nil && s.last.asked == asked {
		return s.last, nil
	}
	t := s.targets[asked]
	if t == nil {
		t = &target{asked: asked, view: view}
		if err := t.resolve(s); err != nil {
			return nil, err
		}
		s.targets[asked] = t
	}
	s.last = t
	return t, nil
}

func (t *target) resolve(s *session) (err error) {
	var keyErr, valueErr error
	t.client.Key, keyErr = encoding.Parse(t.asked.keyType)
	t.client.Value, valueErr = encoding.Parse(t.asked.valueType)
	if err := cmp.Or(keyErr, valueErr); err != nil {
		return err
	}
	if t.asked.cache == encoding.MetadataCache {
		text := encoding.MediaType{Base: encoding.Text}
		t.store, t.name, t.storage = schemas{s.server.node, s.author()}, t.asked.cache, encoding.Types{Key: text, Value: text}
	} else if t.cache, err = t.view.Running(t.asked.cache); err == nil {
		t.store, t.name, t.storage = t.cache.Cache, t.cache.Entry.Name, t.cache.Storage
	} else {
		return err
	}
	t.Codec, err = t.view.Schemas.Codec(t.client, t.storage)
	return err
}

// out converts an entry for the client.
func (t *target) out(e cache.Entry) (p wire.Pair, err error) {
	if p.Key, err = t.KeyOut.Apply(e.Key); err == nil {
		p.Value, err = t.ValueOut.Apply(e.Value)
	}
	return p, err
}

// entries yields those of the segments that are wanted, and tells finished of each that has no more.
func (t *target) entries(ctx context.Context, wanted wire.Bits, finished func(segment int)) iter.Seq2[cache.Entry, error] {
	return func(yield func(cache.Entry, error) bool) {
		var segments []int
		for segment := range t.Segments() {
			if wanted == nil || wanted.Has(segment) {
				segments = append(segments, segment)
			}
		}
		atOnce := 1
		if t.HasOuterStore() {
			atOnce = t.Segments()
		}
		for some := range slices.Chunk(segments, atOnce) {
			for e, err := range t.Within(ctx, some) {
				if !yield(e, err) || err != nil {
					return
				}
			}
			for i := 0; i < len(some) && finished != nil; i++ {
				finished(some[i])
			}
		}
	}
}

func metaOf(e cache.Entry) wire.Meta {
	return wire.Meta{Version: e.Version, Created: e.Created, Lifespan: e.Lifespan, LastUsed: e.LastUsed, MaxIdle: e.MaxIdle}
}
