package jdbc

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gridform/gridform/persistence/internal/sqldb"
)

// source is where a table-jdbc-store or a query-jdbc-store has its rows. Its statements' parameters are named after columns.
type source struct {
	columns []sqldb.Column
	// key has the places of the key's columns.
	key                  []int
	selectOne, selectAll sqldb.Statement
	deleteOne, deleteAll []sqldb.Statement
	// size returns the query that counts entries, given the place of a column without which a row is none, or -1.
	size func(needed int) string
	// upsert returns the statements that write a row, given the places of the columns that an entry fills.
	upsert func(filled []int) ([]sqldb.Statement, error)
	// exact is whether the database takes no other key for the same, and mustFind whether a row that was written can be read.
	exact, mustFind bool
}

// inspector finds out about a source, once the database can be reached.
type inspector func(sqldb.Conn) (*source, error)

// place returns that of a column, or -1. As in SQL, case does not matter unless only that tells two apart.
func (s *source) place(name string) int {
	if i := slices.IndexFunc(s.columns, func(c sqldb.Column) bool { return c.Name == name }); i >= 0 {
		return i
	}
	return slices.IndexFunc(s.columns, func(c sqldb.Column) bool { return strings.EqualFold(c.Name, name) })
}

func (s *source) names(places []int) (names []string) {
	for _, i := range places {
		names = append(names, s.columns[i].Name)
	}
	return names
}

func (s *source) setKey(names []string) error {
	s.exact = true
	for _, name := range names {
		i := s.place(name)
		if i < 0 {
			return fmt.Errorf("the key's column %s is not among those that are selected", name)
		}
		if !slices.Contains(s.key, i) {
			s.key = append(s.key, i)
		}
		s.exact = s.exact && (s.columns[i].Kind == sqldb.Int32 || s.columns[i].Kind == sqldb.Int64)
	}
	slices.Sort(s.key)
	return nil
}

func tableSource(db database) (inspector, error) {
	table, err := db.Table(db.config.Element.Text("table-name"))
	if err != nil {
		return nil, fmt.Errorf("table-name: %w", err)
	}
	from := db.QuoteTable(table)
	return func(c sqldb.Conn) (_ *source, err error) {
		s := &source{mustFind: true}
		if s.columns, err = c.Columns("SELECT * FROM " + from + " WHERE 1 = 0"); err != nil {
			return nil, fmt.Errorf("read the table %s: %w", table, err)
		}
		key, err := db.PrimaryKey(c, table)
		if err == nil && len(key) == 0 {
			err = fmt.Errorf("the table %s has no primary key; give it one, or use a query-jdbc-store", table)
		}
		if err := cmp.Or(err, s.setKey(key)); err != nil {
			return nil, err
		}
		s.exact = s.exact && !db.UpdatesOnAnyConflict()
		s.writeStatements(db.Dialect, from)
		return s, nil
	}, nil
}

// writeStatements makes those of a whole table.
func (s *source) writeStatements(d *sqldb.Dialect, table string) {
	var all, key, conditions []string
	for i, column := range s.columns {
		name := d.Quote(column.Name)
		if all = append(all, name); slices.Contains(s.key, i) {
			key, conditions = append(key, name), append(conditions, name+" = "+d.Placeholder(len(key)+1))
		}
	}
	where := " WHERE " + strings.Join(conditions, " AND ")
	s.selectAll.SQL = "SELECT " + strings.Join(all, ", ") + " FROM " + table
	s.size = func(needed int) string {
		if needed < 0 {
			return "SELECT COUNT(*) FROM " + table
		}
		return "SELECT COUNT(" + all[needed] + ") FROM " + table
	}
	s.selectOne = sqldb.Statement{SQL: s.selectAll.SQL + where, Params: s.names(s.key)}
	s.deleteAll = []sqldb.Statement{{SQL: "DELETE FROM " + table}}
	s.deleteOne = []sqldb.Statement{{SQL: "DELETE FROM " + table + where, Params: s.names(s.key)}}
	s.upsert = func(filled []int) ([]sqldb.Statement, error) {
		var columns, values, update []string
		for n, i := range filled {
			if columns, values = append(columns, all[i]), append(values, d.Placeholder(n+1)); !slices.Contains(s.key, i) {
				update = append(update, all[i])
			}
		}
		insert := fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s)", table, strings.Join(columns, ", "), strings.Join(values, ", "))
		return []sqldb.Statement{{SQL: insert + d.OnConflict(key, update), Params: s.names(filled)}}, nil
	}
}

func querySource(db database) (inspector, error) {
	key := strings.FieldsFunc(db.config.Element.Text("key-columns"), func(r rune) bool { return r == ',' || r == ' ' })
	if len(key) == 0 {
		return nil, errors.New("the store needs key-columns")
	}
	queries := map[string][]sqldb.Statement{}
	for _, name := range []string{"select-single", "select-all", "size", "upsert", "delete-single", "delete-all"} {
		statements, err := db.Parse(db.config.Element.Find("queries").Text(name))
		if queries[name] = statements; err == nil {
			err = checkQuery(name, statements, key, db.readOnly)
		}
		if err != nil {
			return nil, fmt.Errorf("the query %s: %w", name, err)
		}
	}
	return func(c sqldb.Conn) (_ *source, err error) {
		s := &source{
			selectOne: queries["select-single"][0], selectAll: queries["select-all"][0], size: func(int) string { return queries["size"][0].SQL },
			deleteOne: queries["delete-single"], deleteAll: queries["delete-all"],
		}
		// With NULL for a key, it finds no row and still says what the columns are.
		if s.columns, err = c.Columns(s.selectOne.SQL, make([]any, len(s.selectOne.Params))...); err == nil {
			err = s.setKey(key)
		}
		if err != nil {
			return nil, fmt.Errorf("the query select-single: %w", err)
		}
		s.upsert = func(filled []int) ([]sqldb.Statement, error) {
			for _, name := range paramsOf(queries["upsert"]) {
				if !slices.Contains(filled, s.place(name)) {
					return nil, fmt.Errorf("the query upsert has the parameter :%s, and an entry has only the columns %s", name, strings.Join(s.names(filled), ", "))
				}
			}
			return queries["upsert"], nil
		}
		return s, nil
	}, nil
}

func paramsOf(statements []sqldb.Statement) (names []string) {
	for _, s := range statements {
		names = append(names, s.Params...)
	}
	return names
}

func checkQuery(name string, statements []sqldb.Statement, key []string, readOnly bool) error {
	reads := name == "size" || strings.HasPrefix(name, "select")
	switch {
	case len(statements) == 0 && (reads || !readOnly):
		return errors.New("it is missing")
	case len(statements) == 0:
		return nil
	case len(statements) > 1 && reads:
		return errors.New("it must be one statement")
	}
	params := paramsOf(statements)
	if name == "size" || strings.HasSuffix(name, "-all") {
		key = nil
	}
	has := func(names []string, name string) bool {
		return slices.ContainsFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
	}
	for _, column := range key {
		if !has(params, column) {
			return fmt.Errorf("it must have the key's column as the parameter :%s", column)
		}
	}
	for _, param := range params {
		if name != "upsert" && !has(key, param) {
			return fmt.Errorf("it is given no value for the parameter :%s", param)
		}
	}
	return nil
}
