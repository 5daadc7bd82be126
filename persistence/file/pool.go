// Package file keeps entries in files on the node, in Pebble databases. It serves
// file-store, single-file-store, soft-index-file-store, rocksdb-store and leveldb-store.
package file

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"sync"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/gridform/gridform/persistence"
)

const (
	blockCacheSize = 32 << 20
	maxOpenTables  = 1000
)

var errClosed = errors.New("the file store is closed")

// Pool has a node's databases, one for each location, which all stores there
// share. A database is open while it has a store. The zero value is ready to use.
type Pool struct {
	fs vfs.FS // nil for the operating system's

	mu        sync.Mutex
	databases map[string]*database
	blocks    *pebble.Cache
	tables    *pebble.FileCache
	closed    bool
}

// Open is the [persistence.Factory] of the five elements. Its stores
// are each a [persistence.Counter] and a [persistence.Expirer].
func (p *Pool) Open(c persistence.Config) (persistence.Store, error) {
	e := c.Element
	location, err := locate(c.Dir, cmp.Or(e.Find("data").Text("path"), e.Text("path")))
	if err != nil {
		return nil, err
	}
	if err := refuseForeign(location, c.Cache); err != nil {
		return nil, err
	}
	kind := kindFile
	if e != nil && (e.Name == "rocksdb-store" || e.Name == "leveldb-store") {
		kind = kindKeyValue
	}
	return p.open(location, kind, c, e.Find("data").Text("sync-writes") == "true")
}

// OpenInternal opens a store of the node's own in c.Dir, whose writes wait for the disk.
// It is named by c.Cache, yet is apart from every cache's. c.Element is not read, and
// c.Segments and c.SegmentOf may be left out if the first will never change.
func (p *Pool) OpenInternal(c persistence.Config) (persistence.Store, error) {
	location, err := locate(c.Dir, "")
	if err != nil {
		return nil, err
	}
	return p.open(location, kindInternal, c, true)
}

func (p *Pool) open(location string, kind byte, c persistence.Config, synced bool) (persistence.Store, error) {
	db, err := p.acquire(location, cmp.Or(c.Log, slog.Default()))
	if err != nil {
		return nil, err
	}
	s, err := db.take(kind, c)
	if err != nil {
		return nil, errors.Join(err, p.release(db))
	}
	return &store{pool: p, db: db, shelf: s, synced: synced}, nil
}

func (p *Pool) acquire(location string, log *slog.Logger) (*database, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil, errClosed
	}
	db := p.databases[location]
	if db == nil {
		if p.databases == nil {
			p.databases = map[string]*database{}
			p.blocks, p.tables = pebble.NewCache(blockCacheSize), pebble.NewFileCache(min(runtime.GOMAXPROCS(0), 8), maxOpenTables)
		}
		db = &database{location: location, fs: cmp.Or(p.fs, vfs.Default), blocks: p.blocks, tables: p.tables, log: log}
		if err := db.open(); err != nil {
			p.trim()
			return nil, fmt.Errorf("opening the file store in %s: %w", location, err)
		}
		p.databases[location] = db
	}
	db.users++
	return db, nil
}

func (p *Pool) release(db *database) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if db.users--; db.users > 0 || p.closed {
		return nil
	}
	delete(p.databases, db.location)
	defer p.trim()
	return db.close()
}

// trim gives up the shared memory once no database needs it.
func (p *Pool) trim() {
	if p.databases != nil && len(p.databases) == 0 {
		p.blocks.Unref()
		p.tables.Unref()
		p.databases, p.blocks, p.tables = nil, nil, nil
	}
}

// Close closes every database. A store that is still open fails from then on.
func (p *Pool) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	var err error
	for _, db := range p.databases {
		err = errors.Join(err, db.close())
	}
	clear(p.databases)
	p.trim()
	p.closed = true
	return err
}
