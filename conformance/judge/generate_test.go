//go:build conformance

package judge

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// generator writes template hierarchies in XML. It knows the language apart
// from package schema, and none of the rules, so about half of its files break one.
type generator struct {
	*rand.Rand
	// density is the chance that a part is written. It differs by file, so
	// that long chains are valid sometimes, and short ones crowded.
	density float64
}

func (g generator) chance(p float64) bool { return g.Float64() < p }

// pick takes one of "a|b|c".
func (g generator) pick(choices string) string {
	all := strings.Split(choices, "|")
	return all[g.IntN(len(all))]
}

// attrs writes each "name=a|b|c" sometimes. With ! before it, it nearly always
// does, and with ?, seldom.
func (g generator) attrs(specs ...string) string {
	var b strings.Builder
	for _, spec := range specs {
		name, choices, _ := strings.Cut(strings.TrimLeft(spec, "!?"), "=")
		if p, marked := map[byte]float64{'!': 0.99, '?': 0.06}[spec[0]]; marked && g.chance(p) || !marked && g.chance(0.35) {
			fmt.Fprintf(&b, " %s=%q", name, g.pick(choices))
		}
	}
	return b.String()
}

func tag(name, attrs string, children ...string) string {
	return "<" + name + attrs + ">" + strings.Join(children, "") + "</" + name + ">\n"
}

func (g generator) maybe(p float64, text string) string {
	if g.chance(p) {
		return text
	}
	return ""
}

func hierarchy(seed uint64) string {
	g := generator{Rand: rand.New(rand.NewPCG(seed, 0))}
	count := 1 + g.IntN(4)
	if g.chance(0.15) {
		count = 5 + g.IntN(12)
	}
	g.density = (0.15 + 0.75*g.Float64()) / float64(1+count/2)
	const types = "local|replicated|distributed|distributed|invalidation"
	kind, caches := g.pick(types), make([]string, count)
	for i := range caches {
		if g.chance(0.15) {
			kind = g.pick(types)
		}
		attrs := fmt.Sprintf(` name="c%d"`, i)
		switch {
		case g.chance(0.005): // a cycle, perhaps, or a name that nothing has
			attrs += fmt.Sprintf(` configuration="c%d"`, i+g.IntN(2))
		case i > 0 && g.chance(0.8):
			attrs += fmt.Sprintf(` configuration="c%d"`, i-1)
		case i > 0 && g.chance(0.7):
			attrs += fmt.Sprintf(` configuration="c%d"`, g.IntN(i))
		}
		if i == count-1 { // an heir would claim the same aliases, which only a running manager refuses
			attrs += g.attrs("aliases=a|a b")
		}
		caches[i] = g.cache(kind, g.maybe(0.6, "-configuration"), attrs)
	}
	g.Shuffle(count, func(i, j int) { caches[i], caches[j] = caches[j], caches[i] })
	security := tag("security", "", tag("authorization", "", g.maybe(0.3, `<roles><role name="reader" permissions="READ LISTEN"/></roles>`)))
	return tag("infinispan", ` xmlns="urn:infinispan:config:16.0"`, tag("cache-container", "", security, strings.Join(caches, "")))
}

const boolean = "=true|false"

func (g generator) cache(kind, suffix, attrs string) string {
	attrs += g.attrs("statistics"+boolean, "?simple-cache=true|false|false", "?unreliable-return-values"+boolean)
	parts := []string{
		g.encoding(), g.indexing(), g.persistence(kind != "local"),
		tag("expiration", g.attrs("lifespan=-1|0|90000|2m|1.5h|1d", "max-idle=-1|0|500ms|10s|2m", "interval=-1|0|5s", "?touch=SYNC|ASYNC")),
		tag("memory", g.attrs("max-count=-1|0|100|5000000000", "?max-size=-1|1000|1.5GB|400 MiB", "storage=HEAP|HEAP|OFF_HEAP",
			"when-full=NONE|MANUAL|REMOVE|REMOVE|EXCEPTION")),
		tag("memory", g.attrs("!max-size=2KB|1.1GB|3TiB")) + tag("encoding", g.attrs("!media-type=text/plain|application/x-protostream|application/x-java-object")),
		tag("locking", g.attrs("isolation=NONE|READ_UNCOMMITTED|READ_COMMITTED|REPEATABLE_READ|SERIALIZABLE", "striping"+boolean,
			"acquire-timeout=0|3s", "concurrency-level=1|500")),
		tag("transaction", g.attrs("!mode=NONE|BATCH|NON_XA|NON_DURABLE_XA|FULL_XA", "locking=OPTIMISTIC|PESSIMISTIC", "auto-commit"+boolean,
			"stop-timeout=-1|5s", "?complete-timeout=-1|0|2m", "?reaper-interval=-1|0|7s", "recovery-cache=r", "notifications"+boolean)),
		tag("query", g.attrs("default-max-results=10|500", "hit-count-accuracy=50")),
		tag("tracing", g.attrs("enabled"+boolean, "categories=cluster|container x-site|persistence|cluster persistence|security")),
		tag("security", "", tag("authorization", g.attrs("enabled"+boolean, "roles=admin|admin monitor|observer|reader"))),
	}
	if g.chance(0.5) { // each element is written once
		parts[5] = ""
	} else {
		parts[0], parts[4] = "", ""
	}
	if kind != "local" || g.chance(0.1) {
		parts = append(parts, g.backups(), tag("backup-for", g.attrs("!remote-cache=x", "!remote-site=LON")),
			tag("partition-handling", g.attrs("when-split=DENY_READ_WRITES|ALLOW_READS|ALLOW_READ_WRITES", "merge-policy=NONE|PREFERRED_ALWAYS|REMOVE_ALL")))
	}
	if kind != "local" {
		attrs += g.attrs("?mode=SYNC|ASYNC|ASYNC", "?remote-timeout=1s|20000|20000|5m")
	}
	if kind == "replicated" || kind == "distributed" {
		attrs += g.attrs("segments=1|20|1024")
		parts = append(parts, tag("state-transfer", g.attrs("enabled"+boolean, "timeout=10s|1m|1h", "chunk-size=1|100", "await-initial-transfer"+boolean)))
	}
	if kind == "distributed" {
		attrs += g.attrs("owners=1|2|3|5", "capacity-factor=0|0.5|2", "?l1-lifespan=-1|0|10m", "?l1-cleanup-interval=30s")
		parts = append(parts, tag("groups", g.attrs("enabled"+boolean), g.maybe(0.3, `<grouper class="example.`+g.pick("A|B")+`"/>`)))
	}
	g.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
	for i := range parts {
		parts[i] = g.maybe(g.density, parts[i])
	}
	return tag(kind+"-cache"+suffix, attrs, parts...)
}

func (g generator) encoding() string {
	const mediaType = "!media-type=text/plain|text/plain; charset=UTF-8|application/json|application/x-protostream|application/x-java-object|application/unknown|application/x-java-object;type=ByteArray|text/plain;type=java.lang.String"
	if g.chance(0.4) {
		return tag("encoding", g.attrs(mediaType))
	}
	return tag("encoding", "", g.maybe(0.7, tag("key", g.attrs(mediaType))), g.maybe(0.7, tag("value", g.attrs(mediaType))))
}

func (g generator) indexing() string {
	return tag("indexing", g.attrs("?enabled"+boolean, "storage=filesystem|local-heap", "startup-mode=purge|none", "path=i"),
		g.maybe(0.3, tag("index-reader", g.attrs("refresh-interval=1000"))),
		g.maybe(0.3, tag("index-writer", g.attrs("commit-interval=2000", "queue-count=2"), g.maybe(0.5, tag("index-merge", g.attrs("factor=3", "max-size=9"))))),
		g.maybe(0.9, tag("indexed-entities", "", "<indexed-entity>"+g.pick("a.A|a.B")+"</indexed-entity>", g.maybe(0.3, "<indexed-entity>a.C</indexed-entity>"))))
}

func (g generator) backups() string {
	backup := func(sites string) string {
		return tag("backup", ` site="`+g.pick(sites)+`"`+g.attrs("strategy=SYNC|SYNC|ASYNC", "failure-policy=IGNORE|WARN|IGNORE|WARN|FAIL|CUSTOM",
			"?failure-policy-class=example.Policy", "timeout=5s", "?two-phase-commit"+boolean),
			g.maybe(0.3, tag("take-offline", g.attrs("after-failures=3", "min-wait=1m"))),
			g.maybe(0.3, tag("state-transfer", g.attrs("?chunk-size=0|64", "?timeout=0|1m", "max-retries=3", "?wait-time=0|5s", "mode=MANUAL|AUTO"))))
	}
	return tag("backups", g.attrs("?max-cleanup-delay=0|10s|10s", "tombstone-map-size=100"), g.maybe(0.8, backup("NYC|LON")), g.maybe(0.3, backup("SFO")))
}

func (g generator) persistence(clustered bool) string {
	stores := []string{
		g.maybe(0.6, g.store(clustered, "file-store", g.attrs("path=p", "open-files-limit=10", "?compaction-threshold=0|0.25|1|1.5"),
			g.maybe(0.3, tag("data", g.attrs("path=d", "max-file-size=1000", "sync-writes"+boolean))),
			g.maybe(0.3, tag("index", g.attrs("path=i", "?max-node-size=0|64|40000", "?min-node-size=-1|128"))))),
		g.maybe(0.3, g.store(clustered, "remote-store", ` xmlns="urn:infinispan:config:store:remote:16.0"`+g.attrs("cache=r", "socket-timeout=500"),
			`<remote-server host="127.0.0.1"/>`, g.maybe(0.3, `<remote-server host="127.0.0.2" port="1"/>`),
			g.maybe(0.3, tag("connection-pool", g.attrs("max-active=4", "exhausted-action=WAIT"))))),
		g.maybe(0.15, g.store(clustered, "store", ` class="example.Store"`)),
	}
	g.Shuffle(len(stores), func(i, j int) { stores[i], stores[j] = stores[j], stores[i] })
	return tag("persistence", g.attrs("passivation=true|false|false", "connection-attempts=3", "availability-interval=5s"), stores...)
}

func (g generator) store(clustered bool, name, attrs string, children ...string) string {
	attrs += g.attrs("preload"+boolean, "?purge=true", "?read-only=true", "?transactional=true", "segmented"+boolean)
	if clustered || g.chance(0.1) {
		attrs += g.attrs("shared" + boolean)
	}
	children = append(children,
		g.maybe(0.2, tag("write-behind", g.attrs("modification-queue-size=10", "fail-silently"+boolean))),
		g.maybe(0.3, `<property name="`+g.pick("a|b.c|camelCase")+`">`+g.pick("1|two words|${unset:fallback}")+`</property>`),
		g.maybe(0.2, `<property name="z">last</property>`))
	return tag(name, attrs, children...)
}
