package jdbc

import (
	"fmt"
	"log/slog"
	"os"
	"strings"
	"testing"

	"github.com/gridform/gridform/persistence"
)

// A release that named a table or a row in another way would not find it.
func TestFormat1OfNames(t *testing.T) {
	for key, want := range map[string]string{
		"az09-_.:/@":            "az09-_.:/@",
		"A é#%":                 "%41%20%c3%a9%23%25",
		strings.Repeat("k", 53): strings.Repeat("k", 53),
		strings.Repeat("k", 54): "#mpg7r4pyvcj6trgky3wqcpbyhejbeloqkmwzi2654iwtip6v2w2a",
		"":                      "#4oymiquy7qobjgx36tejs35zeqt24qpemsnzgtfeswmrw6csxbkq",
	} {
		if got := idOf([]byte(key)); got != want {
			t.Errorf("the id of %q is %s, want %s", key, got, want)
		}
	}
	for cache, want := range map[string]string{
		"my books":              "[s.T_my_books s.T_my_books_kzokabzb2yexjgt7]",
		"é":                     "[s.T___2x3575e4sduqxp34]",
		strings.Repeat("c", 62): "[s.T_" + strings.Repeat("c", 44) + "_rje7jfduuolclm4b]",
	} {
		if got, err := tableNames("s.T", cache); fmt.Sprint(got) != want {
			t.Errorf("the tables of %q are %v, %v; want %s", cache, got, err, want)
		}
	}
}

func TestATableOfANewerFormatIsLeftAlone(t *testing.T) {
	r := withFixture(t)
	r.exec("UPDATE T_c SET DATA = x'67667202'")
	r.use(keyed("string-keyed-table.drop-on-exit=true"), func(s persistence.Store) {
		const refusal = "it has format 2, and this release reads up to 1"
		r.wantError(r.put(s, "Key", "other"), false, refusal)
		r.wantError(s.Clear(t.Context(), nil), false, refusal)
	})
	r.want("SELECT group_concat(hex(DATA)) FROM T_c", "67667202,67667202")
}

func TestFormat1OfTheDirectory(t *testing.T) {
	script, err := os.ReadFile("testdata/format1-directory.sql")
	if err != nil {
		t.Fatal(err)
	}
	r := newRig(t, string(script))
	d, err := r.Directory(Discovery{URL: fileURL, Cluster: "Blue", Dir: r.dir, Log: slog.New(slog.DiscardHandler)})
	r.check(err)
	defer d.Close()
	const self = "127.0.0.2:7800"
	meet := func(want string) {
		t.Helper()
		if live, stale, err := d.Meet(t.Context(), self); fmt.Sprint(live, stale) != want || err != nil {
			t.Errorf("it meets %v and %v, %v; want %s", live, stale, err, want)
		}
	}
	meet("[127.0.0.2:7800] [127.0.0.3:7800]")

	r.exec("UPDATE gridform_ping SET version = 2")
	meet("[127.0.0.2:7800] []") // a newer node that has stopped holds nobody up
	r.exec("UPDATE gridform_ping SET heard = unixepoch()")
	_, _, err = d.Meet(t.Context(), self)
	r.wantError(err, false, "has format 2, and this release reads up to 1")
	r.want("SELECT group_concat(version) FROM (SELECT * FROM gridform_ping ORDER BY address)", "1,2")
}
