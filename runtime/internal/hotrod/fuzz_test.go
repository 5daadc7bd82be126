package hotrod

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

// failing makes a test fail on what is logged as an error, such as a panic.
type failing struct{ *testing.T }

func (f failing) Write(line []byte) (int, error) {
	if strings.Contains(string(line), "level=ERROR") {
		f.Error(string(line))
	}
	return len(line), nil
}

// Any input must end without a panic, and leave no listener behind.
func FuzzServe(f *testing.F) {
	n := alone(f, `<distributed-cache name="c"><encoding media-type="text/plain"/><memory max-count="100"/></distributed-cache>`, nil).node
	for _, op := range operations() {
		q := wire.Request{
			Key: []byte("k"), Value: []byte("v"), Keys: [][]byte{{'k'}}, Pairs: pairs("name", "n"), Name: "@@cache@names", Handle: []byte("id"),
			Count: 1, Stream: 1, Last: true, CurrentState: true, Converter: wire.Factory{Name: "___eager-key-value-version-converter"},
		}
		f.Add(encode(with(wire.PutStreamStart, q), with(op.code, q), with(wire.Put, q), with(op.code, q)), uint8(7))
	}
	f.Fuzz(func(t *testing.T, input []byte, size uint8) {
		s := New(n, Options{Log: slog.New(slog.NewTextHandler(failing{t}, nil))})
		if (&replay{input: input, times: 1, size: int(size) + 1}).serve(s); len(s.listeners) > 0 {
			t.Errorf("%d listeners are left", len(s.listeners))
		}
	})
}
