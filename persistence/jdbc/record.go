package jdbc

import (
	"bytes"
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/gridform/gridform/persistence"
)

// A string-keyed table's data column has the magic, the format, seven varints
// (version, lifespan, max idle, created, last used, flags and the key's length),
// the value's length, the key and the value. Anything after that is a column's padding.
const (
	recordMagic  = "gfr"
	recordFormat = 1
)

var (
	errForeign = errors.New("gridform did not write it; if Infinispan did, choose another prefix, and copy the entries through a client")
	errDamaged = errors.New("it is cut short or damaged")
)

func encodeRecord(e *persistence.Entry) []byte {
	data := make([]byte, 0, 64+len(e.Key)+len(e.Value))
	data = append(append(data, recordMagic...), recordFormat)
	for _, n := range [...]int64{int64(e.Version), e.Lifespan, e.MaxIdle, e.Created, e.LastUsed, int64(e.Flags), int64(len(e.Key)), int64(len(e.Value))} {
		data = binary.AppendVarint(data, n)
	}
	return append(append(data, e.Key...), e.Value...)
}

// decodeRecord returns an entry that shares data's memory, and has no segment yet.
func decodeRecord(data []byte) (persistence.Entry, error) {
	data, ours := bytes.CutPrefix(data, []byte(recordMagic))
	switch {
	case !ours:
		return persistence.Entry{}, errForeign
	case len(data) == 0 || data[0] == 0:
		return persistence.Entry{}, errDamaged
	case data[0] > recordFormat:
		return persistence.Entry{}, fmt.Errorf("it has format %d, and this release reads up to %d; upgrade gridform", data[0], recordFormat)
	}
	data = data[1:]
	var n [8]int64
	for i := range n {
		var size int
		if n[i], size = binary.Varint(data); size <= 0 {
			return persistence.Entry{}, errDamaged
		}
		data = data[size:]
	}
	key, value := n[6], n[7]
	if key < 0 || value < 0 || key > int64(len(data)) || value > int64(len(data))-key {
		return persistence.Entry{}, errDamaged
	}
	return persistence.Entry{
		Key: data[:key:key], Value: data[key : key+value : key+value],
		Version: uint64(n[0]), Lifespan: n[1], MaxIdle: n[2], Created: n[3], LastUsed: n[4], Flags: uint32(n[5]),
	}, nil
}

// maxID is the length of an id that is a hash.
const maxID = 53

// idOf returns a key as text that no collation takes for another's: it has no
// capitals, spaces or accents. A key that would make a long one is hashed.
func idOf(key []byte) string {
	var id []byte
	for _, b := range key[:min(len(key), maxID+1)] {
		if 'a' <= b && b <= 'z' || '0' <= b && b <= '9' || strings.IndexByte("-_.:/@", b) >= 0 {
			id = append(id, b)
		} else {
			id = fmt.Appendf(id, "%%%02x", b)
		}
	}
	if len(id) == 0 || len(id) > maxID {
		return "#" + digest(key)
	}
	return string(id)
}

func digest(data []byte) string {
	sum := sha256.Sum256(data)
	return strings.ToLower(strings.TrimRight(base32.StdEncoding.EncodeToString(sum[:]), "="))
}
