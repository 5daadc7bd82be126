package templates

import (
	"fmt"
	"testing"
)

func TestPlan(t *testing.T) {
	cache := func(attrs, body string) string {
		return `<distributed-cache name="c" ` + attrs + `>` + body + `</distributed-cache>`
	}
	heirOf := func(body string) string {
		return `<local-cache-configuration name="t">` + body + `</local-cache-configuration>` + cache(`configuration="t"`, "")
	}
	const text = `<encoding media-type="text/plain"/>`
	pool := func(password string) string {
		return cache("", `<persistence><table-jdbc-store><connection-pool password="`+password+`"/></table-jdbc-store></persistence>`)
	}
	for _, c := range []struct{ before, after, want string }{
		{cache("", text+`<memory max-size="2GB"/>`),
			cache(`owners="2"`, `<memory max-size="2000000000" when-full="REMOVE"/><encoding><key media-type="text/plain"/><value media-type="text/plain"/></encoding>`), "[]"},
		{heirOf(`<expiration lifespan="5s"/>`), cache("", `<expiration lifespan="5000"/>`), "[]"},
		{heirOf(`<expiration lifespan="5s"/>`), heirOf(""), "[{c live [expiration.lifespan from 5000 to -1]}]"},
		{cache("", ""), cache("", `<memory max-count="5"/>`), "[{c live [memory.max-count from -1 to 5]}]"},
		{cache("", text+`<memory max-size="1KB"/>`), cache("", text+`<memory max-count="5"/>`),
			"[{c live [memory.max-count from -1 to 5 memory.max-size from 1000 to nothing]}]"},
		{cache("", ""), cache(`owners="3" statistics="true"`, ""), "[{c rebalance [statistics from false to true owners from 2 to 3]}]"},
		{cache("", ""), cache(`segments="8"`, ""), "[{c recreate [segments from 256 to 8]}]"},
		{cache("", ""), `<local-cache name="c"/>`, "[{c recreate [type from distributed-cache to local-cache]}]"},
		{cache("", ""), `<local-cache name="b"/><local-cache-configuration name="c"/>`, "[{b create []} {c remove []}]"},
		{pool("a"), pool("b"), "[{c recreate [persistence.table-jdbc-store.connection-pool.password from *** to ***]}]"},
		{"", `<server><socket-bindings port-offset="1"/></server>`, "[{ restart [server.socket-bindings.port-offset from 0 to 1]}]"},
	} {
		if got := fmt.Sprint(Plan(mustResolve(t, c.before), mustResolve(t, c.after))); got != c.want {
			t.Errorf("%s\n%s\n got %s\nwant %s", c.before, c.after, got, c.want)
		}
	}
}

func TestAddingAStoreIsLiveAndRemovingItIsNot(t *testing.T) {
	without, with := mustResolve(t, `<local-cache name="c"/>`), mustResolve(t, `<local-cache name="c"><persistence><file-store/></persistence></local-cache>`)
	if add, remove := Plan(without, with), Plan(with, without); len(add) != 1 || add[0].Action != Live || len(remove) != 1 || remove[0].Action != Recreate {
		t.Errorf("adding is %v, and removing %v", add, remove)
	}
}
