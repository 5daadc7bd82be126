package backing

import (
	"bytes"
	"context"
	"iter"
	"slices"
	"time"

	"github.com/gridform/gridform/persistence"
)

// failed tells the caller's own end from the store's failure.
func (q *Queue) failed(ctx context.Context, err error) error {
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil {
		q.counts.errors.Add(1)
	}
	return q.unavailable(err)
}

// Load returns a key's entry as the store will have it. It may have expired.
func (q *Queue) Load(ctx context.Context, segment int, key []byte) (e persistence.Entry, found bool, err error) {
	q.mu.Lock()
	for _, b := range [...]*batch{q.next, q.flushing} {
		if b == nil {
			continue
		}
		if c, queued := b.changes[string(key)]; queued || b.clears(segment) {
			q.mu.Unlock()
			q.counts.loaded(queued && !c.Remove)
			c.Value = bytes.Clone(c.Value)
			return c.Entry, queued && !c.Remove, nil
		}
	}
	q.mu.Unlock()
	using, err := q.use(ctx, callTime)
	if err != nil {
		return e, false, err
	}
	defer using.end()
	if e, found, err = q.store.Load(using, segment, key); err == nil {
		q.counts.loaded(found)
	}
	return e, found, q.failed(ctx, err)
}

// overlay returns what is queued for some segments, as one batch.
func (q *Queue) overlay(segments []int) *batch {
	all := &batch{changes: map[string]persistence.Change{}, cleared: map[int]bool{}}
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, b := range [...]*batch{q.flushing, q.next} {
		if b == nil {
			continue
		}
		all.forget(b.clears)
		all.clearAll = all.clearAll || b.clearAll
		for segment := range b.cleared {
			all.cleared[segment] = true
		}
		for _, c := range b.changes {
			if _, in := slices.BinarySearch(segments, c.Segment); in || segments == nil {
				all.put(c)
			}
		}
	}
	return all
}

// Scan yields the entries of segments, or of all for nil, as the store will have them. They may have expired.
func (q *Queue) Scan(ctx context.Context, segments []int) iter.Seq2[persistence.Entry, error] {
	return func(yield func(persistence.Entry, error) bool) {
		queued := q.overlay(segments)
		for _, c := range queued.changes {
			if c.Key, c.Value = bytes.Clone(c.Key), bytes.Clone(c.Value); !c.Remove && !yield(c.Entry, nil) {
				return
			}
		}
		for e, err := range q.read(ctx, func(ctx context.Context) iter.Seq2[persistence.Entry, error] { return q.store.Scan(ctx, segments) }) {
			if _, overlaid := queued.changes[string(e.Key)]; (err != nil || !overlaid && !queued.clears(e.Segment)) && !yield(e, err) {
				return
			}
		}
	}
}

// read ends the store's part as soon as the queue closes, even if the loop is paused, as a cursor's may be for minutes.
func (q *Queue) read(ctx context.Context, entries func(context.Context) iter.Seq2[persistence.Entry, error]) iter.Seq2[persistence.Entry, error] {
	return func(yield func(persistence.Entry, error) bool) {
		looping, stop := context.WithCancel(ctx)
		defer stop()
		using, err := q.use(looping, 0)
		if err != nil {
			yield(persistence.Entry{}, err)
			return
		}
		pages := make(chan []persistence.Entry)
		go func() {
			defer using.end()
			defer close(pages)
			err = paginate(using, entries(using), pages)
		}()
		for page := range pages {
			for _, e := range page {
				if !yield(e, nil) {
					return
				}
			}
		}
		if err != nil {
			yield(persistence.Entry{}, q.failed(ctx, err))
		}
	}
}

func paginate(ctx context.Context, entries iter.Seq2[persistence.Entry, error], pages chan<- []persistence.Entry) error {
	const pageEntries, pageBytes = 128, 256 << 10
	var page []persistence.Entry
	size := 0
	send := func() error {
		select {
		case pages <- page:
			page, size = nil, 0
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	for e, err := range entries {
		if page, size = append(page, e), size+len(e.Value); err == nil && (len(page) == pageEntries || size >= pageBytes) {
			err = send()
		}
		if err != nil {
			return err
		}
	}
	return send()
}

// CanCount reports whether the store has a faster way to Count than a scan.
func (q *Queue) CanCount() bool {
	_, can := q.store.(persistence.Counter)
	return can
}

// Count returns the number of live entries in segments, or in all for nil.
func (q *Queue) Count(ctx context.Context, segments []int, now time.Time) (n int, err error) {
	queued := q.overlay(segments)
	if counter, can := q.store.(persistence.Counter); can && len(queued.changes)+len(queued.cleared) == 0 && !queued.clearAll {
		using, err := q.use(ctx, 0)
		if err != nil {
			return 0, err
		}
		defer using.end()
		n, err = counter.Count(using, segments, now)
		return n, q.failed(ctx, err)
	}
	for e, err := range q.Scan(ctx, segments) {
		if err != nil {
			return 0, err
		} else if !e.HasExpired(now) {
			n++
		}
	}
	return n, nil
}

// Expired yields the store's entries that have expired, whatever is queued for their keys.
func (q *Queue) Expired(ctx context.Context, now time.Time) iter.Seq2[persistence.Entry, error] {
	return q.read(ctx, func(ctx context.Context) iter.Seq2[persistence.Entry, error] {
		if expirer, can := q.store.(persistence.Expirer); can {
			return expirer.Expired(ctx, now)
		}
		return func(yield func(persistence.Entry, error) bool) {
			for e, err := range q.store.Scan(ctx, nil) {
				if (err != nil || e.HasExpired(now)) && !yield(e, err) {
					return
				}
			}
		}
	})
}

// Probe returns nil if the store can be reached and, with look, whether it has any entry. It goes past the queue.
func (q *Queue) Probe(ctx context.Context, look bool) (some bool, err error) {
	if err := q.ping(ctx); err != nil || !look {
		return false, q.failed(ctx, err)
	}
	for _, err := range q.read(ctx, func(ctx context.Context) iter.Seq2[persistence.Entry, error] { return q.store.Scan(ctx, nil) }) {
		return err == nil, err
	}
	return false, nil
}
