//go:build conformance && unix

package sql

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

// These follow the two examples of the manual: a table of books, and people with their addresses.

const inProtoStream = `<encoding media-type="application/x-protostream"/>`

// inJSON sends a method, a cache, a key and perhaps a value, with the last two in JSON.
func inJSON(c *harness.Cluster, n *harness.Node, method, cache, key, value string) string {
	const json = "application/json"
	header := http.Header{"Key-Content-Type": {json}, "Content-Type": {json}, "Accept": {json}}
	answer, _, err := n.Send(c.Context(), method+" caches/"+cache+"/"+url.PathEscape(key)+" "+value, header)
	if err != nil {
		return err.Error()
	}
	return answer
}

func wantText(t *testing.T, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) || want == "" && got != "" {
		t.Errorf("got %s, want %s", got, want)
	}
}

func books(t *testing.T, s *server) {
	c, d := harness.New(t), s.newDatabase(t, `
		CREATE TABLE titles (isbn NUMERIC(13) PRIMARY KEY, title VARCHAR(120));
		CREATE TABLE books (isbn NUMERIC(13) PRIMARY KEY, title VARCHAR(120), author VARCHAR(80));
		CREATE TABLE reprints (isbn NUMERIC(13), reprint INT, title VARCHAR(120), author VARCHAR(80), PRIMARY KEY (isbn, reprint));
		INSERT INTO titles VALUES (9780141439518, 'Emma');
		INSERT INTO books VALUES (9780141439518, 'Emma', 'Austen');
		INSERT INTO reprints VALUES (9780141439518, 2, 'Emma', NULL)`)
	caches := ""
	for name, store := range map[string]string{
		"titles":   d.table("titles", `shared="true"`, ""),
		"books":    d.table("BOOKS", `shared="true"`, `<schema message-name="books_value" package="library"/>`),
		"reprints": d.table("reprints", `shared="true"`, `<schema key-message-name="books_key" message-name="whole" package="library" embedded-key="true"/>`),
	} {
		caches += strings.Replace(cache("distributed", inProtoStream, store), `"c"`, `"`+name+`"`, 1)
	}
	n := c.Start(1, caches)[0]
	const isbn, key = `{"_type":"int64","_value":9780141439518}`, `{"_type":"library.books_key","isbn":"9780141439518","reprint":2}`
	wantText(t, inJSON(c, n, "GET", "titles", isbn, ""), `"Emma"`)
	wantText(t, inJSON(c, n, "GET", "books", isbn, ""), "no registered schema has the message library.books_value")
	n.Must(`PUT schemas/library.proto package library;
		message books_key { required string isbn = 1; required int32 reprint = 2; }
		message books_value { optional string title = 1; optional string author = 2; }
		message whole { required string isbn = 1; required string reprint = 2; optional string title = 3; optional string author = 4; }`)
	c.Eventually("the stores to use the schema", func() bool {
		return inJSON(c, n, "GET", "books", isbn, "") == `{"_type":"library.books_value","title":"Emma","author":"Austen"}` &&
			inJSON(c, n, "GET", "reprints", key, "") == `{"_type":"library.whole","isbn":"9780141439518","reprint":"2","title":"Emma"}`
	})
	wantText(t, inJSON(c, n, "PUT", "reprints", key, `{"_type":"library.whole","isbn":"9780141439518","reprint":"2","author":"O'Brien"}`), "")
	wantText(t, inJSON(c, n, "PUT", "reprints", key, `{"_type":"library.whole","isbn":"1","reprint":"2"}`), "its isbn differs from the key's")
	d.want("SELECT string_agg(concat_ws(' ', isbn, reprint, title, author), ',') FROM reprints", "9780141439518 2 O'Brien")
	wantAnswer(c, n, "GET caches/reprints?action=size", "1")
	wantText(t, inJSON(c, n, "DELETE", "books", isbn, ""), "")
	d.want("SELECT COUNT(*) FROM books", "0")
}

func person(t *testing.T, s *server) {
	c, d := harness.New(t), s.newDatabase(t, `
		CREATE TABLE Person (name VARCHAR(255) PRIMARY KEY, picture BYTEA, sex VARCHAR(255), birthdate TIMESTAMP, accepted_tos BOOLEAN, notused VARCHAR(255));
		CREATE TABLE Address (name VARCHAR(255) PRIMARY KEY, street VARCHAR(255), city VARCHAR(255), zip INT);
		INSERT INTO Person VALUES ('Ada', '\x0102', 'FEMALE', '1970-01-02', true, 'x'); INSERT INTO Address VALUES ('Ada', 'Strand', 'London', 7)`)
	const joined = "SELECT t1.name, t1.picture, t1.sex, t1.birthdate, t1.accepted_tos, t2.street, t2.city, t2.zip FROM Person t1 JOIN Address t2 ON "
	store := `<query-jdbc-store dialect="POSTGRES" shared="true" key-columns="name">` + d.pool() + `<queries size="SELECT COUNT(*) FROM Person"
		select-single="` + joined + `t1.name = :name AND t2.name = :name" select-all="` + joined + `t1.name = t2.name"
		delete-single="DELETE FROM Person t1 WHERE t1.name = :name; DELETE FROM Address t2 where t2.name = :name" delete-all="DELETE FROM Person; DELETE FROM Address"
		upsert="INSERT INTO Person (name, picture, sex, birthdate, accepted_tos) VALUES (:name, :picture, :sex, :birthdate, :accepted_tos);
			INSERT INTO Address(name, street, city, zip) VALUES (:name, :street, :city, :zip)"/>
		<schema message-name="Person" package="com.example" embedded-key="true"/></query-jdbc-store>`
	n := c.Start(1, "")[0]
	n.Must(`PUT schemas/address.proto package com.example;
		message Address { optional string street = 1; optional string city = 2 [default = "San Jose"]; optional int32 zip = 3 [default = 0]; }`)
	n.Must(`PUT schemas/person.proto package com.example; import "address.proto"; enum Sex { FEMALE = 1; MALE = 2; }
		message Person { optional string name = 1; optional Address address = 2; optional bytes picture = 3; optional Sex sex = 4;
			optional fixed64 birthDate = 5 [default = 0]; optional bool accepted_tos = 6 [default = false]; }`)
	n.Must("POST caches/c " + cache("distributed", inProtoStream, store))
	n.Must("POST caches/plain " + strings.Replace(cache("distributed", "", store), `"c"`, `"plain"`, 1)) // as the manual has it
	const ada = `"street":"Strand","city":"London","zip":7},"picture":"AQI=","sex":"FEMALE","birthDate":86400000,"accepted_tos":true}`
	wantText(t, inJSON(c, n, "GET", "c", `"Ada"`, ""), ada)
	wantText(t, n.Must("GET caches/plain/Ada"), ada)

	const bob = `{"_type":"com.example.Person","name":"Bob","address":{"city":"Paris","zip":%},"sex":"MALE","birthDate":1000}`
	wantText(t, inJSON(c, n, "PUT", "c", `"Bob"`, strings.Replace(bob, "%", "75", 1)), "")
	d.want("SELECT concat_ws(' ', sex, birthdate, city, zip) FROM Person JOIN Address USING (name) WHERE name = 'Bob'", "MALE 1970-01-01 00:00:01 Paris 75")
	// This upsert only inserts, so the database refuses a second write, and memory must not keep it.
	wantText(t, inJSON(c, n, "PUT", "c", `"Bob"`, strings.Replace(bob, "%", "99", 1)), "duplicate key")
	wantText(t, inJSON(c, n, "GET", "c", `"Bob"`, ""), `"zip":75`)
	wantText(t, n.Must("GET caches/plain?action=keys"), `"Bob"`)
	wantText(t, inJSON(c, n, "DELETE", "c", `"Ada"`, ""), "")
	const rows = "SELECT (SELECT COUNT(*) FROM Person) + (SELECT COUNT(*) FROM Address)"
	d.want(rows, "2")
	n.Must("POST caches/c?action=clear")
	d.want(rows, "0")
}
