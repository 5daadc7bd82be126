package lsp

import (
	"fmt"
	"io"
	"strings"
	"testing"
)

func framed(messages ...string) string {
	var b strings.Builder
	for _, m := range messages {
		fmt.Fprintf(&b, "Content-Length: %d\r\n\r\n%s", len(m), m)
	}
	return b.String()
}

func TestTheLifeOfASession(t *testing.T) {
	const (
		initialize = `{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"rootUri":null,"capabilities":{"workspace":[]}}}`
		hover      = `{"jsonrpc":"2.0","id":"h","method":"textDocument/hover","params":{"textDocument":{"uri":"file:///a"}}}`
		shutdown   = `{"jsonrpc":"2.0","id":2,"method":"shutdown"}`
		exit       = `{"jsonrpc":"2.0","method":"exit"}`
	)
	for _, tc := range []struct{ name, in, out, err string }{
		{"in order", framed(initialize, shutdown, exit) + "never read", `"id":2,"result":null`, ""},
		{"the editor is gone", framed(initialize), `"hoverProvider":true`, ""},
		{"no shutdown", framed(initialize, exit), "", "exit before shutdown"},
		{"too early", framed(hover), `"code":-32002`, ""},
		{"too late", framed(initialize, shutdown, hover), `"code":-32600`, ""},
		{"twice", framed(initialize, initialize), `"code":-32600`, ""},
		{"not open", framed(initialize, hover), "file:///a is not open", ""},
		{"unknown", framed(initialize, `{"jsonrpc":"2.0","method":"$/a"}`, `{"jsonrpc":"2.0","id":3,"method":"a"}`), `"code":-32601`, ""},
		{"bad params", framed(initialize, `{"jsonrpc":"2.0","id":3,"method":"textDocument/hover","params":{"position":-1}}`), `"code":-32602`, ""},
		{"bad notification", framed(initialize, `{"jsonrpc":"2.0","method":"textDocument/didOpen"}`), "didOpen needs params", ""},
		{"not JSON", framed("{]"), "", "invalid character"},
		{"not the protocol", "hello\r\n\r\n", "", "no Content-Length"},
	} {
		var out strings.Builder
		err := Serve(strings.NewReader(tc.in), &out, Options{})
		if !strings.Contains(out.String(), tc.out) || (err == nil) != (tc.err == "") || err != nil && !strings.Contains(err.Error(), tc.err) {
			t.Errorf("%s: got %v and\n%s", tc.name, err, &out)
		}
	}
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

func TestAMessageHasALimit(t *testing.T) {
	if err := Serve(zeros{}, io.Discard, Options{}); err == nil || !strings.Contains(err.Error(), "limit of 128 MiB") {
		t.Errorf("got %v", err)
	}
}
