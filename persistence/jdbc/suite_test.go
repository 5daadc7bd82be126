package jdbc

import (
	"fmt"
	"testing"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/storetest"
	"github.com/gridform/gridform/schema"
)

func TestSuite(t *testing.T) {
	number := func(n int) []byte { return fmt.Append(nil, n-5) }
	for name, c := range map[string]struct {
		element *schema.Node
		table   string
		storetest.Options
	}{
		"string-keyed":       {element: keyed()},
		"unsegmented, on H2": {element: keyed("segmented=false", "connection-pool.connection-url=jdbc:h2:mem:test;DB_CLOSE_DELAY=-1")},
		"table":              {table(), "books (isbn BLOB PRIMARY KEY, title BLOB)", storetest.Options{OneCache: true}},
		"queries":            {queries(), "books (isbn NUMBER(13) PRIMARY KEY, title VARCHAR(120))", storetest.Options{OneCache: true, Text: true, Key: number}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.New = func(t *testing.T) persistence.Factory {
				r := newRig(t, "")
				if c.table != "" {
					r.exec("CREATE TABLE " + c.table)
				}
				return func(config persistence.Config) (persistence.Store, error) {
					config.Element, config.Dir = c.element, r.dir
					return r.Open(config)
				}
			}
			storetest.Run(t, c.Options)
		})
	}
}
