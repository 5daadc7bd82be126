package file

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"

	"github.com/gridform/gridform/persistence"
)

const (
	// maxEntrySize and batchSize keep a batch well under Pebble's 4 GiB.
	maxEntrySize = 1 << 30
	batchSize    = 16 << 20
)

// store is one opening of a shelf.
type store struct {
	*shelf
	pool   *Pool
	db     *database
	synced bool
	closed atomic.Bool
}

func (s *store) Load(_ context.Context, segment int, key []byte) (e persistence.Entry, found bool, err error) {
	err = s.db.read(func(db *pebble.DB) error {
		e, found, err = load(db, s.id.row(entries, segment, key))
		return err
	})
	return e, found, err
}

// load returns an entry whose key is part of row.
func load(db *pebble.DB, row []byte) (persistence.Entry, bool, error) {
	record, found, err := get(db, row)
	if !found {
		return persistence.Entry{}, false, err
	}
	e, err := decodeEntry(row, record)
	return e, err == nil, err
}

func (s *store) Write(_ context.Context, changes []persistence.Change) error {
	for len(changes) > 0 {
		err := s.db.write(s.synced, func(_ *pebble.DB, b *pebble.Batch) error {
			for ; len(changes) > 0 && b.Len() < batchSize; changes = changes[1:] {
				if err := s.add(b, &changes[0]); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *store) add(b *pebble.Batch, c *persistence.Change) error {
	if size := len(c.Key) + len(c.Value); size > maxEntrySize {
		return fmt.Errorf("%w: it has %d bytes, and the limit is %d", persistence.ErrRejected, size, maxEntrySize)
	}
	// The deferred operations are filled in place, and cannot fail in a batch with no index.
	set := func(table byte, head, tail []byte) {
		op := b.SetDeferred(rowHeader+len(c.Key), len(head)+len(tail))
		s.id.appendRow(op.Key[:0], table, c.Segment, c.Key)
		copy(op.Value[copy(op.Value, head):], tail)
	}
	remove := func(table byte) {
		s.id.appendRow(b.DeleteDeferred(rowHeader + len(c.Key)).Key[:0], table, c.Segment, c.Key)
	}
	var scratch [6 * binary.MaxVarintLen64]byte
	if c.Remove {
		remove(entries)
	} else {
		set(entries, appendMetadata(scratch[:0], &c.Entry), c.Value)
	}
	if at := c.Expires(); at >= 0 && !c.Remove {
		s.mortal.Store(true)
		set(expiries, binary.AppendVarint(scratch[:0], at), nil)
	} else if s.mortal.Load() {
		remove(expiries)
	}
	return nil
}

func (s *store) Clear(_ context.Context, segments []int) error {
	return s.db.write(s.synced, func(db *pebble.DB, b *pebble.Batch) error {
		for _, rows := range slices.Concat(s.id.spans(entries, segments), s.id.spans(expiries, segments)) {
			if err := removeRows(db, b, rows); err != nil {
				return err
			}
		}
		return nil
	})
}

// SharesEntries reports whether another store is the same one, by whatever element and path.
func (s *store) SharesEntries(other persistence.Store) bool {
	o, ok := other.(*store)
	return ok && o.shelf == s.shelf
}

func (s *store) Close() error {
	if s.closed.Swap(true) {
		return nil
	}
	s.db.putBack(s.shelf)
	return s.pool.release(s.db)
}
