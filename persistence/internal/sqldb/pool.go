// Package sqldb reaches PostgreSQL, MySQL, MariaDB and SQLite by JDBC URLs, and hides how their SQL differs.
package sqldb

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"
)

const (
	defaultPoolSize = 10
	connectTimeout  = 10 * time.Second
)

// Spec says how to connect.
type Spec struct {
	URL, User, Password string
	// Properties are like the URL's parameters, which overrule them.
	Properties map[string]string
	// Isolation is a level such as READ_COMMITTED, which "" stands for, or NONE for the database's own.
	Isolation string
	// InitSQL runs on each new connection.
	InitSQL string
	// MaxSize bounds the connections, and Wait the wait for a free one. Zero is the default size, and for ever.
	MaxSize int
	Wait    time.Duration
	// IdleTime is how long an unused connection is kept; zero is for ever. With Unpooled, none is kept.
	IdleTime time.Duration
	Unpooled bool
	// Dir is where an SQLite file must lie.
	Dir string
}

// Pools are one node's. Users with equal specs share a pool, so many caches need few connections.
type Pools struct {
	// id keeps this node's in-memory databases from another's in the same process.
	id string

	mu       sync.Mutex
	open     map[string]*DB
	inMemory map[string]driver.Conn // each keeps a database alive
}

// NewPools returns a node's pools, of which none is open.
func NewPools() *Pools {
	return &Pools{id: rand.Text(), open: map[string]*DB{}, inMemory: map[string]driver.Conn{}}
}

// Open returns a pool, which must be closed. It does not use the network.
func (p *Pools) Open(spec Spec, log *slog.Logger) (*DB, error) {
	key := fmt.Sprintf("%#v", spec)
	p.mu.Lock()
	defer p.mu.Unlock()
	if db := p.open[key]; db != nil {
		db.users++
		return db, nil
	}
	t, err := p.resolve(spec)
	if err != nil {
		return nil, err
	}
	if t.memory != "" && p.inMemory[t.memory] == nil {
		keeper, err := t.Connector.Connect(context.Background())
		if err != nil {
			return nil, fmt.Errorf("%s: %w", t.name, err)
		}
		p.inMemory[t.memory] = keeper
	}
	if t.notice != "" {
		log.Warn(t.notice, "database", t.name)
	}
	if len(t.ignored) > 0 {
		log.Info("these parameters of a JDBC driver have no effect", "database", t.name, "parameters", strings.Join(t.ignored, ", "))
	}
	size := cmp.Or(t.maxSize, spec.MaxSize, defaultPoolSize)
	db := &DB{Dialect: t.dialect, target: t, pool: sql.OpenDB(t), slots: make(chan struct{}, size), wait: spec.Wait, pools: p, key: key, users: 1}
	if db.pool.SetMaxIdleConns(size); spec.Unpooled {
		db.pool.SetMaxIdleConns(0)
	}
	db.pool.SetConnMaxIdleTime(spec.IdleTime)
	p.open[key] = db
	return db, nil
}

// Close discards the in-memory databases, once their users have closed too.
func (p *Pools) Close() (err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, keeper := range p.inMemory {
		err = errors.Join(err, keeper.Close())
	}
	clear(p.inMemory)
	return err
}

// Close gives up one user's share of the pool.
func (db *DB) Close() error {
	db.pools.mu.Lock()
	defer db.pools.mu.Unlock()
	if db.users--; db.users > 0 {
		return nil
	}
	delete(db.pools.open, db.key)
	return db.pool.Close()
}

// target is a database that a spec names.
type target struct {
	driver.Connector
	dialect *Dialect
	// name is for messages, and has no secret.
	name string
	// setUp are the statements that each new connection runs.
	setUp   []string
	maxSize int    // if the database takes no more
	memory  string // the name of one that lives only as long as a connection to it
	notice  string
	ignored []string
}

func (t *target) Connect(ctx context.Context) (driver.Conn, error) {
	var r route
	conn, err := t.Connector.Connect(r.in(ctx))
	if err != nil {
		return nil, err
	}
	for _, statement := range t.setUp {
		if _, err := conn.(driver.ExecerContext).ExecContext(ctx, statement, nil); err != nil {
			// Not wrapped, so that it is never taken for the fault of an entry.
			return nil, errors.Join(errors.New("set up a new connection: "+err.Error()), conn.Close())
		}
	}
	if r.socket != nil {
		return &serverConn{conn.(driverConn), r.socket}, nil
	}
	return conn, nil
}
