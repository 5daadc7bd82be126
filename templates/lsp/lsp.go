// Package lsp is a language server for configuration in XML, JSON and YAML.
package lsp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"path/filepath"
	"slices"
	"sync"

	"github.com/sourcegraph/jsonrpc2"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/templates"
	"github.com/gridform/gridform/templates/lsp/internal/workspace"
)

// Options say how files are checked.
type Options struct {
	// Inputs has the properties and the target version. Its Paths, if any, are one
	// configuration. Any other file is checked alone, or with the file that includes it.
	Inputs templates.Inputs
	// Validate returns the problems of one configuration. If it is nil, they are those of [templates.Load].
	Validate func(templates.FileSystem, templates.Inputs) configparse.Diagnostics
	// Version is what the editor is told of the server.
	Version string
}

// Serve speaks the Language Server Protocol until the editor says exit, or in ends.
func Serve(in io.Reader, out io.Writer, opts Options) error {
	files := workspace.Options{Inputs: opts.Inputs, Validate: opts.Validate}
	if files.Validate == nil {
		files.Validate = func(fsys templates.FileSystem, in templates.Inputs) configparse.Diagnostics {
			_, diags := templates.Load(fsys, in)
			return diags
		}
	}
	for _, paths := range []*[]string{&files.Inputs.Paths, &files.Inputs.PropertyFiles} {
		*paths = slices.Clone(*paths)
		for i, path := range *paths {
			var err error
			if (*paths)[i], err = filepath.Abs(path); err != nil {
				return err
			}
		}
	}

	s := &session{files: files, version: opts.Version, changed: make(chan *workspace.Workspace, 1)}
	stream := newStream(in, out)
	// The stream keeps the error that the library would log.
	conn := jsonrpc2.NewConn(context.Background(), stream, jsonrpc2.HandlerWithError(s.handle), jsonrpc2.SetLogger(log.New(io.Discard, "", 0)))
	var publishing sync.WaitGroup
	publishing.Go(func() { publish(conn, s.changed) })
	<-stream.ended
	publishing.Wait()
	switch {
	case errors.Is(stream.err, errExit) && s.stage != shutDown:
		return errors.New("the editor said exit before shutdown")
	case errors.Is(stream.err, errExit), errors.Is(stream.err, io.EOF):
		return nil
	}
	return fmt.Errorf("reading the editor's message: %w", stream.err)
}
