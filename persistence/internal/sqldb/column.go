package sqldb

import (
	"database/sql"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// Kind is what a column holds.
type Kind int

// The kinds. A type that is none of the others, such as UUID or JSON, is read and written as text.
const (
	Text Kind = iota
	Bytes
	Int32
	Int64
	Float
	Double
	Decimal
	Bool
	Time
)

// Column is one of a table or a result.
type Column struct {
	Name string
	Kind Kind
	// padded is for CHAR(n), whose trailing spaces are not part of the value.
	padded bool
}

func columnOf(t *sql.ColumnType) Column {
	name := strings.ToUpper(t.DatabaseTypeName())
	if precision, scale, known := t.DecimalSize(); known && (name == "NUMERIC" || name == "DECIMAL") {
		name = fmt.Sprintf("NUMERIC(%d,%d)", precision, scale)
	}
	if name == "BIT" && t.ScanType() == reflect.TypeFor[string]() { // PostgreSQL's is a string of digits, and takes no boolean
		name = "VARBIT"
	}
	return Column{Name: t.Name(), Kind: kindOf(name), padded: name == "BPCHAR"}
}

var sqlType = regexp.MustCompile(`^([A-Za-z]\w*)((?: +\w+)*) *(?:\( *(\d+)[KMG]? *(?:, *(\d+) *)?\))?((?: +\w+)*)$`)

func kindOf(name string) Kind {
	name, unsigned := strings.CutPrefix(strings.ToUpper(name), "UNSIGNED ")
	parts := sqlType.FindStringSubmatch(name)
	if parts == nil {
		return Text
	}
	switch parts[1] {
	case "BYTEA", "BINARY", "VARBINARY", "LONGVARBINARY", "BLOB", "TINYBLOB", "MEDIUMBLOB", "LONGBLOB":
		return Bytes
	case "INT", "INTEGER", "INT4":
		if unsigned {
			return Int64
		}
		return Int32
	case "INT2", "TINYINT", "SMALLINT", "MEDIUMINT", "YEAR":
		return Int32
	case "INT8", "BIGINT", "LONG":
		return Int64
	case "FLOAT4", "FLOAT", "REAL":
		return Float
	case "FLOAT8", "DOUBLE":
		return Double
	case "NUMERIC", "DECIMAL", "NUMBER":
		const digitsOfInt32 = 9
		if precision, err := strconv.Atoi(parts[3]); err != nil || strings.Trim(parts[4], "0") != "" {
			return Decimal
		} else if precision > digitsOfInt32 {
			return Int64
		}
		return Int32
	case "BOOL", "BOOLEAN", "BIT":
		return Bool
	case "DATE", "DATETIME", "TIMESTAMP", "TIMESTAMPTZ":
		return Time
	}
	return Text
}

// Type checks a column's type as a user wrote it, and returns what to declare the column as.
func (d *Dialect) Type(written string) (string, Kind, error) {
	written = strings.TrimSpace(written)
	if !sqlType.MatchString(written) {
		return "", 0, fmt.Errorf("%.100q is not an SQL type, such as VARCHAR(255)", written)
	}
	kind := kindOf(written)
	if d.family != sqliteFamily {
		return written, kind, nil
	}
	// SQLite turns what looks like a number into one, in a column of a type that it does not know.
	switch kind {
	case Text:
		return "TEXT", kind, nil
	case Bytes:
		return "BLOB", kind, nil
	}
	return "BIGINT", kind, nil
}

// Read is like Format, for what the database holds.
func (c Column) Read(value any) string {
	if c.padded {
		return strings.TrimRight(c.Format(value), " ")
	}
	return c.Format(value)
}

// Format returns a driver's value as text. Equal values have equal texts, and a time is in Unix milliseconds.
func (c Column) Format(value any) string {
	var text string
	switch v := value.(type) {
	case string:
		text = v
	case []byte:
		text = string(v)
	case time.Time:
		return strconv.FormatInt(v.UnixMilli(), 10)
	case float32:
		return strconv.FormatFloat(float64(v), 'f', -1, 32)
	case float64:
		if c.Kind == Float && float64(float32(v)) == v {
			return strconv.FormatFloat(v, 'f', -1, 32)
		}
		return strconv.FormatFloat(v, 'f', -1, 64)
	default:
		text = fmt.Sprint(v)
	}
	switch {
	case c.Kind == Bool:
		return strconv.FormatBool(text != "false" && strings.Trim(text, "0\x00") != "")
	case c.Kind == Decimal && strings.Contains(text, "."):
		return strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return text
}

var (
	wholeNumber = regexp.MustCompile(`^(0|-?[1-9]\d*)$`)
	plainNumber = regexp.MustCompile(`^-?\d+(\.\d+)?$`)
)

// Parse is the reverse of Format: it returns the argument that stands for a text.
func (c Column) Parse(text string) (any, error) {
	want := "a number"
	switch c.Kind {
	case Bytes:
		return append([]byte{}, text...), nil
	case Text:
		if want = "text in UTF-8"; utf8.ValidString(text) {
			return text, nil
		}
	case Bool:
		if want = "true or false"; text == "true" || text == "false" || text == "1" || text == "0" {
			return text == "true" || text == "1", nil
		}
	case Int32, Int64:
		want = "a whole number"
		if n, err := strconv.ParseInt(text, 10, 64); err == nil && strconv.FormatInt(n, 10) == text {
			return n, nil
		} else if wholeNumber.MatchString(text) { // NUMERIC and unsigned columns hold larger ones
			return text, nil
		}
	case Float, Double, Decimal:
		if c.Kind == Decimal && plainNumber.MatchString(text) { // with all its digits
			return text, nil
		}
		if f, err := strconv.ParseFloat(text, 64); err == nil && (c.Kind != Decimal || !math.IsInf(f, 0)) {
			return f, nil
		}
	case Time:
		want = "Unix milliseconds or an RFC 3339 time"
		if millis, err := strconv.ParseInt(text, 10, 64); err == nil {
			return time.UnixMilli(millis).UTC(), nil
		} else if t, err := time.Parse(time.RFC3339Nano, text); err == nil {
			return t.UTC(), nil
		}
	}
	return nil, fmt.Errorf("the column %s takes %s, and not %.40q", c.Name, want, text)
}
