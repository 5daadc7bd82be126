package sqldb

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

func sqliteDialect() *Dialect {
	return &Dialect{
		family:        sqliteFamily,
		Now:           "unixepoch()",
		primaryKey:    "SELECT name FROM pragma_table_info(?) WHERE pk > 0",
		keyArgs:       func(_ *Dialect, t Table) []any { return []any{t.Name} },
		classify:      classifySQLite,
		checkDeferred: checkDeferredSQLite,
		confine: func(conn *sql.Conn) error { // from ATTACH and VACUUM INTO
			_, err := sqlite.Limit(conn, sqlite3.SQLITE_LIMIT_ATTACHED, 0)
			return err
		},
	}
}

func classifySQLite(err error) failure {
	e, fromSQLite := errors.AsType[*sqlite.Error](err)
	if !fromSQLite {
		return unavailable
	}
	switch code := e.Code() & 0xff; {
	case code == sqlite3.SQLITE_CONSTRAINT, code == sqlite3.SQLITE_TOOBIG, code == sqlite3.SQLITE_MISMATCH, strings.Contains(e.Error(), "generated column"):
		return badData
	case strings.Contains(e.Error(), "no such table"):
		return noTable
	}
	return unavailable
}

var pragmaValue = regexp.MustCompile(`^-?\w+$`)

func (p *Pools) sqliteTarget(dir, rest string, given params) (*target, error) {
	path, err := given.cutQuery(strings.TrimPrefix(rest, "file:"))
	if err != nil {
		return nil, err
	}
	given.take("user")
	if given.take("password") != "" {
		return nil, errors.New("it has a password, and gridform does not encrypt an SQLite database")
	}
	mode := given.take("mode")
	if path == "" || path == ":memory:" || mode == "memory" {
		return p.memoryTarget(path)
	}
	options := url.Values{"mode": {cmp.Or(mode, "rwc")}}
	// In this order: a change of the journal may have to wait.
	for _, pragma := range [][2]string{{"busy_timeout", "10000"}, {"journal_mode", "WAL"}, {"synchronous", "FULL"}, {"foreign_keys", "off"}} {
		value := cmp.Or(given.take(pragma[0]), pragma[1])
		if !pragmaValue.MatchString(value) {
			return nil, fmt.Errorf("%s must be one word or number", pragma[0])
		}
		if mode != "ro" || pragma[0] != "journal_mode" {
			options.Add("_pragma", pragma[0]+"("+value+")")
		}
	}
	if path, err = claimFile(dir, path, mode == "ro" || mode == "rw"); err != nil {
		return nil, err
	}
	return newSQLite("SQLite in "+path, path, options)
}

// claimFile returns the full path of a file under the directory, where no link may lead out of it.
func claimFile(dir, path string, mustExist bool) (string, error) {
	if dir == "" {
		return "", errors.New("it names a file, and this node has no persistent location")
	}
	dir, err := filepath.Abs(dir)
	if err == nil && filepath.IsAbs(path) {
		path, err = filepath.Rel(dir, path)
	}
	if err != nil || !filepath.IsLocal(path) {
		return "", fmt.Errorf("its file must be under the persistent location %s", dir)
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return "", err
	}
	defer root.Close()
	// A file that exists is not opened here: closing it would drop the locks that SQLite has on it.
	path = filepath.Clean(path)
	if _, err = root.Stat(path); errors.Is(err, os.ErrNotExist) && !mustExist {
		if err = root.MkdirAll(filepath.Dir(path), 0o700); err == nil {
			var file *os.File
			if file, err = root.OpenFile(path, os.O_CREATE|os.O_WRONLY, 0o600); err == nil {
				err = file.Close()
			}
		}
	}
	return filepath.Join(dir, path), err
}

func (p *Pools) memoryTarget(name string) (*target, error) {
	path := fmt.Sprintf("/%s-%x", p.id, name)
	t, err := newSQLite("SQLite in memory", path, url.Values{"vfs": {"memdb"}, "_pragma": {"busy_timeout(10000)"}})
	t.memory = path
	return t, err
}

func newSQLite(name, path string, options url.Values) (*target, error) {
	options.Set("_txlock", "immediate")
	options.Set("_time_format", "sqlite")
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: options.Encode()}
	connector, err := sqlite.NewConnector(address.String())
	// It has one writer at a time, and waiting in the pool is fairer than its own polling.
	return &target{Connector: connector, dialect: sqliteDialect(), name: name, maxSize: 1}, err
}

// h2Target stands in for H2's in-memory database, which the manuals' examples use.
func (p *Pools) h2Target(rest string, given params) (*target, error) {
	parts := strings.Split(strings.ReplaceAll(rest, `\;`, "\x00"), ";")
	name, inMemory := strings.CutPrefix(parts[0], "mem:")
	if !inMemory {
		return nil, errors.New("there is no driver for H2's files or servers, and only jdbc:h2:mem: has a stand-in; use postgresql, mysql, mariadb or sqlite")
	}
	for _, part := range parts[1:] {
		if setting, value, ok := strings.Cut(part, "="); ok && paramName.MatchString(setting) {
			given.set(setting, strings.ReplaceAll(value, "\x00", ";"))
		} else if part != "" {
			return nil, errors.New("a setting is not of the form NAME=value")
		}
	}
	given.take("user", "password", "DB_CLOSE_DELAY", "DB_CLOSE_ON_EXIT") // only this node reaches it, for as long as it runs
	t, err := p.memoryTarget(name)
	t.notice = "jdbc:h2:mem: runs on SQLite in memory, and what it holds is lost when the node stops"
	if statements := given.take("INIT"); statements != "" {
		t.setUp = append(t.setUp, statements)
	}
	return t, err
}
