// Package jdbc has the stores that keep entries in an SQL database, which they
// reach by its JDBC URL: PostgreSQL, MySQL, MariaDB or SQLite.
package jdbc

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/internal/sqldb"
	"github.com/gridform/gridform/schema"
)

// Options are what a node lends its SQL stores. A store that needs one that is missing is refused.
type Options struct {
	// Sources is the server's <data-sources>.
	Sources *schema.Node
	// Secret returns the password that a credential-reference in an element stands for.
	Secret func(n *schema.Node, attribute string) (string, error)
	// ReadProperties reads a pool's properties-file.
	ReadProperties func(path string) (map[string]string, error)
	// Protobuf returns the schemas that are registered now.
	Protobuf func() Protobuf
}

// Protobuf is a set of schemas that does not change. It must be comparable, and equal while the schemas are the same.
type Protobuf interface {
	// Find returns a message or an enum by its full name, or nil.
	Find(name string) protoreflect.Descriptor
	// Convert turns data of one media type into another's.
	Convert(data []byte, from, to string) ([]byte, error)
}

// Databases makes the SQL stores of one node. Those that connect alike share a pool.
type Databases struct {
	opts  Options
	pools *sqldb.Pools
}

// New returns a node's databases.
func New(opts Options) *Databases { return &Databases{opts, sqldb.NewPools()} }

// Open is the [persistence.Factory] of string-keyed-jdbc-store, table-jdbc-store and query-jdbc-store.
func (d *Databases) Open(c persistence.Config) (persistence.Store, error) {
	spec, err := d.specOf(c)
	if err != nil {
		return nil, err
	}
	pool, err := d.pools.Open(spec, c.Log)
	if err != nil {
		return nil, err
	}
	db := database{DB: pool, config: c, readOnly: c.Element.Get("read-only").Bool()}
	var store persistence.Store
	switch c.Element.Name {
	case "string-keyed-jdbc-store":
		store, err = newKeyedStore(db)
	case "table-jdbc-store":
		store, err = newRowStore(db, d.opts.Protobuf, tableSource)
	default:
		store, err = newRowStore(db, d.opts.Protobuf, querySource)
	}
	if err != nil {
		return nil, errors.Join(err, pool.Close())
	}
	return store, nil
}

// Close discards the databases in memory. Each store closes its own connections.
func (d *Databases) Close() error { return d.pools.Close() }

// database is one store's use of a pool.
type database struct {
	*sqldb.DB
	config   persistence.Config
	readOnly bool
}

// The settings that bound a statement, or the statements of one write.
const (
	readTimeout  = "read-query-timeout"
	writeTimeout = "write-query-timeout"
)

var errReadOnly = errors.New("the store is read-only")

// limit returns zero for none.
func (db database) limit(setting string) time.Duration {
	return time.Duration(db.config.Element.Get(setting).Int()) * time.Second
}

func unanswered(setting string, limit time.Duration) error {
	return fmt.Errorf("there was no answer within the %s of %v", setting, limit)
}

func (db database) within(ctx context.Context, setting string) (context.Context, context.CancelFunc) {
	limit := db.limit(setting)
	if limit == 0 {
		return ctx, func() {}
	}
	return context.WithTimeoutCause(ctx, limit, unanswered(setting, limit))
}

func (db database) read(ctx context.Context, f func(sqldb.Conn) error) error {
	ctx, cancel := db.within(ctx, readTimeout)
	defer cancel()
	return db.Use(ctx, f)
}

// write runs f in a transaction.
func (db database) write(ctx context.Context, f func(sqldb.Conn) error) error {
	if db.readOnly {
		return errReadOnly
	}
	ctx, cancel := db.within(ctx, writeTimeout)
	defer cancel()
	return db.Transact(ctx, f)
}

// inspected is what a store finds out about its tables at first use, and again after a
// failure, since the database may have been restored or altered meanwhile.
type inspected[T any] struct {
	inspect func(context.Context) (*T, error)
	turn    chan struct{}
	known   atomic.Pointer[T]
}

func newInspected[T any](inspect func(context.Context) (*T, error)) *inspected[T] {
	return &inspected[T]{inspect: inspect, turn: make(chan struct{}, 1)}
}

func (in *inspected[T]) with(ctx context.Context, f func(*T) error) error {
	known, err := in.get(ctx)
	if err != nil {
		return err
	}
	if err = f(known); err != nil && ctx.Err() == nil && !errors.Is(err, persistence.ErrRejected) {
		in.known.CompareAndSwap(known, nil)
	}
	return err
}

func (in *inspected[T]) get(ctx context.Context) (*T, error) {
	if known := in.known.Load(); known != nil {
		return known, nil
	}
	select {
	case in.turn <- struct{}{}:
		defer func() { <-in.turn }()
	case <-ctx.Done():
		return nil, fmt.Errorf("wait for the database: %w", context.Cause(ctx))
	}
	if known := in.known.Load(); known != nil {
		return known, nil
	}
	known, err := in.inspect(ctx)
	if err != nil {
		return nil, errors.New(err.Error()) // whatever it was, it is not the fault of the caller's entry
	}
	in.known.Store(known)
	return known, nil
}
