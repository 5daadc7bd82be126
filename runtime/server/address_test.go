package server

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/internal/netconf"
)

// planned returns where a <server> would listen on a made-up machine. Nothing is bound or looked up.
func planned(t *testing.T, server string, insecure bool) ([]connector, error) {
	t.Helper()
	ip := netip.MustParseAddr
	on := func(device, address string) netconf.LocalAddress {
		return netconf.LocalAddress{Addr: ip(address), Device: device}
	}
	m := netconf.Machine{
		Addresses: func() ([]netconf.LocalAddress, error) {
			return []netconf.LocalAddress{
				on("lo", "::1"), on("lo", "127.0.0.1"), on("eth0", "fe80::1"), on("eth0", "10.0.0.5"), on("eth1", "2001:db8::5"), on("eth10", "203.0.113.5"),
			}, nil
		},
		LookupHost: func(_ context.Context, _, host string) ([]netip.Addr, error) {
			if host != "grid.test" {
				return nil, errors.New("no such host")
			}
			return []netip.Addr{ip("::1"), ip("::ffff:127.0.0.7")}, nil
		},
		LookupAddr: func(_ context.Context, address string) ([]string, error) {
			return map[string][]string{"203.0.113.5": {"public.test."}}[address], nil
		},
	}
	opts := prepare(t, "<server>"+server+"</server>").opts
	opts.Properties = nil
	files, err := readFiles(opts)
	check(t, err)
	return connectorsOf(t.Context(), m, files.Settings.Find("server"), insecure)
}

func TestInterfaceSelectors(t *testing.T) {
	for selector, want := range map[string]string{
		`<loopback/>`:                     "tcp4 127.0.0.1",
		`<non-loopback/>`:                 "tcp4 10.0.0.5",
		`<site-local/>`:                   "tcp4 10.0.0.5",
		`<link-local/>`:                   "tcp fe80::1%eth0",
		`<global/>`:                       "tcp4 203.0.113.5",
		`<any-address/>`:                  "tcp ::",
		`<match-interface value="eth1"/>`: "tcp 2001:db8::5",
		`<match-address value="10\..*|nothing"/>`:       "tcp4 10.0.0.5",
		`<match-host value="public\.test"/>`:            "tcp4 203.0.113.5",
		`<inet-address value="0.0.0.0"/>`:               "tcp4 0.0.0.0",
		`<inet-address value="[::1]"/>`:                 "tcp ::1",
		`<inet-address value="::ffff:10.0.0.5"/>`:       "tcp4 10.0.0.5",
		`<inet-address value="grid.test"/>`:             "tcp4 127.0.0.7",
		`<inet-address value="SITE_LOCAL"/>`:            "tcp4 10.0.0.5",
		`<inet-address value="match-interface:eth10"/>`: "tcp4 203.0.113.5",
		`<inet-address value="match-address:("/>`:       "has no address: error parsing regexp",
		`<inet-address value="absent.test"/>`:           "has no address: no such host",
		`<match-interface value="eth"/>`:                "no address of this machine fits match-interface",
	} {
		server := `<interfaces><interface name="i">` + selector + `</interface></interfaces>`
		connectors, err := planned(t, server, true)
		if err != nil {
			if !strings.Contains(err.Error(), want) {
				t.Errorf("%s: %v, want %s", selector, err, want)
			}
			continue
		}
		address := connectors[0].address.Addr()
		if got := fmt.Sprint(connectors[0].network(), " ", address); got != want {
			t.Errorf("%s gives %s, want %s", selector, got, want)
		}
		if named := connectors[0].hostname; (named == "grid.test") != strings.Contains(selector, "grid.test") ||
			named != "" && !strings.HasPrefix(selector, "<inet-address") {
			t.Errorf("%s lets the Host %q in", selector, named)
		}
		_, err = planned(t, server, false)
		if refused := err != nil && strings.Contains(err.Error(), "--insecure"); refused == address.IsLoopback() {
			t.Errorf("%s without Insecure: %v", selector, err)
		}
	}
}

func TestSocketBindings(t *testing.T) {
	const bindings = `<interfaces><interface name="four"><loopback/></interface><interface name="six"><inet-address value="::1"/></interface></interfaces>
		<socket-bindings default-interface="six" port-offset="100">
			<socket-binding name="a" port="1000" interface="four"/><socket-binding name="default" port="2000"/><socket-binding name="free" port="0"/>
		</socket-bindings>`
	for server, want := range map[string]string{
		``:       "[127.0.0.1:11222]",
		bindings: "[[::1]:2100]",
		bindings + `<endpoints socket-binding="free"/>`:                                                                        "[[::1]:0]",
		bindings + `<endpoints><endpoint socket-binding="a"/><endpoint socket-binding="default"/></endpoints>`:                 "[127.0.0.1:1100 [::1]:2100]",
		bindings + `<endpoints><endpoint socket-binding="default"><rest-connector socket-binding="a"/></endpoint></endpoints>`: "[127.0.0.1:1100]",
		bindings + `<endpoints><endpoint socket-binding="a"><hotrod-connector/></endpoint></endpoints>`:                        "[]",
		bindings + `<endpoints socket-binding="a"><rest-connector name="one"/><rest-connector name="another"/></endpoints>`:    `two rest-connectors use the socket binding "a"`,
	} {
		connectors, err := planned(t, server, false)
		var addresses []netip.AddrPort
		for _, c := range connectors {
			if c.kind == kindREST {
				addresses = append(addresses, c.address)
			}
		}
		if fmt.Sprint(addresses) != want && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s gives %v, %v; want %s", strings.TrimPrefix(server, bindings), addresses, err, want)
		}
	}
}
