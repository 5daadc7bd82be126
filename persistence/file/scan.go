package file

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"iter"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/gridform/gridform/persistence"
)

// A page ends after this many rows, or this many bytes of entries.
const (
	pageRows  = 1024
	pageBytes = 1 << 20
)

// picker returns the entry that a row stands for, if it is wanted. It keeps none of its arguments.
type picker func(db *pebble.DB, row, record []byte) (e persistence.Entry, wanted bool, err error)

func copyEntry(_ *pebble.DB, row, record []byte) (persistence.Entry, bool, error) {
	e, err := decodeEntry(row, record)
	e.Key, e.Value = bytes.Clone(e.Key), bytes.Clone(e.Value)
	return e, err == nil, err
}

// pages holds nothing of Pebble's between pages. So a slow loop
// pins no files, and goes on when the database is opened again.
func (s *store) pages(ctx context.Context, spans []span, pick picker) iter.Seq2[[]persistence.Entry, error] {
	return func(yield func([]persistence.Entry, error) bool) {
		for _, rest := range spans {
			for rest.from != nil {
				var page []persistence.Entry
				err := ctx.Err()
				if err == nil {
					err = s.db.read(func(db *pebble.DB) (err error) {
						page, rest.from, err = readPage(db, rest, pick)
						return err
					})
				}
				if !yield(page, err) || err != nil {
					return
				}
			}
		}
	}
}

// readPage also returns the row at which the next page starts, or nil.
func readPage(db *pebble.DB, rows span, pick picker) (page []persistence.Entry, next []byte, err error) {
	it, err := db.NewIter(&pebble.IterOptions{LowerBound: rows.from, UpperBound: rows.to})
	if err != nil {
		return nil, nil, err
	}
	defer func() { err = cmp.Or(err, it.Close()) }()
	seen, size := 0, 0
	for it.First(); it.Valid(); it.Next() {
		if seen++; seen > pageRows || size >= pageBytes {
			return page, bytes.Clone(it.Key()), nil
		}
		record, err := it.ValueAndErr()
		if err != nil {
			return nil, nil, err
		}
		e, wanted, err := pick(db, it.Key(), record)
		if err != nil {
			return nil, nil, err
		} else if wanted {
			page, size = append(page, e), size+len(e.Key)+len(e.Value)
		}
	}
	return page, nil, nil
}

func (s *store) scan(ctx context.Context, spans []span, pick picker) iter.Seq2[persistence.Entry, error] {
	return func(yield func(persistence.Entry, error) bool) {
		for page, err := range s.pages(ctx, spans, pick) {
			if err != nil {
				yield(persistence.Entry{}, err)
				return
			}
			for _, e := range page {
				if !yield(e, nil) {
					return
				}
			}
		}
	}
}

func (s *store) Scan(ctx context.Context, segments []int) iter.Seq2[persistence.Entry, error] {
	return s.scan(ctx, s.id.spans(entries, segments), copyEntry)
}

func (s *store) Count(ctx context.Context, segments []int, now time.Time) (int, error) {
	n := 0
	count := func(_ *pebble.DB, row, record []byte) (persistence.Entry, bool, error) {
		e, err := decodeEntry(row, record)
		if !e.HasExpired(now) {
			n++
		}
		return persistence.Entry{}, false, err
	}
	for _, err := range s.pages(ctx, s.id.spans(entries, segments), count) {
		if err != nil {
			return 0, err
		}
	}
	return n, nil
}

// Expired reads the keys of the entries that can expire, and the values of only those that have.
func (s *store) Expired(ctx context.Context, now time.Time) iter.Seq2[persistence.Entry, error] {
	return s.scan(ctx, s.id.spans(expiries, nil), func(db *pebble.DB, row, record []byte) (persistence.Entry, bool, error) {
		if at, size := binary.Varint(record); size <= 0 {
			return persistence.Entry{}, false, errDamaged
		} else if at >= now.UnixMilli() {
			return persistence.Entry{}, false, nil
		}
		row = bytes.Clone(row)
		row[len(s.id.start())] = entries
		e, found, err := load(db, row)
		return e, found && e.HasExpired(now), err
	})
}
