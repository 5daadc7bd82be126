package stores

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/persistence/jdbc"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/netconf"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

func newDatabases(env node.StoreEnv) *jdbc.Databases {
	return jdbc.New(jdbc.Options{
		Secret:         func(n *schema.Node, attribute string) (string, error) { return env.Keys.Secret(n, attribute) },
		Sources:        env.Settings.Find("server.data-sources"),
		Protobuf:       func() jdbc.Protobuf { return protobuf{env.Schemas()} },
		ReadProperties: func(path string) (map[string]string, error) { return readProperties(path, env.Settings.Pos.File()) },
	})
}

// readProperties looks beside the configuration for a file that is not in the working directory.
func readProperties(path, configuration string) (map[string]string, error) {
	if _, err := os.Stat(path); err != nil && !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(configuration), path)
	}
	data, err := templates.Disk{}.ReadFile(path, configparse.MaxFileSize)
	if err != nil {
		return nil, err
	}
	properties, diags := configparse.ParseProperties(path, data)
	return properties, diags.Err()
}

type protobuf struct{ *encoding.Schemas }

func (p protobuf) Convert(data []byte, from, to string) ([]byte, error) {
	convert, err := p.Converter(encoding.Stored(from), encoding.Stored(to))
	if err != nil {
		return nil, err
	}
	return convert.Apply(data)
}

// Directories returns the function that opens the database of JDBC_PING. It has a connection
// of its own, so that a busy store cannot make the node look dead.
func Directories(files *node.Files, keys security.Keys, dataDir string, log *slog.Logger) func(netconf.Database) (cluster.Directory, error) {
	return func(db netconf.Database) (cluster.Directory, error) {
		dir, err := node.PersistentLocation(files, dataDir)
		if err != nil {
			return nil, err
		}
		databases := newDatabases(node.StoreEnv{Settings: files.Settings, Keys: keys})
		opened, err := databases.Directory(jdbc.Discovery{
			Source: db.Source, JNDIName: db.JNDIName, URL: db.URL, User: db.User, Password: db.Password, Cluster: db.Cluster, Dir: dir, Log: log,
		})
		return directory{opened, databases}, err
	}
}

type directory struct {
	*jdbc.Directory
	databases *jdbc.Databases
}

func (d directory) Close() error { return errors.Join(d.Directory.Close(), d.databases.Close()) }
