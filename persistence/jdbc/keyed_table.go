package jdbc

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/internal/sqldb"
)

// claimID is the id of the row that says whose a table is. No key has it. Its record's
// key is the cache's name, and its value the number of segments that the rows are filed by.
const claimID = "#gridform"

// layout is what <string-keyed-table> says. Its columns are quoted.
type layout struct {
	// names are the table's, in the order of preference.
	names                        []sqldb.Table
	id, data, timestamp, segment string // the last is "" if there is none
	columns, definitions         []string
	fetchSize                    int
	create, dropOnExit           bool
}

func layoutOf(db database) (l layout, err error) {
	const largestFetch = 10_000
	store := db.config.Element
	table := store.Find("string-keyed-table")
	l.create, l.dropOnExit = store.Get("string-keyed-table.create-on-start").Bool(), store.Get("string-keyed-table.drop-on-exit").Bool()
	if l.fetchSize = int(min(store.Get("string-keyed-table.fetch-size").Int(), largestFetch)); l.fetchSize <= 0 {
		l.fetchSize = statementRows
	}
	if l.names, err = tableNames(table.Text("prefix"), db.config.Cache); err != nil {
		return l, err
	}
	for _, c := range []struct {
		element, wants, constraint string
		quoted                     *string
		kinds                      []sqldb.Kind
	}{
		{"id-column", "text, such as VARCHAR(255)", " NOT NULL PRIMARY KEY", &l.id, []sqldb.Kind{sqldb.Text}},
		{"data-column", "bytes, such as BYTEA or LONGBLOB", " NOT NULL", &l.data, []sqldb.Kind{sqldb.Bytes}},
		{"timestamp-column", "64-bit numbers, such as BIGINT", " NOT NULL", &l.timestamp, []sqldb.Kind{sqldb.Int64, sqldb.Decimal}},
		{"segment-column", "numbers, such as INT", "", &l.segment, []sqldb.Kind{sqldb.Int32, sqldb.Int64, sqldb.Decimal}},
	} {
		column := table.Find(c.element)
		if c.quoted == &l.segment && (column == nil || !store.Get("segmented").Bool()) {
			break
		}
		name, nameErr := db.Name(column.Text("name"))
		sqlType, kind, typeErr := db.Type(column.Text("type"))
		switch *c.quoted = db.Quote(name); {
		case column.Text("name") == "" || column.Text("type") == "":
			return l, fmt.Errorf("string-keyed-table needs the name and type of its %s", c.element)
		case nameErr != nil || typeErr != nil:
			return l, fmt.Errorf("the %s: %w", c.element, errors.Join(nameErr, typeErr))
		case !slices.Contains(c.kinds, kind):
			return l, fmt.Errorf("the %s is of the type %s, and must hold %s", c.element, column.Text("type"), c.wants)
		case slices.Contains(l.columns, *c.quoted):
			return l, fmt.Errorf("the %s has the name of another column", c.element)
		}
		l.columns, l.definitions = append(l.columns, *c.quoted), append(l.definitions, *c.quoted+" "+sqlType+c.constraint)
	}
	return l, nil
}

// row returns the arguments for the columns.
func (l *layout) row(id string, e *persistence.Entry) []any {
	return []any{id, encodeRecord(e), e.Expires(), e.Segment}[:len(l.columns)]
}

var (
	tablePrefix = regexp.MustCompile(`^(?:([\w$-]{1,63})\.)?([\w$-]+)$`)
	notInName   = regexp.MustCompile(`[^A-Za-z0-9]`)
)

// tableNames returns the name that Infinispan would choose, if it can serve, and
// then one for a cache whose name differs from another's only in what that drops.
func tableNames(prefix, cache string) ([]sqldb.Table, error) {
	const hashLength = 16
	parts := tablePrefix.FindStringSubmatch(prefix)
	if parts == nil {
		return nil, fmt.Errorf("string-keyed-table needs a prefix of letters, digits and _, perhaps after a schema and a dot; it has %.100q", prefix)
	}
	plain := parts[2] + "_" + notInName.ReplaceAllString(cache, "_")
	unique := plain[:min(len(plain), sqldb.MaxName-hashLength-1)] + "_" + digest([]byte(parts[2] + "/" + cache))[:hashLength]
	names := []sqldb.Table{{Schema: parts[1], Name: plain}, {Schema: parts[1], Name: unique}}
	if len(plain) > sqldb.MaxName || strings.ContainsFunc(cache, func(r rune) bool { return r > unicode.MaxASCII }) {
		return names[1:], nil
	}
	return names, nil
}

// keyedTable is a table that has been found to be the cache's.
type keyedTable struct {
	sqldb.Table
	quoted, load string
	// segmented is whether its segment column can be trusted.
	segmented bool
}

func (t *keyedTable) decode(id string, data []byte) (persistence.Entry, error) {
	e, err := decodeRecord(data)
	if id = strings.TrimRight(id, " "); err == nil && id != claimID && id != idOf(e.Key) {
		err = errors.New("it holds another row's key")
	}
	if err != nil {
		return e, sqldb.Reject(fmt.Errorf("the row %.60q of the table %s: %w", id, t.Table, err))
	}
	return e, nil
}

func (s *keyedStore) findTable(ctx context.Context) (*keyedTable, error) {
	names := s.names
	limited, cancel := s.within(ctx, readTimeout)
	defer cancel()
	// A cache that once had to take the second name keeps it.
	if exists, err := s.Exists(limited, names[len(names)-1]); err != nil {
		return nil, err
	} else if exists {
		names = names[len(names)-1:]
	}
	for _, name := range names {
		t := &keyedTable{Table: name, quoted: s.QuoteTable(name)}
		t.load = s.Bind(fmt.Sprintf("SELECT %s FROM %s WHERE %s = ?", s.data, t.quoted, s.id))
		claim, err := s.claim(ctx, t)
		if s.IsMissingTable(err) {
			return nil, fmt.Errorf("the table %s does not exist, and the store is read-only or has create-on-start off: %w", name, err)
		} else if err != nil {
			return nil, err
		}
		if string(claim.Key) == s.config.Cache {
			s.claimed.Store(t)
			return t, s.refile(ctx, t, claim)
		}
	}
	return nil, fmt.Errorf("the table %s is another cache's; choose another prefix", names[len(names)-1])
}

// ownClaim is the claim of a table whose rows are filed as this store would file them.
func (s *keyedStore) ownClaim() persistence.Entry {
	segments := s.config.Segments
	if s.segment == "" {
		segments = 0
	}
	return persistence.Entry{Key: []byte(s.config.Cache), Value: strconv.AppendInt(nil, int64(segments), 10), Segment: -1, Lifespan: -1, MaxIdle: -1}
}

// claim returns a table's claim, which is this cache's if it had none. It changes no table that has others' rows.
func (s *keyedStore) claim(ctx context.Context, t *keyedTable) (persistence.Entry, error) {
	if s.create && !s.readOnly {
		stem := "gridform_" + digest([]byte(t.Name))[:16]
		indexes := map[string]string{stem + "_expiry": s.timestamp}
		if s.segment != "" {
			indexes[stem+"_segment"] = s.segment + ", " + s.id
		}
		ctx, cancel := s.within(ctx, writeTimeout)
		defer cancel()
		if err := s.Ensure(ctx, t.Table, s.definitions, indexes); err != nil {
			return persistence.Entry{}, err
		}
	}
	claim, found, err := s.loadRow(ctx, t, claimID)
	if found || err != nil {
		return claim, err
	}
	claim = s.ownClaim()
	rows, _, err := s.page(ctx, t, statement{}, "")
	if len(rows) > 0 {
		claim.Value = nil // nothing says how they are filed
	}
	if err != nil || s.readOnly {
		return claim, err
	}
	if err := s.exec(ctx, s.insert(t, [][]any{s.row(claimID, &claim)}, nil)); err != nil {
		return claim, fmt.Errorf("write to the table %s: %w", t.Table, err)
	}
	claim, _, err = s.loadRow(ctx, t, claimID) // another cache may have come first
	return claim, err
}

// refile brings the segment column up to date, if the cache had another number of segments when it last ran.
func (s *keyedStore) refile(ctx context.Context, t *keyedTable, claim persistence.Entry) error {
	own := s.ownClaim()
	if filed := string(claim.Value) == string(own.Value); filed || s.readOnly {
		t.segmented = filed && s.segment != ""
		return nil
	}
	// The claim says how far this has come, so that a large table is finished however often it is cut short.
	setClaim := func(value string) statement {
		e := own
		e.Value = []byte(value)
		return s.insert(t, [][]any{s.row(claimID, &e)}, s.columns[1:])
	}
	after, resumed := strings.CutPrefix(string(claim.Value), string(own.Value)+" up to ")
	if !resumed {
		after = ""
	}
	for more := s.segment != ""; more; {
		page, rest, err := s.page(ctx, t, statement{}, after)
		if err != nil {
			return err
		}
		var updates []statement
		for _, e := range page {
			after = idOf(e.Key)
			updates = append(updates, statement{fmt.Sprintf("UPDATE %s SET %s = ? WHERE %s = ?", t.quoted, s.segment, s.id), []any{e.Segment, after}})
		}
		if err := s.exec(ctx, append(updates, setClaim(string(own.Value)+" up to "+after))...); err != nil {
			return err
		}
		more = rest
	}
	t.segmented = s.segment != ""
	return s.exec(ctx, setClaim(string(own.Value)))
}
