package stores

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/runtime/client"
	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/signal"
	"github.com/gridform/gridform/schema"
)

// remote keeps entries in a cache of another cluster, which gives them versions and times of its own.
type remote struct {
	config  persistence.Config
	opts    client.Options
	dialing signal.Lock // guards client
	client  *client.Client
}

func openRemote(c persistence.Config, settings *schema.Node) (persistence.Store, error) {
	opts, err := remoteOptions(c.Element, settings)
	if err != nil {
		return nil, err
	}
	return &remote{config: c, opts: opts, dialing: signal.NewLock()}, nil
}

func (r *remote) cache(ctx context.Context) (_ *client.Cache, err error) {
	if err := r.dialing.Acquire(ctx); err != nil {
		return nil, err
	}
	defer r.dialing.Release()
	if r.client == nil {
		if r.client, err = client.Dial(ctx, r.opts); err != nil {
			return nil, err
		}
	}
	return r.client.Cache(cmp.Or(r.config.Element.Text("cache"), r.config.Cache)).As(r.config.KeyType, r.config.ValueType), nil
}

func (r *remote) entryOf(e client.Entry) persistence.Entry {
	p := persistence.Entry{Key: e.Key, Value: e.Value, Segment: r.config.SegmentOf(e.Key), Version: e.Version, Lifespan: -1, MaxIdle: -1, Created: -1, LastUsed: -1}
	if e.Lifespan >= 0 {
		p.Lifespan, p.Created = e.Lifespan.Milliseconds(), e.Created.UnixMilli()
	}
	if e.MaxIdle >= 0 {
		p.MaxIdle, p.LastUsed = e.MaxIdle.Milliseconds(), e.LastUsed.UnixMilli()
	}
	return p
}

func (r *remote) Load(ctx context.Context, _ int, key []byte) (persistence.Entry, bool, error) {
	c, err := r.cache(ctx)
	if err != nil {
		return persistence.Entry{}, false, err
	}
	e, err := c.GetEntry(ctx, slices.Clone(key))
	if errors.Is(err, client.ErrNotFound) {
		return persistence.Entry{}, false, nil
	} else if err != nil {
		return persistence.Entry{}, false, err
	}
	return r.entryOf(e), true, nil
}

// Write makes its changes at once, and the client pipelines them.
func (r *remote) Write(ctx context.Context, changes []persistence.Change) error {
	c, err := r.cache(ctx)
	if err != nil {
		return err
	}
	span := func(millis int64) time.Duration {
		const longest = 100 * 365 * 24 * time.Hour
		if millis < 0 {
			return client.Never
		}
		return max(time.Duration(min(millis, longest.Milliseconds()))*time.Millisecond, 1)
	}
	failures := make([]error, len(changes))
	var writing sync.WaitGroup
	for i, change := range changes {
		writing.Go(func() {
			// The other cluster counts from now, in whole seconds.
			if age := r.config.Now().UnixMilli() - change.Created; change.Lifespan >= 0 && change.Created > 0 && age >= 1000 {
				change.Lifespan = max(change.Lifespan-age, 0)
			}
			if change.Remove {
				_, failures[i] = c.Remove(ctx, change.Key)
			} else {
				failures[i] = c.Put(ctx, change.Key, change.Value, client.Expiry{Lifespan: span(change.Lifespan), MaxIdle: span(change.MaxIdle)})
			}
		})
	}
	writing.Wait()
	return blame(ctx, c, cmp.Or(failures...))
}

// blame says whether a refusal is the entry's fault, which the protocol does not. It is taken to be if the whole cache can be counted.
func blame(ctx context.Context, c *client.Cache, err error) error {
	refusal, refused := errors.AsType[*client.ServerError](err)
	if !refused || refusal.Timeout() {
		return err
	} else if _, sizeErr := c.Size(ctx); sizeErr != nil {
		return err
	}
	// gridform's words and Infinispan's for a cache that is full, or whose own store is down.
	for _, passing := range []string{container.ErrFull.Error(), backing.ErrUnavailable.Error(), "ContainerFullException", "StoreUnavailableException"} {
		if strings.Contains(refusal.Message, passing) {
			return fmt.Errorf("%w %w: %w", persistence.ErrRejected, backing.ErrLater, err)
		}
	}
	return fmt.Errorf("%w: %w", persistence.ErrRejected, err)
}

func (r *remote) Scan(ctx context.Context, segments []int) iter.Seq2[persistence.Entry, error] {
	return func(yield func(persistence.Entry, error) bool) {
		c, err := r.cache(ctx)
		if err != nil {
			yield(persistence.Entry{}, err)
			return
		}
		for e, err := range c.All(ctx) {
			p := r.entryOf(e)
			if _, wanted := slices.BinarySearch(segments, p.Segment); (wanted || segments == nil || err != nil) && !yield(p, err) {
				return
			}
		}
	}
}

func (r *remote) Clear(ctx context.Context, segments []int) error {
	c, err := r.cache(ctx)
	if err != nil {
		return err
	}
	if segments == nil {
		return c.Clear(ctx)
	}
	for e, err := range r.Scan(ctx, segments) {
		if err == nil {
			_, err = c.Remove(ctx, e.Key)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *remote) Ping(ctx context.Context) error {
	c, err := r.cache(ctx)
	if err != nil {
		return err
	}
	return c.Ping(ctx)
}

func (r *remote) Close() error {
	if r.client == nil {
		return nil
	}
	return r.client.Close()
}
