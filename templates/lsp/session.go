package lsp

import (
	"context"
	"encoding/json"
	"fmt"
	"runtime/debug"

	"github.com/sourcegraph/jsonrpc2"
	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/gridform/gridform/templates/lsp/internal/assist"
	"github.com/gridform/gridform/templates/lsp/internal/text"
	"github.com/gridform/gridform/templates/lsp/internal/workspace"
)

// codeNotInitialized is the protocol's error for a request that comes before initialize.
const codeNotInitialized = -32002

type stage uint8

const (
	starting stage = iota
	running
	shutDown
)

// session handles the editor's messages one at a time, so each sees the edits before it.
type session struct {
	files   workspace.Options
	version string
	stage   stage
	// snippets and watches are what the editor can do.
	snippets, watches bool
	workspace         *workspace.Workspace
	// changed holds the latest workspace, until it is taken to be checked.
	changed chan *workspace.Workspace
}

func (s *session) handle(ctx context.Context, conn *jsonrpc2.Conn, req *jsonrpc2.Request) (result any, err error) {
	defer func() {
		if survive(conn, recover()) {
			err = &jsonrpc2.Error{Code: jsonrpc2.CodeInternalError, Message: "gridform failed on " + req.Method + "; the log has the cause"}
		} else if err != nil && req.Notif && s.stage == running {
			logError(conn, req.Method+": "+err.Error())
		}
	}()
	switch {
	case req.Method == protocol.MethodExit:
		return nil, conn.Close()
	case s.stage == starting && req.Method == protocol.MethodInitialize:
		return s.initialize(req)
	case s.stage == starting:
		return nil, &jsonrpc2.Error{Code: codeNotInitialized, Message: "the first request must be initialize"}
	case s.stage == shutDown, req.Method == protocol.MethodInitialize:
		return nil, &jsonrpc2.Error{Code: jsonrpc2.CodeInvalidRequest, Message: req.Method + " comes too late"}
	case req.Notif:
		return nil, s.notification(ctx, conn, req)
	}
	return s.request(req)
}

// survive logs a panic, if there was one. A fault in one answer should not cost the user the others.
func survive(conn *jsonrpc2.Conn, fault any) bool {
	if fault != nil {
		logError(conn, fmt.Sprintf("panic: %v\n%s", fault, debug.Stack()))
	}
	return fault != nil
}

func logError(conn *jsonrpc2.Conn, message string) {
	notify(conn, protocol.ServerWindowLogMessage, protocol.LogMessageParams{Type: protocol.MessageTypeError, Message: message})
}

func notify(conn *jsonrpc2.Conn, method string, params any) {
	_ = conn.Notify(context.Background(), method, params) // it fails only once the editor is gone
}

func decode[P any](req *jsonrpc2.Request) (params P, err error) {
	if req.Params == nil {
		return params, &jsonrpc2.Error{Code: jsonrpc2.CodeInvalidParams, Message: req.Method + " needs params"}
	}
	if err := json.Unmarshal(*req.Params, &params); err != nil {
		return params, &jsonrpc2.Error{Code: jsonrpc2.CodeInvalidParams, Message: err.Error()}
	}
	return params, nil
}

// question has the params of every request about a buffer.
type question struct {
	protocol.TextDocumentPositionParams
	Range protocol.Range `json:"range"`
}

func (s *session) request(req *jsonrpc2.Request) (any, error) {
	var answer func(*workspace.Buffer, question) any
	switch w := s.workspace; req.Method {
	case protocol.MethodShutdown:
		s.stage = shutDown
		return nil, nil
	case protocol.MethodTextDocumentCompletion:
		answer = func(b *workspace.Buffer, q question) any {
			return assist.Complete(w, b, b.Offset(q.Position), s.snippets)
		}
	case protocol.MethodTextDocumentHover:
		answer = func(b *workspace.Buffer, q question) any { return assist.Hover(w, b, b.Offset(q.Position)) }
	case protocol.MethodTextDocumentDefinition:
		answer = func(b *workspace.Buffer, q question) any { return assist.Definition(w, b, b.Offset(q.Position)) }
	case protocol.MethodTextDocumentCodeAction:
		answer = func(b *workspace.Buffer, q question) any { return assist.Fixes(w, b, q.Range) }
	default:
		return nil, &jsonrpc2.Error{Code: jsonrpc2.CodeMethodNotFound, Message: "there is no method " + req.Method}
	}
	q, err := decode[question](req)
	if err != nil {
		return nil, err
	}
	b, err := s.buffer(q.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	return answer(b, q), nil
}

func (s *session) buffer(uri string) (*workspace.Buffer, error) {
	if b := s.workspace.Buffer(uri); b != nil {
		return b, nil
	}
	return nil, &jsonrpc2.Error{Code: jsonrpc2.CodeInvalidParams, Message: uri + " is not open"}
}

// notification ignores those that it does not know, as the protocol asks.
func (s *session) notification(ctx context.Context, conn *jsonrpc2.Conn, req *jsonrpc2.Request) error {
	switch req.Method {
	case protocol.MethodInitialized:
		return s.watchFiles(ctx, conn)
	case protocol.MethodTextDocumentDidOpen:
		return apply(req, s.open)
	case protocol.MethodTextDocumentDidChange:
		return apply(req, s.change)
	case protocol.MethodTextDocumentDidClose:
		return apply(req, s.close)
	case protocol.MethodTextDocumentDidSave, protocol.MethodWorkspaceDidChangeWatchedFiles:
		s.update(s.workspace.Reread())
	}
	return nil
}

func apply[P any](req *jsonrpc2.Request, handler func(P) error) error {
	params, err := decode[P](req)
	if err != nil {
		return err
	}
	return handler(params)
}

func (s *session) open(params protocol.DidOpenTextDocumentParams) error {
	doc := params.TextDocument
	s.update(s.workspace.Reread().With(workspace.NewBuffer(doc.URI, doc.LanguageID, doc.Version, doc.Text)))
	return nil
}

func (s *session) change(params protocol.DidChangeTextDocumentParams) error {
	b, err := s.buffer(params.TextDocument.URI)
	if err != nil {
		return err
	}
	content := b.Text
	for _, change := range params.ContentChanges {
		switch change := change.(type) {
		case protocol.TextDocumentContentChangeEvent:
			content = content.Apply(text.Edit{Span: content.Span(*change.Range), New: change.Text})
		case protocol.TextDocumentContentChangeEventWhole:
			content = text.New(change.Text)
		}
	}
	s.update(s.workspace.With(b.Edited(params.TextDocument.Version, content)))
	return nil
}

func (s *session) close(params protocol.DidCloseTextDocumentParams) error {
	s.update(s.workspace.Reread().Without(params.TextDocument.URI))
	return nil
}

// update makes w the workspace to answer from, and the next to be checked.
func (s *session) update(w *workspace.Workspace) {
	s.workspace = w
	select {
	case <-s.changed:
	default:
	}
	s.changed <- w
}
