// Package stores opens the stores that gridform has built in, by their elements.
package stores

import (
	"errors"
	"fmt"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/file"
	"github.com/gridform/gridform/persistence/jdbc"
	"github.com/gridform/gridform/runtime/internal/node"
)

// builtIn has what the stores of one node share.
type builtIn struct {
	env       node.StoreEnv
	files     file.Pool
	databases *jdbc.Databases
}

// New returns a node's opener.
func New(env node.StoreEnv) node.Opener {
	return &builtIn{env: env, databases: newDatabases(env)}
}

func (b *builtIn) Open(c persistence.Config) (persistence.Store, error) {
	switch c.Element.Name {
	case "file-store", "single-file-store", "soft-index-file-store", "rocksdb-store", "leveldb-store":
		return b.files.Open(c)
	case "string-keyed-jdbc-store", "table-jdbc-store", "query-jdbc-store":
		return b.databases.Open(c)
	case "remote-store":
		return openRemote(c, b.env.Settings)
	}
	return nil, fmt.Errorf("there is no built-in store named %s", c.Element.Name)
}

func (b *builtIn) OpenInternal(c persistence.Config) (persistence.Store, error) {
	return b.files.OpenInternal(c)
}

func (b *builtIn) Close() error { return errors.Join(b.files.Close(), b.databases.Close()) }
