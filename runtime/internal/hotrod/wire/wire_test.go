package wire

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"math"
	"net"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/clientconn"
)

// pieces is a connection that delivers each piece in a read of its own.
type pieces struct {
	net.Conn
	left [][]byte
}

func (p *pieces) Read(b []byte) (int, error) {
	for len(p.left) > 0 && len(p.left[0]) == 0 {
		p.left = p.left[1:]
	}
	if len(p.left) == 0 {
		return 0, io.EOF
	}
	n := copy(b, p.left[0])
	p.left[0] = p.left[0][n:]
	return n, nil
}

func reader(input ...[]byte) *Reader {
	r := NewReader(clientconn.New(&pieces{left: input}, nil, clientconn.Limits{}))
	r.Begin()
	return r
}

func unhex(t *testing.T, text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func versions() (all []Version) {
	for v := range Latest + 1 {
		if v.Known() {
			all = append(all, v)
		}
	}
	return all
}

// everyRequest has each operation at each version, with every field set.
func everyRequest() (all []Request) {
	b := func(s string) []byte { return []byte(s) }
	for _, v := range versions() {
		for op := range specs {
			if since := Op(op).Since(); since == 0 || since > v {
				continue
			}
			all = append(all, Request{
				Header: Header{1 << 40, v, Op(op), "cache", ReturnPrevious, HashAware, math.MaxUint32, "text/plain; charset=UTF-8", "my/own"},
				Key:    b("key"), Value: bytes.Repeat(b("v"), 130), Expiry: Expiry{2000, -1}, EntryVersion: 1 << 63,
				Keys: [][]byte{b("a"), {}}, Pairs: []Pair{{b("a"), b("1")}}, Name: "name", Handle: b("id"), Count: 300, Stream: 7, Last: true,
				Filter: Factory{"f", [][]byte{b("x")}}, Converter: Factory{Name: "c"}, Interests: WantRemoved, CurrentState: true, Raw: true,
				Segments: Bits{}.With(9), WithMeta: true, Duplicates: true, Counter: Counter{CounterWeak | CounterBounded, 4, -1, 1, 2, 3, 4},
				Transaction: Transaction{-5, b("global"), b("branch"), true, true, 60, []TxWrite{
					{b("k"), b("v"), 0, 9, Expiry{1, 0}}, {Key: b("r"), Control: TxRemove | TxNotRead},
				}},
			})
		}
	}
	return all
}

// splits checks that a message is read alike wherever it is split, and to its very end. read returns it encoded again.
func splits(t *testing.T, what string, message []byte, read func(*Reader) ([]byte, error)) {
	t.Helper()
	for at := range message {
		r := reader(message[:at], message[at:], []byte{0xFF})
		if again, err := read(r); err != nil || !bytes.Equal(again, message) || r.Byte() != 0xFF {
			t.Fatalf("%s split at %d: %v\n got %x\nwant %x", what, at, err, again, message)
		}
		if _, err := read(reader(message[:at])); err == nil {
			t.Fatalf("%s was read from its first %d bytes", what, at)
		}
	}
}

func TestRequestsSplitAtEveryByte(t *testing.T) {
	for _, q := range everyRequest() {
		splits(t, q.Op.String()+" "+q.Version.String(), q.Append(nil), func(r *Reader) ([]byte, error) {
			var got Request
			err := r.ReadRequest(&got)
			return got.Append(nil), err
		})
	}
}

func fullResponse(status Status) Response {
	meta, v := Meta{5, 1000, 2000, 3000, 4000}, []byte("value")
	return Response{
		Status: status, Message: "why", Value: v, Meta: meta, HasPrevious: status <= NotExecuted, Pairs: []Pair{{v, v}}, Keys: [][]byte{v}, Size: 1 << 33,
		Entries: []Entry{{v, v, meta}}, WithMeta: true, Finished: Bits{3}, Stream: 9, Last: true, KeyType: "text/plain", Latest: Latest, Ops: []Op{Put, PutStreamStart},
		Values: [][]byte{v, {}}, Yes: true,
		Topology: &Topology{7, []Address{{"a", 1}, {"b", 65535}}, [][]int{{1, 0}, {0}}},
	}
}

func readResponse(r *Reader, h *Header) (p Response, err error) {
	_, op, _ := r.ReadStart() // what follows fails too
	err = r.ReadResponse(op, h, &p)
	return p, err
}

func TestResponsesSplitAtEveryByte(t *testing.T) {
	for _, q := range everyRequest() {
		for _, status := range []Status{OK, NotFound, ServerError} {
			p := fullResponse(status)
			splits(t, q.Op.String()+" "+q.Version.String(), p.Append(nil, &q.Header), func(r *Reader) ([]byte, error) {
				got, err := readResponse(r, &q.Header)
				return got.Append(nil, &q.Header), err
			})
		}
	}
	for _, e := range []Event{{Op: EventModified, Version: 3}, {Op: EventExpired, Retried: true}, {ID: 4, Op: EventCreated, Form: Raw}} {
		e.Listener, e.Data = []byte("id"), []byte("key")
		splits(t, "an event", e.Append(nil), func(r *Reader) ([]byte, error) {
			id, op, _ := r.ReadStart()
			var got Event
			err := r.ReadEvent(id, op, &got)
			return got.Append(nil), err
		})
	}
}

// These are written out from the specification. The Java client checks the versions from 3.0.
func TestRequestsOfOlderVersions(t *testing.T) {
	k, v := []byte("k"), []byte("v")
	for text, want := range map[string]Request{
		"a0 09 0a 01 0163 01 03 00 00  016b 05 00 0176": {Header: Header{9, V10, Put, "c", ReturnPrevious, HashAware, 0, "", ""}, Key: k, Value: v, Expiry: Expiry{5000, -1}},
		"a0 01 14 09 00 06 01 8001  016b 00 00 0000000000000102 0176": {
			Header: Header{1, V20, ReplaceIfUnmodified, "", DefaultLifespan | DefaultMaxIdle, Basic, 128, "", ""}, Key: k, Value: v, EntryVersion: 258,
		},
		"a0 01 14 25 00 00 01 00  016b 01 00 0163 01 0176": {Header: Header{ID: 1, Version: V20, Op: AddListener, Intelligence: Basic}, Handle: k, CurrentState: true, Converter: Factory{"c", [][]byte{v}}},
		"a0 01 16 01 00 00 01 00  016b 42 02 01 0176":      {Header: Header{ID: 1, Version: V22, Op: Put, Intelligence: Basic}, Key: k, Value: v, Expiry: Expiry{120_000, 1}},
		"a0 01 17 31 00 00 01 00  04 0a30 01 64":           {Header: Header{ID: 1, Version: V23, Op: IterationStart, Intelligence: Basic}, Segments: Bits{}.With(1).With(3).With(12).With(13), Count: 100},
		"a0 01 1a 39 00 00 01 00  016b 78 ffffffffffffffff 0176 0176 00": {
			Header: Header{ID: 1, Version: V26, Op: PutStream, Intelligence: Basic}, Key: k, Value: []byte("vv"), Expiry: Expiry{0, -1}, EntryVersion: StreamIfAbsent,
		},
		"a0 01 1c 03 00 00 01 00 01 0d 01 0161 0162 00  016b": {Header: Header{ID: 1, Version: V28, Op: Get, Intelligence: Basic, KeyType: "text/plain; a=b"}, Key: k},
	} {
		var got Request
		if err := reader(unhex(t, text)).ReadRequest(&got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %v\n got %+v\nwant %+v", text, err, got, want)
		}
	}
}

func TestResponsesOfOlderVersions(t *testing.T) {
	v, topology := []byte("v"), &Topology{5, []Address{{"h", 258}}, [][]int{{0}, {0}}}
	for _, c := range []struct {
		h    Header
		p    Response
		want string
	}{
		{Header{Version: V10, Op: Put, Flags: ReturnPrevious}, Response{}, "a1 00 02 00 00 00"},
		{Header{Version: V13, Op: PutIfAbsent, Flags: ReturnPrevious}, Response{Status: NotExecuted, HasPrevious: true, Value: v}, "a1 00 06 01 00 0176"},
		{Header{Version: V20, Op: PutIfAbsent, Flags: ReturnPrevious}, Response{Status: NotExecuted, HasPrevious: true, Value: v}, "a1 00 06 04 00 0176"},
		{Header{Version: V13, Op: Get}, Response{Status: NotRunning, Message: "x"}, "a1 00 50 85 00 0178"},
		{Header{Version: V10, Op: GetWithVersion}, Response{Meta: Meta{Version: 1}, Value: v}, "a1 00 12 00 00 0000000000000001 0176"},
		{Header{Version: V12, Op: BulkGet}, Response{Pairs: []Pair{{v, v}}}, "a1 00 1a 00 00 01 0176 0176 00"},
		{Header{Version: V10, Op: Ping, Intelligence: TopologyAware}, Response{Topology: topology}, "a1 00 18 00 01 05 01 0168 0102"},
		{Header{Version: V10, Op: Ping, Intelligence: HashAware}, Response{Topology: topology}, "a1 00 18 00 01 05 0000 00 00 01 0168 0102 00000000"},
		{Header{Version: V11, Op: Ping, Intelligence: HashAware}, Response{Topology: topology}, "a1 00 18 00 01 05 0000 00 00 01 00 0168 0102 00000000"},
		{Header{Version: V20, Op: Ping, Intelligence: HashAware}, Response{Topology: topology}, "a1 00 18 00 01 05 01 0168 0102 03 02 0100 0100"},
		{Header{Version: V29, Op: Ping}, Response{KeyType: "application/json"}, "a1 00 18 00 00 01 02 00 00"},
		{Header{Version: V23, Op: IterationNext}, Response{Entries: []Entry{{Key: v, Value: v}}}, "a1 00 34 00 00 00 01 0176 0176"},
		{Header{Version: V24, Op: IterationNext}, Response{Entries: []Entry{{Key: v, Value: v}}}, "a1 00 34 00 00 00 01 01 0176 0176"},
	} {
		if got := c.p.Append(nil, &c.h); !bytes.Equal(got, unhex(t, c.want)) {
			t.Errorf("%s %s: % x, want %s", c.h.Op, c.h.Version, got, c.want)
		}
	}
}

func TestOverThirtyDaysIsADateBeforeVersion3(t *testing.T) {
	const day = 86_400_000
	now := func() time.Time { return time.UnixMilli(100 * day) }
	for v, want := range map[Version][2]Expiry{V29: {{30 * day, day}, {1, -1}}, V30: {{30 * day, 101 * day}, {31 * day, -1}}} {
		if got := [2]Expiry{Expiry{30 * day, 101 * day}.At(v, now), Expiry{31 * day, -1}.At(v, now)}; got != want {
			t.Errorf("version %s: %v, want %v", v, got, want)
		}
	}
}

func TestBadRequestsAllocateLittle(t *testing.T) {
	for text, want := range map[string]error{
		"47 45 54":                                ErrMagic,
		"a0 01 2a 17":                             ErrVersion,
		"a0 01 14 45":                             ErrOperation,
		"a0 ffffffffffffffffffffff":               ErrMalformed,
		"a0 01 0a 03 00 00 01 00 01":              ErrMalformed, // a transaction
		"a0 01 14 03 00 00 01 00 ffffffff0f":      ErrMalformed,
		"a0 01 16 01 00 00 01 00 00 90":           ErrMalformed, // a unit
		"a0 01 1c 17 00 00 01 00 01 10":           ErrMalformed, // a media type
		"a0 01 14 03 00 00 01 00 ffffffff07 6b":   io.ErrUnexpectedEOF,
		"a0 01 15 2f 00 00 01 00 808040 016b":     io.ErrUnexpectedEOF,
		"a0 01 15 2f 00 00 01 00 ffffffff07 016b": clientconn.ErrTooLong,
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := reader(unhex(t, text)).ReadRequest(&Request{})
		if runtime.ReadMemStats(&after); !errors.Is(err, want) || after.TotalAlloc-before.TotalAlloc > 1<<20 {
			t.Errorf("%s: %v after %d bytes, want %v", text, err, after.TotalAlloc-before.TotalAlloc, want)
		}
	}
}

// What is read must come out the same once it has been written and read again.
func FuzzRequest(f *testing.F) {
	for _, q := range everyRequest() {
		if q.Version == q.Op.Since() || q.Version == Latest {
			f.Add(q.Append(nil), uint(5))
		}
	}
	f.Fuzz(func(t *testing.T, input []byte, at uint) {
		var first, split, second Request
		at %= uint(len(input) + 1)
		err, splitErr := reader(input).ReadRequest(&first), reader(input[:at], input[at:]).ReadRequest(&split)
		if (err == nil) != (splitErr == nil) || err == nil && !reflect.DeepEqual(first, split) {
			t.Fatalf("whole: %v, %+v\nsplit: %v, %+v", err, first, splitErr, split)
		}
		if err != nil {
			return
		}
		first.KeyType, first.ValueType = "", "" // a client's need not be well formed
		encoded := first.Append(nil)
		if err := reader(encoded).ReadRequest(&second); err != nil || !bytes.Equal(second.Append(nil), encoded) {
			t.Fatalf("%v\nfirst %+v\nsecond %+v", err, first, second)
		}
	})
}

func FuzzResponse(f *testing.F) {
	for _, q := range everyRequest() {
		if p := fullResponse(OK); q.Version == q.Op.Since() || q.Version == Latest {
			f.Add(p.Append(nil, &q.Header), uint8(q.Version), uint8(q.Op))
		}
	}
	f.Fuzz(func(t *testing.T, input []byte, version, op uint8) {
		h := Header{Version: Version(version), Op: Op(op), Flags: ReturnPrevious, Intelligence: HashAware}
		_ = reader(input).ReadEvent(0, EventCreated, &Event{}) // it need only not panic
		p, err := readResponse(reader(input), &h)
		if err != nil || p.Topology == nil {
			return
		}
		for _, owners := range p.Topology.Owners {
			for _, i := range owners {
				if i >= len(p.Topology.Servers) {
					t.Fatalf("an owner is not a server: %+v", p.Topology)
				}
			}
		}
	})
}
