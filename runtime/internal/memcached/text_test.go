package memcached

import (
	"fmt"
	"strings"
	"testing"
)

// textScripts are what a client says to an empty cache, and what it is told.
func textScripts() [][2]string {
	longest, large := strings.Repeat("k", maxKey), strings.Repeat("v", limit)
	return [][2]string{
		{"get k|set k 4294967295 0 2|ab|get k absent k", "END|STORED|VALUE k 4294967295 2|ab|VALUE k 4294967295 2|ab|END"},
		{"set k 0 0 0||set j 0 0 4|a|b|get  k   j ", "STORED|STORED|VALUE k 0 0||VALUE j 0 4|a|b|END"},
		{"set k 0 0 1\nv|get k\nquit|get k", "STORED|VALUE k 0 1|v|END"},
		{"replace k 0 0 1|a|add k 1 0 1|b|add k 2 0 1|c|get k|replace k 3 0 1|d|get k", "NOT_STORED|STORED|NOT_STORED|VALUE k 1 1|b|END|STORED|VALUE k 3 1|d|END"},
		{"append k 0 0 1|a|prepend k 0 0 1|a|set k 7 0 1|b|append k 1 -1 1|c|prepend k 2 0 1|a|get k", "NOT_STORED|NOT_STORED|STORED|STORED|STORED|VALUE k 7 3|abc|END"},
		{"cas k 0 0 1 1|a|set k 0 0 1|b|cas k 0 0 1 0|c|get k", "NOT_FOUND|STORED|EXISTS|VALUE k 0 1|b|END"},
		{"delete k|set k 0 0 1|v|delete k 5|delete k 0|get k", "NOT_FOUND|STORED|" + badLine + ".  Usage: delete <key> [noreply]|DELETED|END"},
		{"incr k 1|set k 9 0 2|99|incr k 1|decr k 91|get k|decr k 10", "NOT_FOUND|STORED|100|9|VALUE k 9 1|9|END|0"},
		{"set k 0 0 20|18446744073709551615|incr k 2|incr k 18446744073709551616|incr k -1", "STORED|1" + strings.Repeat("|CLIENT_ERROR invalid numeric delta argument", 2)},
		{"set k 0 0 2|1x|incr k 1|set k 0 0 0||decr k 1", strings.Repeat("|STORED|CLIENT_ERROR "+errNotNumber.Error(), 2)[1:]},
		{"touch k 1|gat 1 k|set k 5 0 1|v|touch k 100|gat -1 j k|get k", "NOT_FOUND|END|STORED|TOUCHED|VALUE k 5 1|v|END|END"},
		{"set k 0 0 1|v|add k 0 -1 1|w|set k 0 -1 1|w|get k|add k 0 2592001 1|w|replace k 0 -1 1|w|get k", "STORED|NOT_STORED|STORED|END|STORED|NOT_STORED|END"},
		{"set k 0 0 1|v|flush_all|get k|flush_all x|verbosity 1|version", "STORED|OK|END|" + badExpiry + "|OK|VERSION " + version},
		{
			"flush_all noreply|set k 0 0 1 noreply|1|add k 0 0 1 noreply|2|append k 0 0 1 noreply|0|incr k 5 noreply|incr k x noreply|" +
				"touch k 0 noreply|delete j noreply|cas k 0 0 1 0 noreply|3|verbosity 1 noreply|verbosity noreply|get k",
			"VALUE k 0 2|15|END",
		},
		{"set noreply 0 0 1|v|delete noreply", "STORED|DELETED"},
		{"nonsense||get|gat|set k|incr k|verbosity|stats nonsense|GET k", strings.Repeat("ERROR|", 8) + "ERROR"},
		{"touch k x|gat x k|set k 0 0 -1|set k 0 0 1|abc", badExpiry + "|" + badExpiry + "|" + badLine + "|CLIENT_ERROR bad data chunk|ERROR"},
		{"set " + longest + " 0 0 1|v|get k " + longest + "k|delete " + longest, "STORED|" + badLine + "|DELETED"},
		// A value that is refused is not read as commands, and the entry stays.
		{"set k 0 0 1|v|set k 4294967296 0 9|flush_all|set k" + longest + " 0 0 9|flush_all|ms k 9|flush_all|get k", "STORED|" + badLine + "|" + badLine + "|ERROR|VALUE k 0 1|v|END"},
		{"set k 0 0 1|v|set k 0 0 2000|" + large + "|get k", "STORED|SERVER_ERROR object too large for cache|VALUE k 0 1|v|END"},
		{"set k 0 0 99999999999|flush_all", "SERVER_ERROR object too large for cache"},
		{"get " + large + "|get k", "CLIENT_ERROR a line may have 2000 bytes"},
		{"get / HTTP/1.1||set k 0 0 1|v", "CLIENT_ERROR this is an HTTP request"},
		{"get HTTP/1.1|get k HTTP/1.1", "END|END"},
	}
}

func TestTextAtEverySplit(t *testing.T) {
	r := serve(t, plain)
	for _, script := range textScripts() {
		r.wantAtEverySplit(lines(script[0]), func(got string) string {
			if want := lines(script[1]); got != want {
				return fmt.Sprintf(" got %q\nwant %q", got, want)
			}
			return ""
		})
	}
}

func TestCASNeedsTheLatestVersion(t *testing.T) {
	r := serve(t, plain)
	r.want("set k 0 0 1|1", "STORED")
	for _, change := range []string{"set k 0 0 1|1", "incr k 0", "append k 0 0 0|", "delete k|add k 0 0 1|1"} {
		stale := r.versionOf("gets k")
		r.say(change)
		r.want("cas k 0 0 1 "+stale+"|2", "EXISTS")
	}
	for _, read := range []string{"gets k", "gats 100 k"} {
		r.want("cas k 3 0 1 "+r.versionOf(read)+"|2|get k", "STORED|VALUE k 3 1|2|END")
	}
}

func TestAppendStopsAtTheLimit(t *testing.T) {
	half := " k 0 0 1001|" + strings.Repeat("v", 1001)
	serve(t, plain).want("set"+half+"|append"+half+"|get k", "STORED|SERVER_ERROR object too large for cache|VALUE k 0"+half[6:]+"|END")
}

func TestStats(t *testing.T) {
	r := serve(t, `<local-cache name="c"><encoding media-type="text/plain"/><memory max-size="1MB"/></local-cache>`)
	r.say("set a 0 0 1|1|set b 0 0 1|1|add b 0 0 1|1|get a b c|incr a 1|decr c 1|touch a 0|delete b|delete b|cas a 0 0 1 0|1|cas c 0 0 1 0|1")
	got := r.say("get a|stats|stats reset|stats")
	before, after, _ := strings.Cut(got, "END\r\nRESET\r\n")
	for text, figures := range map[string]string{
		before: "cmd_get 4,get_hits 3,get_misses 1,cmd_set 5,total_items 2,curr_items 1,incr_hits 1,incr_misses 0,decr_misses 1,touch_hits 1,delete_hits 1," +
			"delete_misses 1,cas_badval 1,cas_misses 1,cas_hits 0,curr_connections 1,total_connections 2,limit_maxbytes 1000000",
		after: "cmd_get 0,cmd_set 0,curr_items 1",
	} {
		for figure := range strings.SplitSeq(figures, ",") {
			if !strings.Contains(text, lines("STAT "+figure)) {
				t.Errorf("no %s in\n%s", figure, text)
			}
		}
	}
}
