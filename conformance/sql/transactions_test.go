//go:build conformance && unix

package sql

import (
	"errors"
	"strings"
	"testing"

	"github.com/gridform/gridform/persistence"
)

// putAll takes entries such as "1=a 2=b".
func (s store) putAll(entries string, confirm func() error) error {
	var changes []persistence.Change
	for word := range strings.FieldsSeq(entries) {
		key, value, _ := strings.Cut(word, "=")
		changes = append(changes, persistence.Change{Entry: persistence.Entry{Key: []byte(key), Value: []byte(value), Lifespan: -1, MaxIdle: -1}})
	}
	return s.Store.(persistence.Transactor).WriteAll(s.t.Context(), changes, confirm)
}

// transactions has what the suite cannot know of: constraints, and what other sessions see.
func transactions(t *testing.T, s *server) {
	deferred := map[string]string{"postgresql": "DEFERRABLE INITIALLY DEFERRED"}[s.kind]
	d := s.newDatabase(t, `CREATE TABLE staff (id INT PRIMARY KEY, boss INT CHECK (boss < 10), FOREIGN KEY (boss) REFERENCES staff (id) `+deferred+`);
		INSERT INTO staff VALUES (1, 1)`)
	staff := open(t, factory(t, d.table("staff", "", ""), ""))
	for _, entries := range []string{"2=1 3=10", "2=1 3=9"} {
		if err := staff.putAll(entries, func() error { return errors.New("confirm was called") }); !errors.Is(err, persistence.ErrRejected) {
			t.Errorf("writing %s gives %v", entries, err)
		}
	}
	entries := "3=2 2=1"
	if deferred != "" {
		entries = "2=3 3=2" // broken only on the way
	}
	s.c.Check(staff.putAll(entries, func() error {
		d.want("SELECT COUNT(*) FROM staff", "1")
		return nil
	}))
	d.want("SELECT COUNT(*) FROM staff", "3")
}
