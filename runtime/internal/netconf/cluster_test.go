package netconf

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/templates"
)

// setup is what a node is started with. Nothing is bound or looked up for it.
type setup struct {
	// stack is the transport's, and jgroups the content of that element. With neither, there is no transport.
	stack, jgroups, stackFile string
	// properties are pairs of name=value, and join seeds, with spaces between them.
	properties, join, key string
	insecure              bool
}

// plan describes the cluster port and the seeds that a setup gives, with what was logged; or else the error.
func (s setup) plan(t *testing.T) string {
	dir, transport := t.TempDir(), ""
	if s.stack+s.jgroups != "" {
		transport = `<transport stack="` + cmp.Or(s.stack, "s") + `"/>`
	}
	main := `<infinispan><jgroups>` + s.jgroups + `</jgroups><cache-container>` + transport + `</cache-container>
		<server><interfaces><interface name="i"><loopback/></interface></interfaces>
		<socket-bindings default-interface="i" port-offset="${offset:0}"><socket-binding name="default" port="0"/></socket-bindings></server></infinispan>`
	for name, text := range map[string]string{"main.xml": main, "stack.xml": s.stackFile} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	scope := configparse.Scope{Properties: map[string]string{}}
	for pair := range strings.FieldsSeq(s.properties) {
		name, value, _ := strings.Cut(pair, "=")
		scope.Properties[name] = value
	}
	files, diags := templates.Load(templates.Disk{}, templates.Inputs{Paths: []string{filepath.Join(dir, "main.xml")}, Scope: scope})
	if diags.Err() != nil {
		t.Fatal(diags)
	}
	m := Machine{
		Addresses: func() ([]LocalAddress, error) {
			return []LocalAddress{{netip.MustParseAddr("127.0.0.1"), "lo"}, {netip.MustParseAddr("10.0.0.5"), "eth0"}}, nil
		},
		LookupHost: func(context.Context, string, string) ([]netip.Addr, error) { return nil, errors.New("no such host") },
		LookupAddr: func(context.Context, string) ([]string, error) { return nil, nil },
	}
	flags := Flags{Join: strings.Fields(s.join), Insecure: s.insecure}
	if s.key != "" {
		flags.Key = []byte(s.key)
	}
	var log bytes.Buffer
	opts, err := m.Cluster(t.Context(), files.Config.Settings, files.Scope, flags, slog.New(slog.NewTextHandler(&log, nil)))
	if err != nil {
		return "error: " + err.Error()
	} else if opts.Transport == nil {
		return "alone"
	}
	text := opts.Transport.Address.String()
	if opts.Transport.Advertise.IsValid() {
		text += " as " + opts.Transport.Advertise.String()
	}
	if opts.Transport.TLS != nil {
		text += " keyed"
	}
	for _, seed := range opts.Transport.Seeds {
		text += fmt.Sprintf(" %s[%d]%s", seed.Host, seed.Port, map[bool]string{true: "?"}[seed.Optional])
	}
	return text + ";" + log.String()
}

func TestCluster(t *testing.T) {
	const (
		key     = "0123456789abcdef"
		address = PropertyClusterAddress + "="
		listed  = `<stack name="listed" extends="tcp"><TCP bind_port="7900"/>
			<TCPPING initial_hosts="a[7900], b[7901]" stack.combine="REPLACE" stack.position="MPING"/></stack>`
		file = `<stack-file name="s" path="stack.xml"/>`
	)
	tcpping := func(attrs string) string { return `<stack name="s"><TCP/><TCPPING ` + attrs + `/></stack>` }
	// A want has parts that are all looked for, with … between them.
	for want, s := range map[string]setup{
		"alone": {},
		"error: there is a cluster key, and no cluster": {key: key},
		"127.0.0.1:7800;…multicast…--join":              {stack: "tcp"},
		"127.0.0.1:7800;…WARN…--join…S3_PING":           {stack: "ec2"},
		"127.0.0.1:7800 a[7800] b[1] ::1[2];":           {stack: "udp", join: "a b:1 [::1]:2"},
		`error: …"a:port" is not an address`:            {join: "a:port"},
		`error: …no JGroups stack named "absent"`:       {stack: "absent"},

		"127.0.0.1:7810;":                     {stack: "tcp", properties: "offset=10"},
		"127.0.0.1:7000;":                     {stack: "tcp", properties: "offset=10 jgroups.bind.port=7000"},
		"127.0.0.2:7001;":                     {properties: "offset=10 " + address + "127.0.0.2:7001"},
		"error: …with the offset 60000":       {stack: "tcp", properties: "offset=60000"},
		"error: …10.0.0.5 is not loopback":    {properties: address + "SITE_LOCAL"},
		"error: …0.0.0.0 is not loopback":     {properties: address + "0.0.0.0"},
		"error: …needs at least 16":           {properties: address + "SITE_LOCAL", key: "short"},
		"10.0.0.5:7800;":                      {properties: address + "match-interface:eth0", insecure: true},
		"10.0.0.5:7800 keyed;":                {properties: address + "10.0.0.5", key: key},
		"0.0.0.0:7800 as 10.0.0.5 keyed;":     {properties: address + "0.0.0.0", key: key},
		"0.0.0.0:7800 as 10.9.9.9 keyed;":     {properties: address + "0.0.0.0 jgroups.external_addr=10.9.9.9", key: key},
		"error: …10.0.0.6 cannot reach it…-k": {join: "10.0.0.6"},

		"127.0.0.1:7900 a[7900] b[7901];":         {stack: "listed", jgroups: listed},
		"127.0.0.1:7900 c[7800] a[7900] b[7901];": {stack: "listed", jgroups: listed, join: "c"},
		"127.0.0.3:7900 c[1];":                    {jgroups: listed + `<stack name="s" extends="listed"><TCP bind_addr="127.0.0.3"/><TCPPING initial_hosts="c[1]"/></stack>`},
		"127.0.0.1:7900;":                         {jgroups: listed + `<stack name="s" extends="listed"><TCPPING stack.combine="REMOVE"/></stack>`},
		"7800 a[1] a[2] a[2]? a[3]?;":             {jgroups: tcpping(`initial_hosts="a[1],a[2]" port_range="1"`)},
		"7800 a[65534] a[65535]?;":                {jgroups: tcpping(`initial_hosts="a[65534]" port_range="5"`)},
		"error: …initial_hosts of TCPPING":        {jgroups: tcpping(`initial_hosts="a[x]"`)},
		"error: …extends itself":                  {jgroups: `<stack name="s" extends="t"/><stack name="t" extends="s"/>`},

		"7801 grid.ns.svc[7801];":                    {stack: "kubernetes", properties: "offset=1 jgroups.dns.query=grid.ns.svc"},
		"error: …set the property jgroups.dns.query": {stack: "kubernetes"},
		"7800 a.svc[7800] b.svc[7800];":              {jgroups: `<stack name="s" extends="kubernetes"><dns.DNS_PING dns_query="_ping._tcp.a.svc, b.svc"/></stack>`},
		"7800 shipped[7800];":                        {jgroups: `<stack-file name="s" path="default-configs/default-jgroups-kubernetes.xml"/>`, properties: "jgroups.dns.query=shipped"},

		"127.0.0.4:7801 given[1];": {jgroups: file, properties: "hosts=given[1]", stackFile: `<?xml version="1.0" encoding="ISO-8859-1"?><config xmlns="urn:org:jgroups">
			<TCP bind_addr="${jgroups.tcp.address:127.0.0.4}" bind_port="7801"/><org.jgroups.protocols.TCPPING initial_hosts="${hosts}"/><FD_ALL timeout="${unset}"/></config>`},
		`error: …"${hosts}" is not an address`: {jgroups: file, stackFile: `<config><TCPPING initial_hosts="${hosts}"/></config>`},
		"error: …stack.xml: XML syntax error":  {jgroups: file, stackFile: `<config>`},
		"error: …absent.xml":                   {jgroups: `<stack-file name="s" path="absent.xml"/>`},
	} {
		got := s.plan(t)
		for part := range strings.SplitSeq(want, "…") {
			if !strings.Contains(got, part) {
				t.Errorf("%+v gives\n%s, want\n%s", s, got, want)
			}
		}
	}
}

func FuzzStackFile(f *testing.F) {
	f.Add(`<config><TCP bind_addr="${a:LOOPBACK}" bind_port="1"/><TCPPING initial_hosts="a[1]" port_range="2"/></config>`)
	f.Add(`<config><remote-sites/><dns.DNS_PING dns_query="," stack.combine="REMOVE"/><stack name=""/></config>`)
	f.Fuzz(func(t *testing.T, text string) {
		got := setup{jgroups: `<stack-file name="s" path="stack.xml"/>`, stackFile: text}.plan(t)
		if address, err := netip.ParseAddrPort(strings.Fields(strings.ReplaceAll(got, ";", " "))[0]); !strings.HasPrefix(got, "error: ") && (err != nil || !address.Addr().IsLoopback()) {
			t.Errorf("with no key, it gives %s", got)
		}
	})
}

// What is accepted must mean the same when it is written out.
func FuzzParseSeed(f *testing.F) {
	for _, seed := range []string{"a", " a:1 ", "a[1]", "::1", "[::1]", "[::1]:1", "::1[1]", "a:b:c", "a:0", "a:65536", ":1", "http://a"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		seed, err := ParseSeed(text)
		if err != nil {
			return
		}
		if again, err := ParseSeed(net.JoinHostPort(seed.Host, fmt.Sprint(seed.Port))); again != seed || seed.Port == 0 || strings.Contains(seed.Host, ":") && !isIP(seed.Host) {
			t.Errorf("%q is %+v, and then %+v, %v", text, seed, again, err)
		}
	})
}
