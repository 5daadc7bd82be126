// Package record has what counters and locks share: the form of their values in a cache, and a way to hear of one key.
package record

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// A record is one byte with its format, and then signed varints.
const format = 1

// ErrDamaged marks a value that is not a record, or lacks what its kind needs.
var ErrDamaged = errors.New("the stored value is damaged")

// New returns a record of some numbers.
func New(numbers ...int64) []byte { return Append(append(make([]byte, 0, 32), format), numbers...) }

// Append adds numbers to a record.
func Append(record []byte, numbers ...int64) []byte {
	for _, n := range numbers {
		record = binary.AppendVarint(record, n)
	}
	return record
}

// Read returns a record's numbers, of which there must be at least so many.
func Read(record []byte, least int) ([]int64, error) {
	switch {
	case len(record) == 0 || record[0] == 0:
		return nil, ErrDamaged
	case record[0] > format:
		return nil, fmt.Errorf("the stored value has format %d, and this release reads up to %d", record[0], format)
	}
	numbers := make([]int64, 0, len(record)-1)
	for rest := record[1:]; len(rest) > 0; {
		n, size := binary.Varint(rest)
		if size <= 0 {
			return nil, ErrDamaged
		}
		numbers, rest = append(numbers, n), rest[size:]
	}
	if len(numbers) < least {
		return nil, ErrDamaged
	}
	return numbers, nil
}
