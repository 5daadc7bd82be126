package file

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"

	"github.com/gridform/gridform/persistence"
)

// catalogue gives each store of a database its shelf.
type catalogue struct {
	shelving sync.Mutex
	// inUse is by the row in the catalogue.
	inUse map[string]*shelf
}

// shelf is the rows of one store. Stores that are open under one name share it.
type shelf struct {
	name     string
	id       shelfID
	segments int
	users    int
	// mortal is whether it may have expiries. Until it does, writes need not remove any.
	mortal atomic.Bool
}

// lastIDRow holds the highest number that a shelf has had.
func lastIDRow() []byte { return shelfID(0).start() }

// take finds or makes a store's shelf.
func (d *database) take(kind byte, c persistence.Config) (*shelf, error) {
	d.shelving.Lock()
	defer d.shelving.Unlock()
	name := string(append(shelfID(0).start(), kind)) + c.Cache
	s := d.inUse[name]
	if s == nil {
		var err error
		if s, err = d.findShelf(name); err != nil {
			return nil, err
		}
	}
	if s == nil || s.segments != c.Segments {
		if s != nil && (s.users > 0 || c.SegmentOf == nil) {
			return nil, fmt.Errorf("the file store of %q is in use with %d segments, and cannot be opened with %d", c.Cache, s.segments, c.Segments)
		}
		var err error
		if s, err = d.newShelf(name, s, c); err != nil {
			return nil, err
		}
	}
	if d.inUse == nil {
		d.inUse = map[string]*shelf{}
	}
	d.inUse[name] = s
	s.users++
	return s, nil
}

func (d *database) putBack(s *shelf) {
	d.shelving.Lock()
	defer d.shelving.Unlock()
	if s.users--; s.users == 0 {
		delete(d.inUse, s.name)
	}
}

func (d *database) findShelf(name string) (s *shelf, err error) {
	err = d.read(func(db *pebble.DB) error {
		record, found, err := get(db, []byte(name))
		if !found {
			return err
		} else if len(record) != 8 {
			return errDamaged
		}
		s = &shelf{name: name, id: shelfID(binary.BigEndian.Uint32(record)), segments: int(binary.BigEndian.Uint32(record[4:]))}
		mortal, err := hasRows(db, s.id.spans(expiries, nil)[0])
		s.mortal.Store(mortal)
		return err
	})
	return s, err
}

// newShelf makes a shelf, and files the entries of an old one, if any, by their new
// segments. The catalogue changes last, so a crash on the way leaves the old shelf whole.
func (d *database) newShelf(name string, old *shelf, c persistence.Config) (*shelf, error) {
	s := &shelf{name: name, id: 1, segments: c.Segments}
	err := d.write(false, func(db *pebble.DB, b *pebble.Batch) error {
		last, found, err := get(db, lastIDRow())
		switch {
		case err != nil:
			return err
		case found && len(last) != 4:
			return errDamaged
		case found:
			s.id += shelfID(binary.BigEndian.Uint32(last))
		}
		return removeRows(db, b, s.id.all()) // what such a crash left
	})
	if err == nil && old != nil {
		d.log.Info("filing a store's entries by their new segments", "cache", c.Cache, "from", old.segments, "to", s.segments)
		err = refile(&store{db: d, shelf: old}, &store{db: d, shelf: s}, c.SegmentOf)
	}
	if err != nil {
		return nil, err
	}
	return s, d.write(old != nil, func(db *pebble.DB, b *pebble.Batch) error {
		if old != nil {
			err = removeRows(db, b, old.id.all())
		}
		return errors.Join(err, b.Set(lastIDRow(), s.id.start(), nil),
			b.Set([]byte(name), binary.BigEndian.AppendUint32(s.id.start(), uint32(s.segments)), nil))
	})
}

func refile(from, to *store, segmentOf func([]byte) int) error {
	ctx := context.Background()
	for page, err := range from.pages(ctx, from.id.spans(entries, nil), copyEntry) {
		if err != nil {
			return err
		}
		changes := make([]persistence.Change, len(page))
		for i, e := range page {
			e.Segment = segmentOf(e.Key)
			changes[i].Entry = e
		}
		if err := to.Write(ctx, changes); err != nil {
			return err
		}
	}
	return nil
}

// get returns a copy of a row's record.
func get(db *pebble.DB, row []byte) (record []byte, found bool, err error) {
	record, closer, err := db.Get(row)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, false, nil
	} else if err != nil {
		return nil, false, err
	}
	defer closer.Close()
	return bytes.Clone(record), true, nil
}

func hasRows(db *pebble.DB, s span) (bool, error) {
	it, err := db.NewIter(&pebble.IterOptions{LowerBound: s.from, UpperBound: s.to})
	if err != nil {
		return false, err
	}
	some := it.First()
	return some, it.Close()
}

// removeRows looks first, because each removed range slows reads until it is compacted.
func removeRows(db *pebble.DB, b *pebble.Batch, s span) error {
	if some, err := hasRows(db, s); !some || err != nil {
		return err
	}
	return b.DeleteRange(s.from, s.to, nil)
}
