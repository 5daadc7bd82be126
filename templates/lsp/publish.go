package lsp

import (
	"maps"
	"slices"
	"time"

	"github.com/sourcegraph/jsonrpc2"
	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/gridform/gridform/templates/lsp/internal/workspace"
)

// settling is how long edits must pause before the files are checked.
const settling = 50 * time.Millisecond

// publish checks the workspace after each burst of edits, until the connection ends.
// It has a goroutine of its own, so that a large file does not hold up the answers to requests.
func publish(conn *jsonrpc2.Conn, changed <-chan *workspace.Workspace) {
	p := publisher{conn: conn}
	var latest *workspace.Workspace
	var settled <-chan time.Time
	for {
		select {
		case latest = <-changed:
			settled = time.After(settling)
		case <-settled:
			p.check(latest)
		case <-conn.DisconnectNotify():
			return
		}
	}
}

type publisher struct {
	conn *jsonrpc2.Conn
	// marked are the URIs for which the editor shows diagnostics.
	marked []string
}

func (p *publisher) check(w *workspace.Workspace) {
	defer func() { survive(p.conn, recover()) }()
	all := w.Diagnostics()
	for _, uri := range p.marked {
		if all[uri] == nil {
			all[uri] = []protocol.Diagnostic{}
		}
	}
	p.marked = nil
	for _, uri := range slices.Sorted(maps.Keys(all)) {
		params := protocol.PublishDiagnosticsParams{URI: uri, Diagnostics: all[uri]}
		if b := w.Buffer(uri); b != nil && b.Version >= 0 {
			params.Version = new(protocol.UInteger(b.Version))
		}
		if notify(p.conn, protocol.ServerTextDocumentPublishDiagnostics, params); len(all[uri]) > 0 {
			p.marked = append(p.marked, uri)
		}
	}
}
