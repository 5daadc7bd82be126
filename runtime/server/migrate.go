package server

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"path/filepath"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/migrate"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/stores"
	"github.com/gridform/gridform/templates"
)

// StorePlace names a store by the configuration of a node that has it.
type StorePlace struct {
	// Config is a file or directory, and Root the server root, as in [Options].
	Config, Root string
	// Cache may be "" if only one has a store, and Store, an element's name, if it has only one.
	Cache, Store string
}

// Migration copies one store's entries to another. No node may be using either.
type Migration struct {
	From, To StorePlace
	// Overwrite allows a target that has entries. Those with other keys stay.
	Overwrite bool
	// Schemas are the Protobuf files that an SQL store needs.
	Schemas []string
	// Options gives both configurations their properties, extensions and logger. The rest of it is not read.
	Options Options
	// Progress, if not nil, is called after each batch. The total is -1 if the source cannot count.
	Progress func(done, total int64)
}

// Run returns how many entries it copied, and how many it left because they had expired.
func (m Migration) Run(ctx context.Context) (copied, expired int64, err error) {
	m.Options.Logger = cmp.Or(m.Options.Logger, slog.Default())
	job := migrate.Migration{Overwrite: m.Overwrite, Stores: stores.New, Extensions: m.Options.Extensions, Progress: m.Progress, Log: m.Options.Logger}
	if job.Progress == nil {
		job.Progress = func(int64, int64) {}
	}
	if job.From, err = m.place(m.From); err != nil {
		return 0, 0, err
	}
	if job.To, err = m.place(m.To); err != nil {
		return 0, 0, err
	}
	if job.Schemas, err = readSchemas(m.Schemas); err != nil {
		return 0, 0, err
	}
	return job.Run(ctx)
}

func (m Migration) place(p StorePlace) (migrate.Place, error) {
	opts := m.Options
	opts.Config, opts.Root = []string{p.Config}, cmp.Or(p.Root, "server")
	files, err := readFiles(opts)
	return migrate.Place{Files: files, DataDir: filepath.Join(opts.Root, "data"), Cache: p.Cache, Store: p.Store}, err
}

func readSchemas(paths []string) (*encoding.Schemas, error) {
	var sources []raftmeta.Schema
	for _, path := range paths {
		text, err := templates.Disk{}.ReadFile(path, node.MaxSchemaSize)
		if err != nil {
			return nil, err
		}
		sources = append(sources, raftmeta.Schema{Name: filepath.Base(path), Text: string(text)})
	}
	schemas := (*encoding.Schemas)(nil).With(sources)
	for _, s := range schemas.List() {
		if s.Errors != "" {
			return nil, fmt.Errorf("the schema %s does not compile:\n%s", s.Name, s.Errors)
		}
	}
	return schemas, nil
}
