package sqldb

import (
	"database/sql"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Dialect is how one kind of database differs from the others.
type Dialect struct {
	family family
	// Now is an expression for the database's clock, in Unix seconds.
	Now string
	// primaryKey is a query for the names of a table's key columns, with the arguments of keyArgs.
	primaryKey string
	keyArgs    func(*Dialect, Table) []any
	classify   func(error) failure
	// confine, if any, keeps a connection from reaching other files.
	confine func(*sql.Conn) error
	// checkDeferred, if any, checks now what a transaction on conn would check when it commits.
	checkDeferred func(tx Conn, conn *sql.Conn) error
}

type family int

const (
	postgresFamily family = iota
	mysqlFamily
	sqliteFamily
)

// failure is what an error of a driver means.
type failure int

const (
	unavailable failure = iota
	badData
	noTable
	conflict
)

// MaxName is the longest identifier that every database keeps whole, in bytes.
const MaxName = 63

// Table is the name of one, exactly as the database has it.
type Table struct{ Schema, Name string }

func (t Table) String() string { return strings.TrimPrefix(t.Schema+"."+t.Name, ".") }

// Quote returns a name as an identifier.
func (d *Dialect) Quote(name string) string {
	mark := "`" // SQLite would take a double-quoted name that it does not know for a string
	if d.family == postgresFamily {
		mark = `"`
	}
	return mark + strings.ReplaceAll(name, mark, mark+mark) + mark
}

// QuoteTable returns a table as an identifier.
func (d *Dialect) QuoteTable(t Table) string {
	if t.Schema == "" || d.family == sqliteFamily { // which has no schemas
		return d.Quote(t.Name)
	}
	return d.Quote(t.Schema) + "." + d.Quote(t.Name)
}

var identifier = regexp.MustCompile("^(?:[\\pL_][\\pL\\pN_$]*|\"[\\pL\\pN_$ -]+\"|`[\\pL\\pN_$ -]+`)$")

// Name returns the name that an identifier stands for, as a user would write it in a statement.
func (d *Dialect) Name(written string) (string, error) {
	name := strings.Trim(written, "\"`")
	if !identifier.MatchString(written) || len(name) > MaxName {
		return "", fmt.Errorf("%.100q is not an SQL identifier of up to %d bytes", written, MaxName)
	}
	if name == written && d.family == postgresFamily {
		name = strings.Map(func(r rune) rune {
			if 'A' <= r && r <= 'Z' {
				return r + 'a' - 'A'
			}
			return r
		}, name)
	}
	return name, nil
}

// Table is like Name, for a table with or without its schema.
func (d *Dialect) Table(written string) (t Table, err error) {
	if schema, name, qualified := strings.Cut(written, "."); qualified {
		if t.Schema, err = d.Name(schema); err != nil {
			return t, err
		}
		written = name
	}
	t.Name, err = d.Name(written)
	return t, err
}

// Placeholder returns the mark for a statement's nth argument, counted from 1.
func (d *Dialect) Placeholder(n int) string {
	if d.family == postgresFamily {
		return "$" + strconv.Itoa(n)
	}
	return "?"
}

// Bind turns each ? of one of our own statements into a placeholder.
func (d *Dialect) Bind(statement string) string {
	var out strings.Builder
	for i, part := range strings.Split(statement, "?") {
		if i > 0 {
			out.WriteString(d.Placeholder(i))
		}
		out.WriteString(part)
	}
	return out.String()
}

// OnConflict returns the end of an INSERT that updates some columns, or none, of a row that has the key. All are quoted.
func (d *Dialect) OnConflict(key, update []string) string {
	format, start := "%[1]s = excluded.%[1]s", " ON CONFLICT ("+strings.Join(key, ", ")+") DO UPDATE SET "
	switch {
	case d.family == mysqlFamily && len(update) == 0:
		return " ON DUPLICATE KEY UPDATE " + key[0] + " = " + key[0]
	case d.family == mysqlFamily:
		format, start = "%[1]s = VALUES(%[1]s)", " ON DUPLICATE KEY UPDATE "
	case len(update) == 0:
		return " ON CONFLICT DO NOTHING"
	}
	assignments := make([]string, len(update))
	for i, column := range update {
		assignments[i] = fmt.Sprintf(format, column)
	}
	return start + strings.Join(assignments, ", ")
}

// UpdatesOnAnyConflict reports whether OnConflict also updates a row that has only some other unique value in common.
func (d *Dialect) UpdatesOnAnyConflict() bool { return d.family == mysqlFamily }

// create returns the statements that make a table.
func (d *Dialect) create(t Table, definitions []string, indexes map[string]string) []string {
	var after []string
	definitions = slices.Clone(definitions)
	for name, columns := range indexes {
		if d.family == mysqlFamily {
			definitions = append(definitions, fmt.Sprintf("INDEX %s (%s)", d.Quote(name), columns))
		} else {
			after = append(after, fmt.Sprintf("CREATE INDEX IF NOT EXISTS %s ON %s (%s)", d.Quote(name), d.QuoteTable(t), columns))
		}
	}
	return append([]string{fmt.Sprintf("CREATE TABLE IF NOT EXISTS %s (%s)", d.QuoteTable(t), strings.Join(definitions, ", "))}, after...)
}

// PrimaryKey returns the names of a table's key columns.
func (d *Dialect) PrimaryKey(c Conn, t Table) (names []string, err error) {
	err = c.Each(d.primaryKey, d.keyArgs(d, t), func(rows *sql.Rows) error {
		names = append(names, "")
		return rows.Scan(&names[len(names)-1])
	})
	return names, err
}
