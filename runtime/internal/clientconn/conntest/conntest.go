// Package conntest is a scripted client, for the tests of a protocol's decoder.
package conntest

import (
	"bytes"
	"io"
	"net"
	"time"
)

// Client is the server's end of a connection that brings its chunks, never two in
// one read, and then ends. The buffer has what was written. It is not safe for concurrent use.
type Client struct {
	bytes.Buffer
	Writes int
	chunks []string
}

// New returns a client that sends chunks.
func New(chunks ...string) *Client { return &Client{chunks: chunks} }

func (c *Client) Read(p []byte) (int, error) {
	for len(c.chunks) > 0 && c.chunks[0] == "" {
		c.chunks = c.chunks[1:]
	}
	if len(c.chunks) == 0 {
		return 0, io.EOF
	}
	n := copy(p, c.chunks[0])
	c.chunks[0] = c.chunks[0][n:]
	return n, nil
}

func (c *Client) Write(p []byte) (int, error) {
	c.Writes++
	return c.Buffer.Write(p)
}

// Close does nothing.
func (*Client) Close() error { return nil }

// LocalAddr is a loopback address.
func (*Client) LocalAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 11222} }

// RemoteAddr is a loopback address.
func (*Client) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 50000} }

// SetDeadline does nothing, since nothing waits.
func (*Client) SetDeadline(time.Time) error { return nil }

// SetReadDeadline does nothing.
func (*Client) SetReadDeadline(time.Time) error { return nil }

// SetWriteDeadline does nothing.
func (*Client) SetWriteDeadline(time.Time) error { return nil }
