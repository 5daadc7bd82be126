package stores

import (
	"database/sql"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

// tableRig is a table-jdbc-store on the table t of an SQLite file, for a cache in ProtoStream. It speaks JSON.
type tableRig struct {
	*testing.T
	store   persistence.Store
	direct  *sql.DB
	schemas *encoding.Schemas
	log     strings.Builder
}

func newTableRig(t *testing.T, columns string, settings ...string) *tableRig {
	r, dir := &tableRig{T: t}, t.TempDir()
	var err error
	r.direct, err = sql.Open("sqlite", filepath.Join(dir, "t.db")+"?_pragma=synchronous(OFF)")
	r.check(err)
	_, err = r.direct.Exec("CREATE TABLE t (" + columns + ")")
	r.check(err)
	element := &schema.Node{Name: "table-jdbc-store"}
	element.Decl = schema.Language().Child("cache-container").Child("local-cache").Child("persistence").Child(element.Name)
	for _, setting := range append(settings, "table-name=t", "schema.package=p", "connection-pool.connection-url=jdbc:sqlite:t.db?synchronous=OFF") {
		path, value, _ := strings.Cut(setting, "=")
		element.Put(path, schema.Attr{Value: value})
	}
	r.store, err = newDatabases(node.StoreEnv{Settings: &schema.Node{}, Schemas: func() *encoding.Schemas { return r.schemas }}).Open(persistence.Config{
		Element: element, Dir: dir, KeyType: encoding.ProtoStream, ValueType: encoding.JavaObject,
		Segments: 1, SegmentOf: func([]byte) int { return 0 }, Log: slog.New(slog.NewTextHandler(&r.log, nil)),
	})
	r.check(err)
	t.Cleanup(func() { _, _ = r.store.Close(), r.direct.Close() })
	return r
}

func (r *tableRig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *tableRig) register(text string) {
	r.schemas = r.schemas.With([]raftmeta.Schema{{Name: "p.proto", Text: text}})
}

func (r *tableRig) convert(data []byte, from, to string) []byte {
	r.Helper()
	data, err := protobuf{r.schemas}.Convert(data, from, to)
	r.check(err)
	return data
}

func (r *tableRig) put(key, value string) error {
	wrap := func(text string) []byte { return r.convert([]byte(text), encoding.JSON, encoding.ProtoStream) }
	return r.store.Write(r.Context(), []persistence.Change{{Entry: persistence.Entry{Key: wrap(key), Value: wrap(value)}}})
}

// want checks the only entry, and the columns of its row.
func (r *tableRig) want(entry, columns, row string) {
	r.Helper()
	var gotEntry, gotRow string
	for e, err := range r.store.Scan(r.Context(), nil) {
		r.check(err)
		gotEntry += fmt.Sprintf("%s %s", r.convert(e.Key, encoding.ProtoStream, encoding.JSON), r.convert(e.Value, encoding.ProtoStream, encoding.JSON))
	}
	r.check(r.direct.QueryRow("SELECT concat_ws('|', " + columns + ") FROM t").Scan(&gotRow))
	if gotEntry != entry || gotRow != row {
		r.Errorf("got %s in the row %s\nwant %s in %s", gotEntry, gotRow, entry, row)
	}
}

func (r *tableRig) wantError(err error, want string) {
	r.Helper()
	if !strings.Contains(fmt.Sprint(err), want) {
		r.Errorf("got %v, want %s", err, want)
	}
}

func TestMessagesLieInColumns(t *testing.T) {
	r := newTableRig(t, `a NUMBER(13), b INT, City TEXT, born TIMESTAMP, seen TIMESTAMP, ok INT, kind INT, label TEXT, raw BLOB, price NUMERIC(9,2), other TEXT DEFAULT 'left',
		PRIMARY KEY (a, b)`, "schema.key-message-name=K", "schema.message-name=V", "schema.embedded-key=true")
	r.wantError(r.store.(persistence.Pinger).Ping(t.Context()), "no registered schema has the message p.K")
	const types = `package p; enum E { X = 0; Y = 5; } message K { required string a = 1; required int32 b = 2; } message Place { optional string city = 1; }
		message V { optional int64 a = 1; optional string b = 2; optional Place place = 3; optional fixed64 born = 4; optional string seen = 5; optional bool ok = 6;
			optional E kind = 7; optional E label = 8; optional bytes raw = 9; optional double price = 10; repeated V friends = 11; `
	r.register(types + "}")
	const key = `{"_type":"p.K","a":"9780141439518","b":0}`
	const value = `{"_type":"p.V","a":9780141439518,"b":"0","place":{"city":"Bath"},"born":18446744073709550616,"seen":"2020-01-02T03:04:05.006Z",` +
		`"ok":true,"kind":"Y","label":"Y","raw":"AP8=","price":12.5`
	r.check(r.put(key, value+"}"))
	r.want(key+" "+value+"}", "a, b, city, datetime(born), ok, kind, label, hex(raw), price, other", "9780141439518|0|Bath|1969-12-31 23:59:59|1|5|Y|00FF|12.5|left")
	r.wantError(fmt.Errorf("%s", &r.log), "fields=friends")
	r.wantError(r.put(key, `{"_type":"p.V","b":"1"}`), "the value: its b differs from the key's")
	r.wantError(r.put(key, `"text"`), "the value: it is not a p.V")
	r.wantError(r.put(`{"_type":"p.K","a":"1"}`, value+"}"), "the key has nothing for the column b")

	r.register(types + "optional string other = 12; }")
	r.want(key+" "+value+`,"other":"left"}`, "other", "left")
	r.check(r.put(key, `{"_type":"p.V"}`))
	r.want(key+` {"_type":"p.V","a":9780141439518,"b":"0"}`, "a, b, city, born, other", "9780141439518|0")
}

func TestLoneColumnsAreScalars(t *testing.T) {
	for sqlType, scalar := range map[string]string{
		"INT": `"int32","_value":-1`, "NUMERIC(13)": `"int64","_value":9007199254740993`, "FLOAT4": `"float","_value":0.1`, "NUMERIC": `"double","_value":1.5`,
		"BOOL": `"bool","_value":true`, "VARCHAR(9)": `"string","_value":"é"`, "BLOB": `"bytes","_value":"AP8="`, "TIMESTAMP": `"fixed64","_value":1500`,
	} {
		r, both := newTableRig(t, "k "+sqlType+" PRIMARY KEY, v "+sqlType), `{"_type":`+scalar+"}"
		r.check(r.put(both, both))
		r.want(both+" "+both, "k = v", "1")
	}
}

func TestProto3ZerosAreNotNull(t *testing.T) {
	r := newTableRig(t, "a INT PRIMARY KEY, s TEXT, b BLOB, o INT", "schema.key-message-name=K", "schema.message-name=V")
	r.register(`syntax = "proto3"; package p; message K { int32 a = 1; } message V { string s = 1; bytes b = 2; optional int32 o = 3; }`)
	r.check(r.put(`{"_type":"p.K"}`, `{"_type":"p.V"}`))
	r.want(`{"_type":"p.K","a":0} {"_type":"p.V","s":"","b":""}`, "a, quote(s), quote(b), quote(o)", "0|''|X''|NULL")
}

func TestASchemaThatDoesNotFitSaysWhy(t *testing.T) {
	r := newTableRig(t, "a INT PRIMARY KEY, b INT", "schema.key-message-name=K", "schema.message-name=V")
	const key = "message K { optional int32 a = 1; } "
	for text, want := range map[string]string{
		"message K { optional int32 a = 1; optional int32 z = 2; } message V {}":                          "p.K must have a field for each of the key's columns, a, and no other",
		key + "message V { optional int32 a = 1; }":                                                       "set embedded-key",
		key + "message V { repeated int32 b = 1; }":                                                       "p.V.b is repeated",
		key + "message V { required int32 z = 1; }":                                                       "the required field p.V.z has no column",
		key + "message W { optional int32 b = 1; } message V { optional W w = 1; optional int32 b = 2; }": "the column b matches two fields",
	} {
		r.register("package p; " + text)
		r.wantError(r.store.(persistence.Pinger).Ping(t.Context()), want)
	}
}
