package clientconn

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"
)

func overTCP(t *testing.T, limits Limits) (*Conn, net.Conn) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close() //nolint:errcheck // nothing is lost with it
	client, dialErr := new(net.Dialer).DialContext(t.Context(), "tcp", listener.Addr().String())
	server, err := listener.Accept()
	if err := errors.Join(dialErr, err); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = client.Close(), server.Close() })
	return New(server, nil, limits), client
}

func TestARealSocketCarriesMoreThanItsBuffers(t *testing.T) {
	c, client := overTCP(t, Limits{Transfer: time.Minute})
	large, echoed := bytes.Repeat([]byte("0123456789abcdef!"), 1<<20), make(chan []byte)
	go func() {
		_, _ = client.Write(large)
		_ = client.(*net.TCPConn).CloseWrite()
		all, _ := io.ReadAll(client)
		echoed <- all
	}()
	c.Begin()
	if c.Out = append(c.Out, c.Next(len(large))...); c.Begin() || !errors.Is(c.Err(), io.EOF) {
		t.Errorf("it ends with %v", c.Err())
	}
	if _ = c.Close(); !bytes.Equal(<-echoed, large) {
		t.Error("the answer is not the request")
	}
}

func TestARealSocketKeepsItsLimits(t *testing.T) {
	c, _ := overTCP(t, Limits{Idle: time.Millisecond, Transfer: time.Millisecond})
	if c.Begin() || !errors.Is(c.Err(), os.ErrDeadlineExceeded) {
		t.Errorf("a silent client gives %v", c.Err())
	}
	if err := c.Send(make([]byte, 64<<20)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("one that does not read gives %v", err)
	}
}
