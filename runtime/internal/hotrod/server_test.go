package hotrod

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/runtime/internal/alloctest"
	"github.com/gridform/gridform/runtime/internal/clientconn"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

const local = `<local-cache name="c" statistics="true"/>`

func TestEveryOperationIsInTheTable(t *testing.T) {
	s := New(nil, Options{})
	for code, op := range s.operations {
		if known := wire.Op(code).Since() != 0; known != (op.handle != nil || op.missing != "") || op.handle != nil && wire.Op(code).HasKey() != (op.scope == onKey) {
			t.Errorf("%s is %+v", wire.Op(code), op)
		}
	}
}

func TestPutOfANewKeyReturnsAnEmptyPreviousValue(t *testing.T) {
	c := connect(t, alone(t, local, nil))
	c.header.Flags = wire.ReturnPrevious
	for _, c.header.Version = range []wire.Version{wire.V22, wire.Latest} {
		if p := c.want(wire.Put, entry(c.header.Version.String(), "v"), wire.OK, ""); !p.HasPrevious || p.Meta.Version != 0 {
			t.Errorf("in %s the answer is %+v", c.header.Version, p)
		}
	}
}

func TestKeysAtEveryVersion(t *testing.T) {
	c := connect(t, alone(t, local, nil))
	for _, c.header.Version = range versions() {
		c.header.Flags = wire.ReturnPrevious
		c.want(wire.Clear, key(""), wire.OK, "")
		c.want(wire.Ping, key(""), wire.OK, "")
		c.want(wire.Get, key("k"), wire.NotFound, "")
		c.want(wire.Replace, entry("k", "0"), wire.NotExecuted, "")
		c.want(wire.Remove, key("k"), wire.NotFound, "")
		c.want(wire.ReplaceIfUnmodified, entry("k", "0"), wire.NotFound, "")
		c.want(wire.PutIfAbsent, entry("k", "1"), wire.OK, "")
		c.want(wire.PutIfAbsent, entry("k", "0"), wire.NotExecuted, "1")
		c.want(wire.Put, entry("k", "2"), wire.OK, "1")
		c.want(wire.Replace, entry("k", "3"), wire.OK, "2")
		c.want(wire.ContainsKey, key("k"), wire.OK, "")
		q := entry("k", "4")
		q.EntryVersion, q.Lifespan = c.want(wire.GetWithVersion, key("k"), wire.OK, "3").Meta.Version, 60_000
		c.want(wire.ReplaceIfUnmodified, q, wire.OK, "3")
		c.want(wire.RemoveIfUnmodified, q, wire.NotExecuted, "4")
		meta := c.want(wire.GetWithMetadata, key("k"), wire.OK, "4").Meta
		if meta.Lifespan != 60_000 || meta.MaxIdle != -1 || meta.Created == 0 {
			t.Errorf("version %s: %+v", c.header.Version, meta)
		}
		c.header.Flags, q.EntryVersion = 0, meta.Version
		c.want(wire.RemoveIfUnmodified, q, wire.OK, "")

		c.want(wire.PutAll, wire.Request{Pairs: pairs("a", "0", "b", "2", "a", "1")}, wire.OK, "")
		if got := c.do(wire.GetAll, wire.Request{Keys: [][]byte{[]byte("a"), []byte("z")}}).Pairs; fmt.Sprintf("%s", got) != "[{a 1}]" {
			t.Errorf("version %s: getAll gives %s", c.header.Version, got)
		}
		counts := []int{
			len(c.do(wire.BulkGet, wire.Request{Count: 1}).Pairs), len(c.do(wire.BulkGet, key("")).Pairs),
			len(c.do(wire.BulkGetKeys, key("")).Keys), int(c.do(wire.Size, key("")).Size),
		}
		if stats := fmt.Sprintf("%s", c.do(wire.Stats, key("")).Pairs); !slices.Equal(counts, []int{1, 2, 2, 2}) || !strings.Contains(stats, "{currentNumberOfEntries 2}") {
			t.Errorf("version %s: the counts are %v and %s", c.header.Version, counts, stats)
		}
	}
}

func TestOldClientsGiveADate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, q := connect(t, alone(t, local, nil)), entry("k", "v")
		c.header.Version, q.Lifespan = wire.V20, time.Now().Add(time.Hour).UnixMilli()
		c.want(wire.Put, q, wire.OK, "")
		time.Sleep(59 * time.Minute)
		c.want(wire.Get, key("k"), wire.OK, "v")
		time.Sleep(2 * time.Minute)
		c.want(wire.Get, key("k"), wire.NotFound, "")
	})
}

func TestErrorsLeaveTheConnectionUsable(t *testing.T) {
	s := alone(t, local+`<local-cache name="proto"><encoding media-type="application/x-protostream"/></local-cache>`, nil)
	c := connect(t, s)
	for _, op := range s.operations {
		if op.missing != "" {
			c.want(op.code, entry("k", "v"), wire.ServerError, op.missing+" are not built yet")
		}
	}
	for message, q := range map[string]wire.Request{
		"no task named":                 {Name: "script.js"},
		"needs the parameter name":      {Name: "@@cache@create"},
		"is not one of VOLATILE":        {Name: "@@cache@create", Pairs: pairs("name", "x", "flags", "volatile,QUICK")},
		"because it is a local-cache":   {Name: "@@template@remove", Pairs: pairs("name", "c")},
		"no template or cache named":    {Name: "@@cache@getorcreate", Pairs: pairs("name", "x", "template", "y")},
		"a configuration may have 1048": {Name: "@@cache@create", Pairs: pairs("name", "x", "configuration", strings.Repeat(" ", 2<<20))},
	} {
		c.want(wire.Exec, q, wire.ServerError, message)
	}
	c.header.Cache, c.header.ValueType = "proto", "application/json"
	c.want(wire.PutAll, wire.Request{Pairs: pairs("a", `{"_type":"int32","_value":1}`, "b", "{")}, wire.ServerError, "cannot convert")
	c.want(wire.Get, key("a"), wire.NotFound, "")
	c.header.ValueType = "image/png"
	c.want(wire.Get, key("a"), wire.ServerError, "no conversion")
	c.header.Cache = "nowhere"
	c.want(wire.Ping, key(""), wire.ParseError, `CacheNotFoundException: no such cache: "nowhere"`)
	c.header.Cache = ""
	c.want(wire.Get, key("k"), wire.ParseError, "no default-cache")
	c.want(wire.Exec, wire.Request{Name: "@@cache@names"}, wire.OK, `["c","proto"]`)
	if p := c.want(wire.Ping, key(""), wire.OK, ""); p.Latest != wire.V41 || !slices.Contains(p.Ops, wire.Get) || slices.Contains(p.Ops, wire.Query) {
		t.Errorf("a ping gives %+v", p)
	}
}

func TestUnreadableRequestEndsTheConnection(t *testing.T) {
	s := alone(t, local, nil)
	c := connect(t, s)
	c.header.Version = 50
	c.want(wire.Ping, key(""), wire.UnknownVersion, "version 5.0: the latest is 4.1")
	c.wantClosed()
	c = connect(t, s)
	c.want(0x45, key(""), wire.UnknownOperation, "0x45")
	c.wantClosed()
	c = connect(t, s, clientconn.Limits{MaxRequest: 100})
	c.want(wire.Put, entry("k", strings.Repeat("v", 100)), wire.ParseError, "the limit is 100 bytes")
	c.wantClosed()
}

func TestStreams(t *testing.T) {
	c := connect(t, alone(t, local, nil), clientconn.Limits{MaxRequest: 100})
	c.want(wire.PutStream, entry("k", "abcde"), wire.OK, "")
	c.want(wire.PutStream, wire.Request{Key: []byte("k"), EntryVersion: wire.StreamIfAbsent}, wire.NotExecuted, "")
	c.want(wire.GetStream, wire.Request{Key: []byte("k"), Count: 3}, wire.OK, "de")
	c.want(wire.GetStream, wire.Request{Key: []byte("k"), Count: 9}, wire.OK, "")

	reading := wire.Request{Stream: c.want(wire.GetStreamStart, wire.Request{Key: []byte("k"), Count: 2}, wire.OK, "ab").Stream}
	chunk := wire.Request{Stream: c.do(wire.PutStreamStart, key("k")).Stream, Value: []byte("xyz")}
	c.want(wire.GetStreamNext, chunk, wire.ServerError, "no such stream")
	c.want(wire.PutStreamNext, chunk, wire.OK, "")
	c.want(wire.Get, key("k"), wire.OK, "abcde")
	chunk.Last = true
	c.want(wire.PutStreamNext, chunk, wire.OK, "")
	c.want(wire.Get, key("k"), wire.OK, "xyzxyz")
	for i, want := range []string{"cd", "e", ""} {
		if c.want(wire.GetStreamNext, reading, wire.OK, want).Last != (i > 0) {
			t.Errorf("chunk %d is wrong about being the last", i)
		}
	}
	c.want(wire.GetStreamEnd, reading, wire.OK, "")
	c.want(wire.GetStreamEnd, reading, wire.NotFound, "")

	chunk = wire.Request{Stream: c.do(wire.PutStreamStart, key("k")).Stream, Value: make([]byte, 60)}
	c.want(wire.PutStreamNext, chunk, wire.OK, "")
	c.want(wire.PutStreamNext, chunk, wire.ServerError, "may have 100 bytes")
	chunk.Last = true
	c.want(wire.PutStreamNext, chunk, wire.ServerError, "no such stream")
	c.want(wire.Get, key("k"), wire.OK, "xyzxyz")
}

func TestAbandonedIterationsGiveWay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := alone(t, local, nil)
		c, other := connect(t, s), connect(t, s)
		first := wire.Request{Handle: bytes.Clone(c.do(wire.IterationStart, key("")).Value)}
		other.do(wire.IterationStart, key(""))
		other.want(wire.IterationNext, first, wire.InvalidIteration, "")
		for range maxHandles - 1 {
			c.do(wire.IterationStart, key(""))
		}
		c.want(wire.IterationStart, key(""), wire.ServerError, "1024 iterations open")
		time.Sleep(abandoned + time.Second)
		c.want(wire.IterationNext, first, wire.OK, "")
		if p := c.do(wire.IterationStart, key("")); p.Status != wire.OK {
			t.Error(p.Message)
		}
		c.want(wire.IterationEnd, first, wire.OK, "")
		c.want(wire.IterationEnd, first, wire.InvalidIteration, "")
	})
}

// replay is a connection that delivers its input so many times, in reads of a size, and counts what is written.
type replay struct {
	net.Conn
	input         []byte
	times, size   int
	at            int
	writes, bytes int
	keep          io.Writer
}

func (r *replay) Read(b []byte) (int, error) {
	if r.at == len(r.input) {
		r.at, r.times = 0, r.times-1
	}
	if r.times <= 0 || len(r.input) == 0 {
		return 0, io.EOF
	}
	n := copy(b, r.input[r.at:min(r.at+r.size, len(r.input))])
	r.at += n
	return n, nil
}

func (r *replay) Write(b []byte) (int, error) {
	if r.writes, r.bytes = r.writes+1, r.bytes+len(b); r.keep != nil {
		return r.keep.Write(b)
	}
	return len(b), nil
}

func (*replay) SetReadDeadline(time.Time) error  { return nil }
func (*replay) SetWriteDeadline(time.Time) error { return nil }
func (*replay) Close() error                     { return nil }
func (*replay) RemoteAddr() net.Addr             { return &net.TCPAddr{} }

func (r *replay) serve(s *Server) *replay {
	conn := clientconn.New(r, nil, clientconn.Limits{MaxRequest: 1 << 20})
	s.Serve(context.Background(), conn)
	conn.Flush()
	return r
}

func encode(requests ...wire.Request) (b []byte) {
	for i, q := range requests {
		q.ID, q.Version, q.Cache, q.Intelligence, q.KeyType = uint64(i), wire.Latest, "c", wire.HashAware, "text/plain; charset=UTF-8"
		b = q.Append(b)
	}
	return b
}

func mixed() []byte {
	return encode(with(wire.Put, entry("k", strings.Repeat("v", 100))), with(wire.Get, key("k")), with(wire.ContainsKey, key("k")), with(wire.Get, key("absent")))
}

func TestLocalRequestsAllocateNothing(t *testing.T) {
	s, input := alone(t, local, nil), mixed()
	run := func(times int) float64 {
		return alloctest.PerRun(3, func() {
			if r := (&replay{input: input, times: times, size: len(input)}).serve(s); r.writes != times {
				t.Errorf("%d batches of requests took %d writes", times, r.writes)
			}
		})
	}
	if few, many := run(1), run(1000); many > few+10 {
		t.Errorf("4 requests allocate %v times, and 4,000 %v times", few, many)
	}
}

func TestAnswersDoNotDependOnHowInputIsSplit(t *testing.T) {
	s, input := alone(t, local, nil), mixed()
	var whole, split bytes.Buffer
	(&replay{input: input, times: 1, size: len(input), keep: &whole}).serve(s)
	for size := 1; size < len(input); size++ {
		split.Reset()
		if (&replay{input: input, times: 1, size: size, keep: &split}).serve(s); !bytes.Equal(split.Bytes(), whole.Bytes()) || whole.Len() < 100 {
			t.Fatalf("in reads of %d bytes, the answers are\n%x, want\n%x", size, split.Bytes(), whole.Bytes())
		}
	}
}

func BenchmarkLocalRequests(b *testing.B) {
	s, input := alone(b, local, nil), mixed()
	b.ReportAllocs()
	b.ResetTimer()
	(&replay{input: input, times: b.N/4 + 1, size: len(input)}).serve(s)
}
