package memcached

import (
	"bytes"
	"math"
)

// nextWord returns the first word of a line, which is empty if there is none, and the rest.
func nextWord(line []byte) (word, rest []byte) {
	for len(line) > 0 && line[0] == ' ' {
		line = line[1:]
	}
	if i := bytes.IndexByte(line, ' '); i >= 0 {
		return line[:i], line[i+1:]
	}
	return line, nil
}

// split appends a line's words to dst, and drops those that it has no capacity for.
func split(dst [][]byte, line []byte) [][]byte {
	for word, rest := nextWord(line); len(word) > 0 && len(dst) < cap(dst); word, rest = nextWord(rest) {
		dst = append(dst, word)
	}
	return dst
}

// parseUint reads a decimal number of at most so many bits. Unlike strconv, it needs no string.
func parseUint(word []byte, bits int) (n uint64, ok bool) {
	most := uint64(math.MaxUint64) >> (64 - bits)
	if len(word) > 1 && word[0] == '+' {
		word = word[1:]
	}
	for _, b := range word {
		digit := uint64(b - '0')
		if digit > 9 || n > most/10 || n*10 > most-digit {
			return 0, false
		}
		n = n*10 + digit
	}
	return n, len(word) > 0
}

// parseExpiry reads seconds, which are negative for what has already expired.
func parseExpiry(word []byte) (int64, bool) {
	digits, negative := bytes.CutPrefix(word, []byte("-"))
	n, ok := parseUint(digits, 32)
	if negative {
		return -int64(n), ok
	}
	return int64(n), ok
}

// isHTTP reports whether a line is the first of an HTTP request.
func isHTTP(line []byte) bool {
	last := bytes.LastIndexByte(line, ' ')
	return bytes.HasPrefix(line[last+1:], []byte("HTTP/")) && bytes.IndexByte(line, ' ') < last
}
