package file

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/gridform/gridform/persistence"
)

// docs/file-store.md describes the format.
const (
	formatVersion = 1
	formatFile    = "FORMAT"
	formatLine    = "gridform file store %d\n"
)

// The kinds of store. One cache may have a store of each in a location.
const (
	kindFile     byte = 'f'
	kindKeyValue byte = 'r'
	kindInternal byte = 'i'
)

// A shelfID starts every row of one store. The catalogue has number 0.
type shelfID uint32

// The tables of a shelf, whose rows are both named by segment and key.
const (
	entries  byte = 'e'
	expiries byte = 'x'
)

const rowHeader = 4 + 1 + 4

var errDamaged = errors.New("a record is damaged")

func (id shelfID) start() []byte { return binary.BigEndian.AppendUint32(nil, uint32(id)) }

func (id shelfID) appendRow(b []byte, table byte, segment int, key []byte) []byte {
	b = append(binary.BigEndian.AppendUint32(b, uint32(id)), table)
	return append(binary.BigEndian.AppendUint32(b, uint32(segment)), key...)
}

func (id shelfID) row(table byte, segment int, key []byte) []byte {
	return id.appendRow(make([]byte, 0, rowHeader+len(key)), table, segment, key)
}

// span is the rows from one up to, and without, another.
type span struct{ from, to []byte }

func (id shelfID) all() span { return span{id.start(), (id + 1).start()} }

// spans returns a table's rows of sorted segments, or of all, with neighbours joined.
func (id shelfID) spans(table byte, segments []int) []span {
	if segments == nil {
		return []span{{append(id.start(), table), append(id.start(), table+1)}}
	}
	var spans []span
	for i, segment := range segments {
		if i == 0 || segment > segments[i-1]+1 {
			spans = append(spans, span{from: id.row(table, segment, nil)})
		}
		spans[len(spans)-1].to = id.row(table, segment+1, nil)
	}
	return spans
}

func appendMetadata(b []byte, e *persistence.Entry) []byte {
	for _, n := range [...]int64{int64(e.Version), e.Lifespan, e.MaxIdle, e.Created, e.LastUsed, int64(e.Flags)} {
		b = binary.AppendVarint(b, n)
	}
	return b
}

// decodeEntry returns an entry that shares the bytes of a row and its record.
func decodeEntry(row, record []byte) (persistence.Entry, error) {
	var fields [6]int64
	for i := range fields {
		n, size := binary.Varint(record)
		if size <= 0 {
			return persistence.Entry{}, errDamaged
		}
		fields[i], record = n, record[size:]
	}
	if len(row) < rowHeader || uint64(fields[5]) > math.MaxUint32 {
		return persistence.Entry{}, errDamaged
	}
	return persistence.Entry{
		Key: row[rowHeader:], Value: record, Segment: int(binary.BigEndian.Uint32(row[rowHeader-4:])),
		Version: uint64(fields[0]), Lifespan: fields[1], MaxIdle: fields[2], Created: fields[3], LastUsed: fields[4], Flags: uint32(fields[5]),
	}, nil
}

// checkFormat reports whether a directory has been given its format, and refuses any but ours.
func checkFormat(disk vfs.FS, dir string) (bool, error) {
	path := filepath.Join(dir, formatFile)
	f, err := disk.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	defer f.Close()
	var version int
	if _, err := fmt.Fscanf(io.LimitReader(f, 100), formatLine, &version); err != nil || version < 1 {
		return false, fmt.Errorf("%s does not name a format of gridform's file store", path)
	}
	if version > formatVersion {
		return false, fmt.Errorf("it has format %d, and this release reads up to %d: run the newer gridform that wrote it", version, formatVersion)
	}
	return true, nil
}

func writeFormat(disk vfs.FS, dir string) error {
	path := filepath.Join(dir, formatFile)
	if err := writeFile(disk, path+".new", fmt.Appendf(nil, formatLine, formatVersion)); err != nil {
		return err
	}
	if err := disk.Rename(path+".new", path); err != nil {
		return err
	}
	return syncDir(disk, dir)
}

func writeFile(disk vfs.FS, path string, content []byte) error {
	f, err := disk.Create(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	if _, err = f.Write(content); err == nil {
		err = f.Sync()
	}
	return errors.Join(err, f.Close())
}

// makeDir makes a directory and those above it, so that they outlast a power cut.
func makeDir(disk vfs.FS, dir string) error {
	parent := filepath.Dir(dir)
	if _, err := disk.Stat(dir); !errors.Is(err, fs.ErrNotExist) || parent == dir {
		return err
	}
	if err := makeDir(disk, parent); err != nil {
		return err
	}
	if err := disk.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return syncDir(disk, parent)
}

func syncDir(disk vfs.FS, dir string) error {
	f, err := disk.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
