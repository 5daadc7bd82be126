package raftmeta

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/hashicorp/raft"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// This file is the stored form of log entries and snapshots. It has types of its
// own so that nothing else can change it by accident. A change that an earlier
// release would misread needs a new formatVersion, a migration and a fixture.

const formatVersion = 1

// ErrNewerFormat refuses data that a later release wrote.
var ErrNewerFormat = errors.New("written by a newer release of gridform")

type wireCommand struct {
	Format      int         `json:"format"`
	Revision    Revision    `json:"revision"` // the one that it makes
	Container   *wireNode   `json:"container,omitempty"`
	FilesDigest string      `json:"filesDigest,omitempty"`
	Put         []wireEntry `json:"put,omitempty"`
	Delete      []string    `json:"delete,omitempty"`
}

type wireSnapshot struct {
	Format      int         `json:"format"`
	History     []Revision  `json:"history"`
	Container   *wireNode   `json:"container,omitempty"`
	FilesDigest string      `json:"filesDigest,omitempty"`
	Entries     []wireEntry `json:"entries"`
}

type wireEntry struct {
	Name       string   `json:"name"`
	Node       wireNode `json:"node"`
	Source     Source   `json:"source"`
	FileDigest string   `json:"fileDigest,omitempty"`
	Remote     bool     `json:"remote,omitempty"`
	Orphaned   bool     `json:"orphaned,omitempty"`
	Volatile   bool     `json:"volatile,omitempty"`
	Created    uint64   `json:"created,omitempty"`
}

type wireNode struct {
	Name string `json:"name"`
	// Namespace is kept only for another module's element, which has no other mark.
	Namespace string     `json:"namespace,omitempty"`
	Attrs     []wireAttr `json:"attrs,omitempty"`
	Children  []wireNode `json:"children,omitempty"`
}

type wireAttr struct {
	Name    string `json:"name"`
	Value   string `json:"value"`
	Literal bool   `json:"literal,omitempty"`
}

// decode reads the version first, since the rest may have any shape in another.
func decode(what string, data []byte, into any) error {
	var header struct{ Format int }
	err := json.Unmarshal(data, &header)
	switch {
	case err == nil && header.Format > formatVersion:
		return fmt.Errorf("%s was %w: it has format %d, and this release reads up to %d", what, ErrNewerFormat, header.Format, formatVersion)
	case err == nil && header.Format < 1:
		err = errors.New("it has no format version")
	case err == nil:
		err = json.Unmarshal(data, into)
	}
	if err != nil {
		return fmt.Errorf("%s is damaged: %w", what, err)
	}
	return nil
}

func toWire(n *schema.Node) wireNode {
	w := wireNode{Name: n.Name}
	if n.Decl != nil && n.Decl.Name != n.Name {
		w.Namespace = n.Namespace
	}
	for _, a := range n.Attrs {
		w.Attrs = append(w.Attrs, wireAttr{a.Name, a.Value, a.Literal})
	}
	for _, c := range n.Children {
		w.Children = append(w.Children, toWire(c))
	}
	return w
}

func (w wireNode) node() *schema.Node {
	n := &schema.Node{Name: w.Name, Namespace: w.Namespace}
	for _, a := range w.Attrs {
		n.Attrs = append(n.Attrs, schema.Attr{Name: a.Name, Value: a.Value, Literal: a.Literal})
	}
	for _, c := range w.Children {
		n.Children = append(n.Children, c.node())
	}
	return n
}

// Digest identifies what nodes say, whatever file, layout or comments they came with.
func Digest(nodes ...*schema.Node) string {
	hash := sha256.New()
	encoder := json.NewEncoder(hash)
	for _, n := range nodes {
		_ = encoder.Encode(toWire(n)) // neither strings nor a hash can fail
	}
	return hex.EncodeToString(hash.Sum(nil)[:16])
}

// wire keeps a stored declaration as it came, with whatever this release could not read.
func (e *Entry) wire() wireEntry {
	node := e.stored
	if len(e.Problems) == 0 {
		node = toWire(e.Node)
	}
	return wireEntry{e.Name, node, e.Source, e.FileDigest, e.Remote, e.Orphaned, e.Volatile, e.Created}
}

func (w wireEntry) entry() *Entry {
	e := &Entry{
		Name: w.Name, Source: w.Source, FileDigest: w.FileDigest,
		Remote: w.Remote, Orphaned: w.Orphaned, Volatile: w.Volatile, Created: w.Created,
	}
	node, diags := configparse.Check(w.Node.node())
	if e.Node = node; diags.Err() != nil {
		e.Problems, e.stored = diags, w.Node
	}
	if e.Node == nil { // a type of cache that this release lacks; it must still hold its name
		e.Node, _ = configparse.Check(schema.Cache(schema.Local, w.Name))
	}
	return e
}

func encodeCommand(c Change, id string) (raft.Log, error) {
	cmd := wireCommand{
		Format: formatVersion, Revision: Revision{c.Base + 1, id, c.Source, c.Author, c.Time.UTC(), c.Summary},
		FilesDigest: c.FilesDigest, Delete: c.Delete,
	}
	if c.Container != nil {
		cmd.Container = new(toWire(c.Container))
	}
	for _, e := range c.Put {
		cmd.Put = append(cmd.Put, e.wire())
	}
	data, err := json.Marshal(cmd)
	return raft.Log{Type: raft.LogCommand, Data: data, Extensions: checksum(data)}, err
}

// checksum guards a log entry, which unlike a snapshot has none from the library.
func checksum(data []byte) []byte {
	return binary.BigEndian.AppendUint32(nil, crc32.ChecksumIEEE(data))
}

func decodeCommand(entry *raft.Log) (cmd wireCommand, err error) {
	what := fmt.Sprintf("log entry %d", entry.Index)
	if err = decode(what, entry.Data, &cmd); err == nil && !bytes.Equal(entry.Extensions, checksum(entry.Data)) {
		err = fmt.Errorf("%s is damaged: its checksum does not match", what)
	}
	return cmd, err
}

func (cmd wireCommand) change() Change {
	r := cmd.Revision
	c := Change{Base: r.Number - 1, Source: r.Source, Author: r.Author, Time: r.Time, Summary: r.Summary, FilesDigest: cmd.FilesDigest, Delete: cmd.Delete}
	for _, w := range cmd.Put {
		c.Put = append(c.Put, w.entry())
	}
	return c
}

func (s *State) wire() wireSnapshot {
	w := wireSnapshot{Format: formatVersion, History: s.History, FilesDigest: s.FilesDigest}
	if s.Container != nil {
		w.Container = new(s.Container.wire().Node)
	}
	for e := range s.Entries() {
		w.Entries = append(w.Entries, e.wire())
	}
	return w
}

func (w wireSnapshot) state() *State {
	s := &State{History: w.History, FilesDigest: w.FilesDigest, entries: make(map[string]*Entry, len(w.Entries))}
	if w.Container != nil {
		s.Container = wireEntry{Node: *w.Container}.entry()
	}
	for _, e := range w.Entries {
		s.entries[e.Name], s.names = e.entry(), append(s.names, e.Name)
	}
	return s
}
