package jdbc

import (
	"bytes"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/persistence"
)

func withFixture(t *testing.T) *rig {
	script, err := os.ReadFile("testdata/format1.sql")
	if err != nil {
		t.Fatal(err)
	}
	return newRig(t, string(script))
}

func TestFormat1(t *testing.T) {
	r := withFixture(t)
	want := persistence.Entry{Key: []byte("Key"), Value: []byte("value"), Segment: 2, Version: 7, Lifespan: 1000, MaxIdle: -1, Created: 100, LastUsed: -1, Flags: 9}
	const dump = "SELECT group_concat(ID || hex(DATA) || TS || S) FROM (SELECT * FROM T_c ORDER BY ID)"
	var before string
	r.check(r.direct.QueryRow(dump).Scan(&before))
	r.use(keyed(), func(s persistence.Store) {
		if got, _, err := s.Load(t.Context(), 2, want.Key); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v", got, err)
		}
	})
	r.exec("DROP TABLE T_c")
	r.use(keyed(), func(s persistence.Store) { r.check(s.Write(t.Context(), []persistence.Change{{Entry: want}})) })
	r.want(dump, before)
}

func TestNewerFormatIsRefused(t *testing.T) {
	r := withFixture(t)
	r.exec("UPDATE T_c SET DATA = x'67667202' WHERE S = 2")
	r.use(keyed(), func(s persistence.Store) {
		_, _, err := s.Load(t.Context(), 2, []byte("Key"))
		r.wantError(err, true, `the row "%4bey" of the table T_c: it has format 2, and this release reads up to 1`)
	})
	r.exec("UPDATE T_c SET DATA = x'67667202'")
	r.use(keyed(), func(s persistence.Store) { r.wantError(r.put(s, "a", "b"), false, "it has format 2") })
}

func TestInfinispansTableIsLeftAlone(t *testing.T) {
	r := newRig(t, "CREATE TABLE T_c (ID VARCHAR(255) PRIMARY KEY, DATA BINARY, TS BIGINT, S INT); INSERT INTO T_c VALUES ('k', x'9801068a01', -1, 3)")
	r.use(keyed("string-keyed-table.drop-on-exit=true"), func(s persistence.Store) {
		r.wantError(r.put(s, "k", "v"), false, "if Infinispan did, choose another prefix")
		r.wantError(s.Clear(t.Context(), nil), false, "gridform did not write it")
	})
	r.want("SELECT group_concat(hex(DATA)) FROM T_c", "9801068A01")
}

func TestTheTablesLife(t *testing.T) {
	r := newRig(t, "")
	const tables = "SELECT group_concat(name) FROM sqlite_schema WHERE type = 'table'"
	r.cache = "my-cache"
	for _, setting := range []string{"string-keyed-table.create-on-start=false", "read-only=true"} {
		r.use(keyed(setting), func(s persistence.Store) {
			r.wantError(s.(persistence.Pinger).Ping(t.Context()), false, "the table T_my_cache does not exist")
		})
	}
	r.use(keyed("string-keyed-table.drop-on-exit=true"), func(s persistence.Store) {
		r.want(tables, "") // until it is first used
		r.check(r.put(s, "k", "v"))
		r.want("SELECT group_concat(name) FROM pragma_table_info('T_my_cache')", "ID,DATA,TS,S")
		r.exec("DROP TABLE T_my_cache")
		r.wantError(r.put(s, "k", "v"), false, "no such table")
		r.check(r.put(s, "k", "v"))
		r.want(tables, "T_my_cache")
	})
	r.want(tables, "")
}

func TestRowsAreFiledAnewWhenTheSegmentsChange(t *testing.T) {
	r := newRig(t, "")
	const entries = 25
	for i, setting := range []string{"segmented=true", "segmented=false", "segmented=true", "read-only=true", "segmented=true"} {
		r.segments = []int{4, 4, 4, 7, 7}[i]
		r.use(keyed(setting, "string-keyed-table.fetch-size=10"), func(s persistence.Store) {
			want := 0
			for n := range entries * min(i+1, 2) {
				if key := fmt.Sprint(n); i < 2 {
					r.check(r.put(s, key, "v"))
				}
				if r.config(nil).SegmentOf(fmt.Append(nil, n)) == 1 {
					want++
				}
			}
			if got, err := s.(persistence.Counter).Count(t.Context(), []int{1}, time.Now()); got != want || err != nil {
				t.Errorf("in round %d the segment has %d entries, want %d: %v", i, got, want, err)
			}
		})
	}
}

func TestFetchSizeBoundsWhatIsReadAhead(t *testing.T) {
	r := newRig(t, "")
	r.use(keyed("string-keyed-table.fetch-size=3"), func(s persistence.Store) {
		for _, key := range strings.Split("abcdefg", "") {
			r.check(r.put(s, key, "v"))
		}
		var got []byte
		for e, err := range s.Scan(t.Context(), nil) {
			r.check(err)
			r.check(s.Clear(t.Context(), nil))
			got = append(got, e.Key...)
		}
		if string(got) != "abc" {
			t.Errorf("got %s", got)
		}
	})
}

func FuzzRecord(f *testing.F) {
	f.Add(encodeRecord(&persistence.Entry{Key: []byte("k"), Value: []byte("v"), Lifespan: -1}))
	f.Fuzz(func(t *testing.T, data []byte) {
		if id := idOf(data); len(id) > maxID || id == claimID || id != strings.ToLower(id) || strings.ContainsAny(id, " \x00") {
			t.Errorf("the id is %q", id)
		}
		e, err := decodeRecord(data)
		if err != nil {
			return
		}
		padded := append(encodeRecord(&e), bytes.Repeat([]byte{0}, 5)...)
		if again, err := decodeRecord(padded); err != nil || !reflect.DeepEqual(again, e) {
			t.Errorf("%+v comes back as %+v, %v", e, again, err)
		}
	})
}
