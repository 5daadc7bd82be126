package lsp

import (
	"context"
	"path/filepath"

	"github.com/sourcegraph/jsonrpc2"
	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/gridform/gridform/templates/lsp/internal/workspace"
)

// greeting is the little of initialize that matters here. Editors fill the rest in ways that the library's type refuses.
type greeting struct {
	RootURI          string
	WorkspaceFolders []protocol.WorkspaceFolder
	Capabilities     any
}

// can reports whether the editor has the capability at a path of keys.
func (g greeting) can(path ...string) bool {
	value := g.Capabilities
	for _, key := range path {
		object, _ := value.(map[string]any)
		value = object[key]
	}
	return value == true
}

func (s *session) initialize(req *jsonrpc2.Request) (any, error) {
	g, err := decode[greeting](req)
	if err != nil {
		return nil, err
	}
	s.snippets = g.can("textDocument", "completion", "completionItem", "snippetSupport")
	s.watches = g.can("workspace", "didChangeWatchedFiles", "dynamicRegistration")
	for _, folder := range append(g.WorkspaceFolders, protocol.WorkspaceFolder{URI: g.RootURI}) {
		if path := workspace.PathOf(folder.URI); filepath.IsAbs(path) {
			s.files.Folders = append(s.files.Folders, path)
		}
	}
	s.stage, s.workspace = running, workspace.New(s.files)
	return protocol.InitializeResult{
		ServerInfo: &protocol.InitializeResultServerInfo{Name: "gridform", Version: &s.version},
		Capabilities: protocol.ServerCapabilities{
			TextDocumentSync:   protocol.TextDocumentSyncOptions{OpenClose: new(true), Change: new(protocol.TextDocumentSyncKindIncremental), Save: true},
			CompletionProvider: &protocol.CompletionOptions{TriggerCharacters: []string{"<", `"`}},
			HoverProvider:      true,
			DefinitionProvider: true,
			CodeActionProvider: protocol.CodeActionOptions{CodeActionKinds: []protocol.CodeActionKind{protocol.CodeActionKindQuickFix}},
		},
	}, nil
}

// watchFiles asks the editor to tell of changes on disk. Its answer is not awaited: if it refuses, saves still count.
func (s *session) watchFiles(ctx context.Context, conn *jsonrpc2.Conn) error {
	if !s.watches {
		return nil
	}
	_, err := conn.DispatchCall(ctx, protocol.ServerClientRegisterCapability, protocol.RegistrationParams{Registrations: []protocol.Registration{{
		ID: "files", Method: protocol.MethodWorkspaceDidChangeWatchedFiles,
		RegisterOptions: protocol.DidChangeWatchedFilesRegistrationOptions{
			Watchers: []protocol.FileSystemWatcher{{GlobPattern: "**/*.{xml,json,yaml,yml,properties}"}},
		},
	}}})
	return err
}
