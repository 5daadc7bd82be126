// Package migrate copies a cache's entries from one store to another, with no node running.
package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// A batch ends after this many entries, or bytes.
const (
	batchEntries = 1000
	batchBytes   = 4 << 20
)

// Place is a store, by the node that it would belong to.
type Place struct {
	Files   *node.Files
	DataDir string
	// Cache and Store, an element's name, may be "" if there is only one to choose from.
	Cache, Store string
}

// Migration is what to copy, and with what.
type Migration struct {
	From, To Place
	// Overwrite allows a target that has entries.
	Overwrite  bool
	Stores     func(node.StoreEnv) node.Opener
	Schemas    *encoding.Schemas
	Extensions extension.Set
	// Progress is called after each batch, with a total of -1 if that is not known.
	Progress func(done, total int64)
	Log      *slog.Logger
}

// end is one of the two stores.
type end struct {
	Place
	persistence.Store
	def    *schema.Definition
	config persistence.Config
	opener node.Opener
}

// Run returns how many entries it copied, and how many it left because they had expired.
func (m *Migration) Run(ctx context.Context) (copied, expired int64, err error) {
	from, err := m.find(m.From)
	if err != nil {
		return 0, 0, fmt.Errorf("the source: %w", err)
	}
	to, err := m.find(m.To)
	if err != nil {
		return 0, 0, fmt.Errorf("the target: %w", err)
	}
	if err := checkPair(from, to); err != nil {
		return 0, 0, err
	}
	from.opener, to.opener = m.newOpener(from), m.newOpener(to)
	defer func() { err = errors.Join(err, from.close(), to.close()) }()
	opener := from.opener
	if isOnDisk(from.config.Element) {
		if _, err := os.Stat(from.config.Dir); err != nil { // opening would make an empty store there
			return 0, 0, fmt.Errorf("the source has no files, so its server root may be wrong: %w", err)
		}
		opener = to.opener // both may be in one database, which is opened once
	}
	if err := m.open(from, opener); err != nil {
		return 0, 0, fmt.Errorf("the source: %w", err)
	}
	if err = m.open(to, to.opener); err == nil {
		err = checkApart(from, to)
	}
	if err == nil {
		err = m.checkEmpty(ctx, to)
	}
	if err == nil && backing.TraitsOf(to.config.Element).IsOwn() {
		err = node.MarkMigrated(ctx, to.opener, to.DataDir, to.def.Name, m.Log)
	}
	if err != nil {
		return 0, 0, fmt.Errorf("the target: %w", err)
	}
	return m.copy(ctx, from, to)
}

func (m *Migration) newOpener(e *end) node.Opener {
	return m.Stores(node.StoreEnv{Settings: e.Files.Settings, Schemas: func() *encoding.Schemas { return m.Schemas }})
}

func (m *Migration) find(p Place) (*end, error) {
	config := p.Files.Config()
	var names []string
	for def := range config.Definitions() {
		if !def.Template && len(backing.ElementsOf(def)) > 0 {
			names = append(names, def.Name)
		}
	}
	name, err := choose("cache with a store", p.Cache, names)
	if err != nil {
		return nil, err
	}
	def := config.Definition(name)
	elements, names := backing.ElementsOf(def), nil
	for _, e := range elements {
		names = append(names, e.Name)
	}
	if name, err = choose("store of "+configparse.Quote(def.Name), p.Store, names); err != nil {
		return nil, err
	}
	if err := templates.Refusals(node.WithoutExtensions(def.Node, m.Extensions)).Err(); err != nil {
		return nil, err
	}
	c := cache.StoreConfig(def, m.Extensions)
	c.Element, c.Now, c.Log = elements[slices.Index(names, name)], time.Now, m.Log
	c.Dir, err = node.PersistentLocation(p.Files, p.DataDir)
	return &end{Place: p, def: def, config: c}, err
}

// choose returns the one of names that is wanted, or the only one.
func choose(what, wanted string, names []string) (string, error) {
	matches := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return wanted != "" && name != wanted })
	switch {
	case len(matches) == 1:
		return matches[0], nil
	case len(matches) > 1:
		return "", fmt.Errorf("there is more than one %s, so name one: %s", what, configparse.Quote(strings.Join(matches, ", ")))
	case wanted == "":
		return "", fmt.Errorf("there is no %s", what)
	}
	return "", errors.New(strings.TrimSpace(fmt.Sprintf("there is no %s named %s. %s", what, configparse.Quote(wanted), schema.DidYouMean(wanted, names))))
}

func checkPair(from, to *end) error {
	switch a, b, target := encoding.StorageOf(from.def), encoding.StorageOf(to.def), to.config.Element; {
	case a != b:
		return fmt.Errorf("the source has keys of %s and values of %s, but the target takes %s and %s: give both one encoding", a.Key, a.Value, b.Key, b.Value)
	case from.config.Element.Name == "cluster-loader":
		return errors.New("the source is a cluster-loader, which keeps nothing")
	case !backing.TraitsOf(target).Writes:
		return errors.New("the target is read-only")
	case target.Get("purge").Bool():
		return errors.New("the target has purge, so its first start would empty it")
	case dropsOnExit(target):
		return errors.New("the target has drop-on-exit, so its table would be gone when the copy ends")
	case dropsOnExit(from.config.Element):
		return errors.New("the source has drop-on-exit, so it would lose its table even if the copy failed: turn that off")
	}
	return nil
}

func dropsOnExit(store *schema.Node) bool {
	table := store.Find("string-keyed-table")
	return table != nil && table.Get("drop-on-exit").Bool()
}

// checkApart refuses two names for the same entries, which the change from one to the other would empty.
func checkApart(from, to *end) error {
	a, b := from.config, to.config
	same := a.Cache == b.Cache && a.Dir == b.Dir && a.Element.Name == b.Element.Name && templates.Severest(templates.Diff(a.Element, b.Element)) <= schema.Live
	if files, ok := from.Store.(interface{ SharesEntries(persistence.Store) bool }); ok {
		same = files.SharesEntries(to.Store)
	}
	if same {
		return errors.New("it and the source are one store, so there is nothing to copy, and changing the cache to it would empty it: give it another path or table")
	}
	return nil
}

func isOnDisk(store *schema.Node) bool {
	return store.Decl.Attribute("path") != nil || store.Decl.Child("data") != nil
}

func (m *Migration) open(e *end, opener node.Opener) error {
	open := opener.Open
	if element := e.config.Element; element.Name == "store" {
		open = m.Extensions.Stores[element.Text("class")]
	}
	store, err := open(e.config)
	if err == nil {
		e.Store = store
	}
	return err
}

func (e *end) close() (err error) {
	if e.Store != nil {
		err = e.Close()
	}
	return errors.Join(err, e.opener.Close())
}

func (m *Migration) checkEmpty(ctx context.Context, to *end) error {
	if !m.Overwrite {
		for _, err := range to.Scan(ctx, nil) {
			return cmp.Or(err, errors.New("it has entries already; pass --overwrite to write over them"))
		}
	}
	return nil
}

func (m *Migration) copy(ctx context.Context, from, to *end) (copied, expired int64, err error) {
	now, total := time.Now(), -1
	if counter, ok := from.Store.(persistence.Counter); ok {
		if total, err = counter.Count(ctx, nil, now); err != nil {
			return 0, 0, fmt.Errorf("counting the source: %w", err)
		}
	}
	_, bare := from.Store.(persistence.Bare)
	batch, size := map[string]persistence.Change{}, 0 // a key that changes during the scan may come twice
	flush := func() error {
		if err := to.Write(ctx, slices.Collect(maps.Values(batch))); err != nil {
			return fmt.Errorf("writing the target, after %d entries: %w", copied, err)
		}
		copied, size = copied+int64(len(batch)), 0
		clear(batch)
		m.Progress(copied, int64(total))
		return nil
	}
	for e, err := range from.Scan(ctx, nil) {
		if err != nil {
			return copied, expired, fmt.Errorf("reading the source, after %d entries: %w", copied, err)
		}
		if e.HasExpired(now) {
			expired++
			continue
		}
		if e.Segment = to.config.SegmentOf(e.Key); bare {
			giveMetadata(&e, to.def, now)
		}
		batch[string(e.Key)] = persistence.Change{Entry: e}
		if size += len(e.Key) + len(e.Value); len(batch) >= batchEntries || size >= batchBytes {
			if err := flush(); err != nil {
				return copied, expired, err
			}
		}
	}
	err = flush()
	return copied, expired, err
}

// giveMetadata treats an entry that has none as a write to the cache.
func giveMetadata(e *persistence.Entry, def *schema.Definition, now time.Time) {
	e.Version, e.Lifespan, e.MaxIdle = 1, def.Get(string(schema.Lifespan)).Int(), def.Get(string(schema.MaxIdle)).Int()
	if e.Lifespan >= 0 || e.MaxIdle >= 0 {
		e.Created, e.LastUsed = now.UnixMilli(), now.UnixMilli()
	}
}
