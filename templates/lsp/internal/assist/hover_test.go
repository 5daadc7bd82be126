package assist

import (
	"strings"
	"testing"

	protocol "github.com/tliron/glsp/protocol_3_16"
)

func TestHover(t *testing.T) {
	const base = `<cache-container><local-cache-configuration name="base"><expiration lifespan="5s" max-idle="1s"/></local-cache-configuration>` + "\n"
	// A text with a minus must not be shown. With no text, nothing may be.
	for _, tc := range [][]string{
		{base + `<local-cache name="a" configuration="base"><expiration life‸span="1m"`,
			"Default: `-1`\n", "Effective: `1m` (60000 ms), set at `untitled:c:2`", "Overrides: `5s` (5000 ms), from `base` at `untitled:c:1`", "**live**"},
		{base + `<local-cache name="a" configuration="base"><expiration max-idle‸`, "Effective: `1s` (1000 ms), from `base`"},
		{base + `<local-cache name="${n:a}" configuration="base"><exp‸iration/>`, "`lifespan`: `5s` (5000 ms), from `base`", "`touch`: `SYNC`, by default"},
		{base + `<local-cache name="a" configuration="ba‸se"/>`, "`base`", "`expiration.lifespan`: `5s`"},
		{`<local-‸cache configuration="org.infinispan.LOCAL"/>`, "Inherits from `org.infinispan.LOCAL`", "`statistics`: `true`, from `org.infinispan.LOCAL`"},
		{`<distributed-cache own‸ers="3"/>`, "**rebalance**"},
		{`<local-cache><encoding media-‸type="TEXT/plain"/>`, "Effective: `text/plain`", "**recreate**"},
		{`<local-cache><memory max-count="${si‸ze}"/>`, "Effective: `7`"},
		{`<local-cache><memory max-count="${oth‸er}"/>`, "Effective: not known"},
		{`<local-cache><memory max-count="1" when-full‸`, "`REMOVE`, implied by other settings"},
		{`<cache-container><transport clus‸ter="a"/>`, "**restart**", "Effective: `a`, set at"},
		{`<cache-container><jmx dom‸ain="a"/>`, "Has no effect", "-Change"},
		{`<local-cache><evic‸tion size="1"/>`, "Removed in schema 10.0; use memory"},
		{`<local-cache><persistence><string-keyed-jdbc-store><connection-pool pass‸word="hunter2"/>`, "`***`", "-hunter2"},
		{`<local-cache><persistence><string-keyed-jdbc-store><connection‸-pool password="hunter2" connection-url="a://u:hunter2@h"/>`, "`***`", "-hunter2"},
		{`<local-cache><persistence><store><prop‸erty name="secret">hunter2</property>`, "`***`", "-hunter2"},
		{"<local-cache na‸me='`[a](b)'/>", "`` `[a](b) ``"},
		{`<local-cache own‸rs="1"/>`},
		{`{"caches": {"or‸ders": {"local-cache": {"statistics": true`, "**local-cache** `orders`", "`statistics`: `true`"},
		{`{"caches": {"orders": {"local‸-cache": {"statistics": true`, "**local-cache** `orders`"},
		{`{"cac‸hes": {`, "`replicated-cache`"},
		{"localCache:\n  memory:\n    maxCount‸\n", "**memory.max-count**", "`-1`, by default"},
		{"a:\n  localCache: &a\n    memory: {maxCount: 5}\nb:\n  local‸Cache:\n    <<: *a\n", "`memory.max-count`: `5`, set at `untitled:c:3`"},
		{"apiVersion: infinispan.org/v2alpha1\nkind: Cache\nspec:\n  template: |\n    <distributed-cache own‸ers=\"3\"/>\n", "Effective: `3`, set at `untitled:c:5`"},
	} {
		got := ""
		if h := Hover(open("", tc[0])); h != nil {
			got = h.Contents.(protocol.MarkupContent).Value
		}
		wrong := len(tc) == 1 && got != ""
		for _, want := range tc[1:] {
			text, absent := strings.CutPrefix(want, "-")
			wrong = wrong || strings.Contains(got, text) == absent
		}
		if wrong {
			t.Errorf("%s\nshows\n%s\nwant %q", tc[0], got, tc[1:])
		}
	}
}

func TestDefinition(t *testing.T) {
	for content, want := range map[string]string{
		`<cache-container default-cache="o‸"><local-cache name="a" aliases="o"/>`:                                      `<local-cache name="a"`,
		`<cache-container><local-cache name="a" configuration="${t:‸b}"/><local-cache name="b"/>`:                      `<local-cache name="b"`,
		`<server><socket-bindings><socket-binding name="s" port="1"/></socket-bindings><endpoints socket-binding="‸s"`: `<socket-binding name`,
		"caches:\n  a: {localCache: {security: {authorization: {roles: q r‸r}}}}\n" +
			"security:\n  authorization:\n    roles:\n      q: {permissions: READ}\n      rr: {permissions: ALL}": "rr:",
		`<local-cache configuration="org.‸infinispan.LOCAL"/>`: "",
		`<local-cache configuration="no‸ne"/>`:                 "",
	} {
		w, b, offset := open("", content)
		got := ""
		if location := Definition(w, b, offset); location != nil {
			got = b.Content[b.Offset(location.Range.Start):]
		}
		if !strings.HasPrefix(got, want) || want == "" && got != "" {
			t.Errorf("%s\nleads to %q, want %q", content, got, want)
		}
	}
}
