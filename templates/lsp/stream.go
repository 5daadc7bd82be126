package lsp

import (
	"errors"
	"fmt"
	"io"

	"github.com/sourcegraph/jsonrpc2"

	"github.com/gridform/gridform/configparse"
)

// maxMessageSize lets in the largest file, however JSON escapes it.
const maxMessageSize = 8 * configparse.MaxFileSize

var errExit = errors.New("exit")

// stream frames messages, holds each to the limit, and keeps the reason why reading ended.
type stream struct {
	jsonrpc2.ObjectStream
	in *io.LimitedReader
	// err may be read once ended is closed.
	err    error
	ended  chan struct{}
	closed bool
}

func newStream(in io.Reader, out io.Writer) *stream {
	s := &stream{in: &io.LimitedReader{R: in}, ended: make(chan struct{})}
	s.ObjectStream = jsonrpc2.NewBufferedStream(struct {
		io.ReadCloser
		io.Writer
	}{io.NopCloser(s.in), out}, jsonrpc2.VSCodeObjectCodec{})
	return s
}

func (s *stream) ReadObject(v any) error {
	if s.in.N, s.err = maxMessageSize, errExit; !s.closed {
		s.err = s.ObjectStream.ReadObject(v)
	}
	if s.err != nil {
		if s.in.N == 0 {
			s.err = fmt.Errorf("it is larger than the limit of %d MiB", maxMessageSize>>20)
		}
		close(s.ended)
	}
	return s.err
}

// Close is called on the goroutine that reads, by the handler of exit or after an error.
func (s *stream) Close() error {
	s.closed = true
	return nil
}
