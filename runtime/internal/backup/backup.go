// Package backup copies a running cluster's definitions, schemas, counters and entries to an archive, and back.
package backup

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/archive"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

// The errors of a request, besides archive.ErrInvalid.
var (
	ErrRefused  = errors.New("refused")
	ErrNotFound = errors.New("not found")
	ErrExists   = errors.New("the name is taken")
	ErrBusy     = errors.New("too many backups and restores")
)

// Backup is what was chosen at one revision. Its entries are read as it is written.
type Backup struct {
	manifest archive.Manifest
	view     *node.View
	caches   []*node.Cache
}

// Begin chooses what to back up.
func Begin(n *node.Node, only Selection) (*Backup, error) {
	v := n.View()
	all := archive.Manifest{Created: n.Now().UTC(), Release: node.Version(), Cluster: n.Cluster().Name(), Revision: v.State.Revision().Number}
	for e := range v.State.Entries() {
		all.Definitions = append(all.Definitions, definitionOf(v, e))
	}
	for _, s := range v.State.Schemas {
		all.Schemas = append(all.Schemas, archive.Schema{Name: s.Name, Text: s.Text})
	}
	all.Counters = countersOf(v)
	manifest, caches, err := only.of(all, "the cluster")
	if err != nil {
		return nil, err
	}
	b := &Backup{manifest: manifest, view: v}
	for _, d := range manifest.Definitions {
		if caches[d.Name] {
			c, err := v.Running(d.Name)
			if err != nil {
				return nil, inCache(d.Name, err)
			}
			b.caches = append(b.caches, c)
		}
	}
	return b, nil
}

// definitionOf masks secrets, as everything else that an API gives out does.
func definitionOf(v *node.View, e *raftmeta.Entry) archive.Definition {
	masked := e.Node.MaskedLiterals()
	d := archive.Definition{
		Name: e.Name, XML: string(configparse.Write(masked, configparse.XML)), Parent: e.Node.Text(string(schema.Parent)),
		Template: e.Node.Decl.Template, Volatile: e.Volatile, Masked: raftmeta.Digest(masked) != raftmeta.Digest(e.Node),
	}
	if c, err := v.Find(e.Name); err == nil {
		d.KeyType, d.ValueType = c.Storage.Key.String(), c.Storage.Value.String()
	}
	return d
}

// Write makes the archive while the caches serve. An entry that is there throughout is in it once.
func (b *Backup) Write(ctx context.Context, out io.Writer) error {
	if err := readCounters(ctx, b.view, b.manifest.Counters); err != nil {
		return err
	}
	w, err := archive.NewWriter(out, b.manifest)
	if err != nil {
		return err
	}
	for _, c := range b.caches {
		if err := w.Cache(c.Entry.Name); err != nil {
			return err
		}
		for e, err := range c.All(ctx) {
			if err != nil {
				return inCache(c.Entry.Name, err)
			}
			if err := w.Add(e); err != nil {
				return err
			}
		}
	}
	return w.End()
}

func inCache(name string, err error) error {
	return fmt.Errorf("cache %s: %w", configparse.Quote(name), err)
}
