//go:build linux

package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
)

const (
	cacheName = "bench"
	valueSize = 100
	// blankKey is the key numbered 0. A value begins with its key, so no other key's can pass for it.
	blankKey = "key-000000000000"
)

// A protocol gives a put of a value under blankKey, or a get of it, and the one right reply.
type protocol func(put bool, value string) (request, reply string)

func memcachedText(put bool, value string) (request, reply string) {
	if put {
		return fmt.Sprintf("set %s 0 0 %d\r\n%s\r\n", blankKey, len(value), value), "STORED\r\n"
	}
	return "get " + blankKey + "\r\n", fmt.Sprintf("VALUE %s 0 %d\r\n%s\r\nEND\r\n", blankKey, len(value), value)
}

func resp(put bool, value string) (request, reply string) {
	bulk := func(text string) string { return fmt.Sprintf("$%d\r\n%s\r\n", len(text), text) }
	if put {
		return "*3\r\n" + bulk("SET") + bulk(blankKey) + bulk(value), "+OK\r\n"
	}
	return "*2\r\n" + bulk("GET") + bulk(blankKey), bulk(value)
}

// hotRod is version 4.1, from a client that asks for no topology.
func hotRod(put bool, value string) (request, reply string) {
	const (
		start      = "\xA0\x01\x29"             // magic, message id, version
		basic      = "\x00\x01\x00"             // flags, intelligence, topology id
		mediaTypes = "\x01\x0D\x00\x01\x03\x00" // text/plain and application/octet-stream
		noParams   = "\x00"
		byDefault  = "\x77" // lifespan and max-idle
	)
	sized := func(text string) string { return string(binary.AppendUvarint(nil, uint64(len(text)))) + text }
	rest := sized(cacheName) + basic + mediaTypes + noParams + sized(blankKey)
	if put {
		return start + "\x01" + rest + byDefault + sized(value), "\xA1\x01\x02\x00\x00"
	}
	return start + "\x03" + rest, "\xA1\x01\x04\x00\x00" + sized(value)
}

// An exchange is a request and its reply, built once for all keys.
type exchange struct{ request, reply template }

func (p protocol) get(size int) *exchange { return p.exchange(false, size) }
func (p protocol) put(size int) *exchange { return p.exchange(true, size) }

func (p protocol) exchange(put bool, size int) *exchange {
	request, reply := p(put, blankKey+strings.Repeat("v", size-len(blankKey)))
	return &exchange{newTemplate(request), newTemplate(reply)}
}

// A template is a message, with the places where a key ends in it.
type template struct {
	text    string
	keyEnds []int
}

func newTemplate(text string) template {
	t, end := template{text: text}, 0
	parts := strings.SplitAfter(text, blankKey)
	for _, part := range parts[:len(parts)-1] {
		end += len(part)
		t.keyEnds = append(t.keyEnds, end)
	}
	return t
}

// digits are the last eight of a key's number.
type digits [8]byte

func digitsOf(key uint32) (d digits) {
	for i := len(d) - 1; i >= 0; i-- {
		d[i], key = '0'+byte(key%10), key/10
	}
	return d
}

// appendTo appends the message for a key.
func (t *template) appendTo(b []byte, key digits) []byte {
	start := len(b)
	b = append(b, t.text...)
	for _, end := range t.keyEnds {
		*(*digits)(b[start+end-len(key):]) = key
	}
	return b
}

// match checks what was read against the replies that are due, and returns those still due.
func match(due, got []byte) ([]byte, error) {
	if rest, ok := bytes.CutPrefix(due, got); ok {
		return rest, nil
	}
	same := 0
	for same < len(due) && due[same] == got[same] {
		same++
	}
	from := max(same-20, 0)
	return nil, fmt.Errorf("a wrong answer: %.200q, where %.200q was due", got[from:], due[from:])
}
