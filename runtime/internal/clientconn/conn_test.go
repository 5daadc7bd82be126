package clientconn

import (
	"errors"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/runtime/internal/clientconn/conntest"
)

func TestRequestsSurviveAnySplit(t *testing.T) {
	long := strings.Repeat("0123456789", 500)
	input := "first\r\nabc" + "\n" + long + "skipped" + "last\nZ"
	for cut := range len(input) {
		c := New(conntest.New(input[min(1, cut):cut], input[cut:]), []byte(input[:min(1, cut)]), Limits{})
		c.Begin()
		line, value := c.Line(10), c.Next(3)
		got := []string{string(line), string(value)}
		c.Begin()
		line, value = c.Line(10), c.Next(len(long)) // the buffer grows under line
		got = append(got, string(line), string(value))
		c.Skip(int64(len("skipped")))
		c.Begin()
		got = append(got, string(c.Peek()), string(c.Line(4)), string(c.Byte()))
		if want := []string{"first", "abc", "", long, "l", "last", "Z"}; !slices.Equal(got, want) || c.Begin() || !errors.Is(c.Err(), io.EOF) {
			t.Fatalf("cut at %d: got %.20q and %v", cut, got, c.Err())
		}
	}
}

func TestErrorsOfReading(t *testing.T) {
	for name, tc := range map[string]struct {
		read func(*Conn)
		want error
	}{
		"at the limit":        {func(c *Conn) { c.Next(4); c.Next(4) }, nil},
		"over it in parts":    {func(c *Conn) { c.Next(4); c.Next(5) }, ErrTooLong},
		"a huge length":       {func(c *Conn) { c.Next(1<<63 - 1) }, ErrTooLong},
		"a negative length":   {func(c *Conn) { c.Next(-1) }, ErrTooLong},
		"a long line":         {func(c *Conn) { c.Line(5) }, ErrTooLong},
		"skipping is free":    {func(c *Conn) { c.Skip(10) }, nil},
		"an end in the midst": {func(c *Conn) { c.Skip(11) }, io.ErrUnexpectedEOF},
	} {
		c := New(conntest.New("0123456789"), nil, Limits{MaxRequest: 8})
		c.Begin()
		if tc.read(c); !errors.Is(c.Err(), tc.want) || tc.want != nil && (c.Next(1) != nil || c.Begin()) {
			t.Errorf("%s: %v, want %v and no more", name, c.Err(), tc.want)
		}
	}
}

func TestMemoryFollowsWhatArrives(t *testing.T) {
	c := New(conntest.New(strings.Repeat("v", 10_000)), nil, Limits{})
	if c.Begin(); c.Next(1<<30) != nil || cap(c.in) > 20_000 {
		t.Errorf("a promise of a gigabyte took %d bytes", cap(c.in))
	}
	c = New(conntest.New(strings.Repeat("v", 1<<20)), nil, Limits{})
	c.Begin()
	c.Out = append(c.Out, c.Next(1<<20)...)
	if c.Begin(); cap(c.in)+cap(c.Out) > keptBuffer {
		t.Errorf("after a large request, %d and %d bytes are kept", cap(c.in), cap(c.Out))
	}
}

func TestPipelinedAnswersShareAWrite(t *testing.T) {
	batch := strings.Repeat("ping\n", 4000)
	client := conntest.New(batch, batch)
	for c := New(client, nil, Limits{}); c.Begin(); {
		c.Out = append(append(c.Out, c.Line(10)...), '\n')
	}
	// The first batch makes the buffer grow.
	if client.String() != batch+batch || client.Writes > 6 {
		t.Errorf("%d bytes came in %d writes", client.Len(), client.Writes)
	}
}

// inTime runs a test in fake time, with a client at the other end of c.
func inTime(t *testing.T, limits Limits, test func(c *Conn, client net.Conn)) {
	synctest.Test(t, func(*testing.T) {
		server, client := net.Pipe()
		defer server.Close()
		defer client.Close()
		test(New(server, nil, limits), client)
	})
}

func TestTimeouts(t *testing.T) {
	limits := Limits{Idle: time.Hour, Transfer: time.Minute}
	ends := func(what string, c *Conn, after time.Duration, wait func()) {
		start := time.Now()
		if wait(); time.Since(start) != after || !errors.Is(c.Err(), os.ErrDeadlineExceeded) {
			t.Errorf("%s ended after %v with %v, want %v", what, time.Since(start), c.Err(), after)
		}
	}
	inTime(t, limits, func(c *Conn, _ net.Conn) { ends("silence", c, time.Hour, func() { c.Begin() }) })
	inTime(t, limits, func(c *Conn, _ net.Conn) {
		c.Out = append(c.Out, "unread"...)
		ends("an answer that is not taken", c, time.Minute, c.Flush)
	})
	inTime(t, limits, func(c *Conn, client net.Conn) {
		var drip *time.Timer
		drip = time.AfterFunc(0, func() {
			if _, err := client.Write([]byte("v")); err == nil {
				drip.Reset(7 * time.Second)
			}
		})
		defer drip.Stop()
		ends("a trickle", c, time.Minute, func() { c.Begin(); c.Next(100) })
	})
}

func TestTheDeadlineOfARequestEndsWithIt(t *testing.T) {
	inTime(t, Limits{Transfer: time.Minute}, func(c *Conn, client net.Conn) {
		go func() {
			for _, pause := range []time.Duration{0, time.Second, time.Hour} {
				time.Sleep(pause)
				_, _ = client.Write([]byte("v")) // the reader reports a loss
			}
		}()
		if c.Begin(); len(c.Next(2)) != 2 || !c.Begin() {
			t.Error(c.Err())
		}
	})
}

func TestDrainLetsARequestFinish(t *testing.T) {
	inTime(t, Limits{Idle: time.Hour}, func(c *Conn, _ net.Conn) {
		if time.AfterFunc(time.Second, c.Drain); c.Begin() || !errors.Is(c.Err(), ErrDrained) {
			t.Errorf("an idle connection ended with %v", c.Err())
		}
	})
	for _, limits := range []Limits{{}, {Transfer: time.Minute}} {
		inTime(t, limits, func(c *Conn, client net.Conn) {
			go func() {
				_, _ = client.Write([]byte("be")) // the reader reports a loss
				time.Sleep(time.Second)
				c.Drain()
				time.Sleep(time.Second)
				_, _ = client.Write([]byte("gun"))
			}()
			c.Begin()
			if got := string(c.Next(5)); got != "begun" || c.Begin() || !errors.Is(c.Err(), ErrDrained) {
				t.Errorf("with %+v, got %q and %v", limits, got, c.Err())
			}
		})
	}
}
