package raftmeta

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/raft"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// This file is the stored form of log entries and snapshots. Its types, and
// those of this package with JSON tags, are that form. A change that an earlier
// release would misread needs a new formatVersion, a migration and a fixture.

const formatVersion = 1

// ErrNewerFormat refuses data that a later release wrote.
var ErrNewerFormat = errors.New("written by a newer release of gridform")

type wireCommand struct {
	Format      int         `json:"format"`
	Update      *Update     `json:"update,omitempty"`  // or, for a change of definitions, the rest
	Revision    Revision    `json:"revision,omitzero"` // the one that it makes
	Starts      bool        `json:"starts,omitempty"`
	Container   *wireNode   `json:"container,omitempty"`
	FilesDigest string      `json:"filesDigest,omitempty"`
	Put         []wireEntry `json:"put,omitempty"`
	Delete      []string    `json:"delete,omitempty"`
	Schemas     []Schema    `json:"schemas,omitempty"`
	Access      Access      `json:"access,omitzero"`
	Primitives  Primitives  `json:"primitives,omitzero"`
}

type wireSnapshot struct {
	Format      int         `json:"format"`
	History     []Revision  `json:"history"`
	Container   *wireNode   `json:"container,omitempty"`
	FilesDigest string      `json:"filesDigest,omitempty"`
	Entries     []wireEntry `json:"entries"`
	Schemas     []Schema    `json:"schemas,omitempty"`
	Access      Access      `json:"access,omitzero"`
	Primitives  Primitives  `json:"primitives,omitzero"`
	Undos       []wireUndo  `json:"undos,omitempty"`
	Passed      []string    `json:"passed,omitempty"`
	Index       uint64      `json:"index,omitempty"`
	Cluster     Cluster     `json:"cluster,omitzero"`
	Tables      []Placement `json:"tables,omitempty"`
}

type wireUndo struct {
	Container *wireNode   `json:"container,omitempty"`
	Replaced  []wireEntry `json:"replaced,omitempty"`
	Added     []string    `json:"added,omitempty"`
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
		_ = encoder.Encode(toWire(n).normalised()) // neither strings nor a hash can fail
	}
	return hex.EncodeToString(hash.Sum(nil)[:16])
}

// normalised takes out, in place, what can differ between two spellings of a node.
func (w wireNode) normalised() wireNode {
	slices.SortFunc(w.Attrs, func(a, b wireAttr) int { return strings.Compare(a.Name, b.Name) })
	for i, a := range w.Attrs {
		w.Attrs[i].Literal = a.Literal && strings.Contains(a.Value, "${")
	}
	for _, c := range w.Children {
		c.normalised()
	}
	return w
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

// Command is a [Change] or an [Update], ready to be sent to the leader. It
// takes effect at most once, however often it is applied.
type Command []byte

// Command encodes the change.
func (c Change) Command() (Command, error) { return c.command(rand.Text()) }

// Command encodes the update.
func (u Update) Command() (Command, error) {
	return json.Marshal(wireCommand{Format: formatVersion, Update: &u})
}

func (c Change) command(id string) (Command, error) {
	cmd := wireCommand{
		Format: formatVersion, Revision: Revision{c.Base + 1, id, c.Source, c.Author, c.Time.UTC(), c.Summary},
		FilesDigest: c.FilesDigest, Delete: c.Delete, Schemas: c.Schemas, Access: c.Access, Primitives: c.Primitives, Starts: c.Starts,
	}
	if c.Container != nil {
		cmd.Container = new(toWire(c.Container))
	}
	for _, e := range c.Put {
		cmd.Put = append(cmd.Put, e.wire())
	}
	return json.Marshal(cmd)
}

func (c Command) entry() raft.Log {
	return raft.Log{Type: raft.LogCommand, Data: c, Extensions: checksum(c)}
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
	if err == nil && cmd.Update != nil {
		err = checkTables(what, cmd.Update.Tables)
	}
	return cmd, err
}

func (cmd wireCommand) change() Change {
	r := cmd.Revision
	c := Change{Base: r.Number - 1, Source: r.Source, Author: r.Author, Time: r.Time, Summary: r.Summary, FilesDigest: cmd.FilesDigest, Delete: cmd.Delete, Starts: cmd.Starts}
	c.Schemas, c.Access, c.Primitives = cmd.Schemas, cmd.Access, cmd.Primitives
	if cmd.Container != nil {
		c.Container = cmd.Container.node()
	}
	for _, w := range cmd.Put {
		c.Put = append(c.Put, w.entry())
	}
	return c
}

func containerToWire(e *Entry) *wireNode {
	if e == nil {
		return nil
	}
	return new(e.wire().Node)
}

func (w *wireNode) container() *Entry {
	if w == nil {
		return nil
	}
	return wireEntry{Node: *w}.entry()
}

func (s *State) wire() wireSnapshot {
	w := wireSnapshot{
		Format: formatVersion, History: s.History, Container: containerToWire(s.Container), FilesDigest: s.FilesDigest,
		Schemas: s.Schemas, Access: s.Access, Primitives: s.Primitives, Passed: s.passed, Index: s.Index, Cluster: s.Cluster, Tables: s.Placements(s.Tables),
	}
	for e := range s.Entries() {
		w.Entries = append(w.Entries, e.wire())
	}
	for _, u := range s.undos {
		wu := wireUndo{Container: containerToWire(u.container), Added: u.added}
		for _, e := range u.replaced {
			wu.Replaced = append(wu.Replaced, e.wire())
		}
		w.Undos = append(w.Undos, wu)
	}
	return w
}

func decodeSnapshot(data []byte) (w wireSnapshot, err error) {
	const what = "the snapshot"
	if err = decode(what, data, &w); err == nil && len(w.Undos) != len(w.History) {
		err = fmt.Errorf("%s is damaged: its history is not whole", what)
	}
	return w, cmp.Or(err, checkTables(what, w.Tables))
}

func (w wireSnapshot) state() *State {
	s := &State{
		Index: w.Index, Cluster: w.Cluster, History: w.History, Container: w.Container.container(), FilesDigest: w.FilesDigest,
		Schemas: w.Schemas, Access: w.Access, Primitives: Primitives{}.with(w.Primitives), passed: w.Passed,
	}
	byName := make(map[string]*Entry, len(w.Entries))
	for _, e := range w.Entries {
		byName[e.Name] = e.entry()
	}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		s.ordered = append(s.ordered, byName[name])
	}
	for _, wu := range w.Undos {
		u := undo{container: wu.Container.container(), added: wu.Added}
		for _, e := range wu.Replaced {
			u.replaced = append(u.replaced, e.entry())
		}
		s.undos = append(s.undos, u)
	}
	s.place(w.Tables)
	return s
}
