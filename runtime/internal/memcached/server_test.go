package memcached

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/alloctest"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

// present returns those of some keys that have entries.
func (r rig) present(keys string) string {
	var found []string
	for key := range strings.FieldsSeq(keys) {
		if strings.HasPrefix(r.say("get "+key), "VALUE") {
			found = append(found, key)
		}
	}
	return strings.Join(found, " ")
}

func TestExpiry(t *testing.T) {
	clustertest.Run(t, func(c *clustertest.Cluster) {
		r := connect(c.T, c.Start(1, `<local-cache name="c"><expiration lifespan="7s"/></local-cache>`)[0].Node)
		for key, expiry := range map[string]int64{"default": 0, "relative": 3, "absolute": time.Now().Unix() + 5, "month": 2592000, "counted": 3, "grown": 3, "touched": 3} {
			r.want(fmt.Sprintf("set %s 0 %d 1|1", key, expiry), "STORED")
		}
		c.Pass(2 * time.Second)
		r.want("incr counted 1|append grown 0 0 1|x|touch touched 7", "2|STORED|TOUCHED")
		for _, want := range []string{
			"relative counted grown absolute default touched month", "absolute default touched month", "default touched month", "touched month", "month",
		} {
			if got := r.present("relative counted grown absolute default touched month"); got != want {
				t.Errorf("the entries are %s, want %s", got, want)
			}
			c.Pass(1900 * time.Millisecond)
		}
	})
}

func TestDelayedFlushEmptiesTheCluster(t *testing.T) {
	clustertest.Run(t, func(c *clustertest.Cluster) {
		nodes := c.Start(2, `<replicated-cache name="c"/>`)
		r, other := connect(c.T, nodes[0].Node), connect(c.T, nodes[1].Node)
		r.want("set before 0 0 1|v|flush_all 1|flush_all 3|set during 0 0 1|v", "STORED|OK|OK|STORED")
		for _, want := range []string{"before during", ""} {
			c.Pass(2 * time.Second)
			if got := other.present("before during"); got != want {
				t.Errorf("the entries are %q, want %q", got, want)
			}
		}
		r.want("flush_all 1|flush_all|set after 0 0 1|v", "OK|OK|STORED")
		c.Pass(2 * time.Second)
		other.want("get after|flush_all 1000", "VALUE after 0 1|v|END|OK") // Close must not wait for this one
	})
}

func TestCompoundCommandsAreAtomicAcrossTheCluster(t *testing.T) {
	for _, kind := range []string{"distributed", "replicated"} {
		clustertest.Run(t, func(c *clustertest.Cluster) {
			nodes := c.Start(3, `<`+kind+`-cache name="c"/>`)
			r := connect(c.T, nodes[0].Node)
			r.want("set n 5 0 1|0|set s 6 0 0|", "STORED|STORED")
			var clients sync.WaitGroup
			for _, n := range append(nodes, nodes...) {
				r := connect(c.T, n.Node)
				clients.Go(func() {
					r.want(strings.Repeat("incr n 3 noreply|append s 0 0 1 noreply|x|touch n 100 noreply|", 20)+"verbosity 0", "OK")
				})
			}
			clients.Wait()
			for _, n := range nodes {
				connect(c.T, n.Node).want("get n s", "VALUE n 5 3|360|VALUE s 6 120|"+strings.Repeat("x", 120)+"|END")
			}
		})
	}
}

func TestClientsOfAllNodesMakeOneCache(t *testing.T) {
	clustertest.Run(t, func(c *clustertest.Cluster) {
		nodes := c.Start(3, `<local-cache name="other"/>`)
		before := nodes[0].View().State.Revision().Number
		var clients sync.WaitGroup
		for _, n := range nodes {
			r := connect(c.T, n.Node)
			clients.Go(func() { r.want("set "+n.Label+" 0 0 1|v", "STORED") })
		}
		clients.Wait()
		got, view := connect(c.T, nodes[0].Node).present("n1 n2 n3"), nodes[0].View()
		if got != "n1 n2 n3" || view.State.Revision().Number != before+1 || view.Config.Definition("c").Type != schema.Replicated {
			t.Errorf("the keys are %s at revision %d, after %d", got, view.State.Revision().Number, before)
		}
	})
}

func TestHowTheCacheIsMade(t *testing.T) {
	const bounded = `><encoding media-type="text/plain"/><memory max-count="9"/>`
	for content, want := range map[string]string{
		`<local-cache name="other"/>`: "local-cache -1 application/octet-stream",
		`<local-cache-configuration name="c*"` + bounded + `</local-cache-configuration>`:                                                 "local-cache 9 text/plain",
		`<cache-container default-cache="d"><distributed-cache name="d" aliases="e"` + bounded + `</distributed-cache></cache-container>`: "distributed-cache 9 application/octet-stream",
	} {
		r := serve(t, content)
		r.want("set k 0 0 1|v", "STORED")
		def := r.node.View().Config.Definition("c")
		if got := fmt.Sprint(def.Type, " ", schema.MaxCount.In(def), " ", schema.ValueMediaType.In(def)); got != want {
			t.Errorf("%s makes %s, want %s", content, got, want)
		}
		check(t, r.node.Remove(t.Context(), node.Request{Source: raftmeta.FromGo}, "c"))
		r.want("get k", "END")
	}
	serve(t, `<local-cache-configuration name="c"/>`).want("get k", `SERVER_ERROR no such cache: "c" is a template`)
}

func TestValuesAreConverted(t *testing.T) {
	r := serve(t, `<local-cache name="c"><encoding media-type="application/x-protostream"/></local-cache>`)
	r.opts.Encoding = encoding.MediaType{Base: encoding.Text}
	r.want("set k 0 0 1|4|append k 0 0 1|1|incr k 1|gat 0 k", "STORED|STORED|42|VALUE k 0 2|42|END")
	r.opts.Encoding = encoding.MediaType{Base: encoding.JSON}
	if got := r.say("set k 0 0 6|{|END|get k"); !strings.HasPrefix(got, "CLIENT_ERROR cannot convert") || strings.Count(got, "\nEND") != 1 || !strings.Contains(got, `"42"`) {
		t.Errorf("bad JSON, and then a get: %q", got)
	}
}

func gets() map[string]string {
	return map[string]string{"text": lines("gets k absent"), "binary": request(0x0c, 0, "", "k", "") + request(0x09, 0, "", "absent", "")}
}

func TestGetsAllocateNothingAndShareAWrite(t *testing.T) {
	r := serve(t, "<local-cache name='c'><encoding media-type='text/plain'/></local-cache>")
	r.want("set k 0 0 5|value", "STORED")
	for protocol, get := range gets() {
		if client := r.talk(strings.Repeat(get, 20)); client.Writes != 1 || strings.Count(client.String(), "value") != 20 {
			t.Errorf("%s: %d writes of %q", protocol, client.Writes, client)
		}
		// What a connection allocates for its buffers does not grow with its requests.
		many := strings.Repeat(get, 2000)
		if allocs := alloctest.PerRun(3, func() { r.talk(many) }); allocs > 100 {
			t.Errorf("%s: 4,000 gets allocate %v times", protocol, allocs)
		}
	}
}

func BenchmarkPipelined(b *testing.B) {
	value := strings.Repeat("v", 100)
	for name, command := range map[string]string{
		"text/get": lines("get k"), "text/set": lines("set k 0 0 100|" + value),
		"binary/get": request(0, 0, "", "k", ""), "binary/set": request(1, 0, u64(0), "k", value),
	} {
		b.Run(name, func(b *testing.B) {
			const batch = 1000
			r, input := serve(b, plain), strings.Repeat(command, batch)
			r.want("set k 0 0 100|"+value, "STORED")
			for b.Loop() {
				r.talk(input)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*batch), "ns/command")
		})
	}
}
