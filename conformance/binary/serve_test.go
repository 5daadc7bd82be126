//go:build unix

package binary

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"os"
	"strings"
	"syscall"
	"testing"
)

func TestSignalsStopItCleanly(t *testing.T) {
	h := newHome(t)
	for _, signal := range []os.Signal{syscall.SIGTERM, syscall.SIGINT} {
		p := h.serve("")
		p.want("GET container/health/status", "HEALTHY")
		p.signal(signal).wantExit(0, "msg=stopped")
	}
}

func TestRefusedStarts(t *testing.T) {
	h := newHome(t)
	h.write("bad.xml", `<distributed-cache ownrs="2"/>`)
	h.write("empty.yaml", "")
	h.write("secured.xml", `<cache-container><security><authorization><custom-role-mapper class="org.acme.Roles"/></authorization></security></cache-container>`)
	// This file is refused in any case, so that no test ever listens off loopback.
	h.write("twice.xml", `<server><endpoints><rest-connector name="a"/><rest-connector name="b"/></endpoints></server>`)
	for args, want := range map[string][]string{
		"-c bad.xml":                         {"bad.xml:1:20: error", "did you mean owners?"},
		"-c empty.yaml":                      {"[empty]"},
		"-c absent.xml":                      {"absent.xml", "[unreadable]"},
		"-P absent.properties":               {"absent.properties", "[unreadable]"},
		"-c secured.xml":                     {"names a Java class"},
		"-p 65535 -o 1":                      {"65536, which is not a port"},
		"-c twice.xml -b 0.0.0.0":            {"[insecure-endpoint]", "this is 0.0.0.0", "--insecure"},
		"-c twice.xml -b 0.0.0.0 --insecure": {"[duplicate-name]"},
	} {
		p := h.launch("-p 0 " + args)
		if p.wantExit(1, want...); strings.HasSuffix(args, "--insecure") && strings.Contains(p.log(), "[insecure-endpoint]") {
			t.Errorf("%s: %s", args, p.log())
		}
	}
	for _, args := range []string{"grid.xml", "-p 65536", "-D novalue", "--log-format xml"} {
		h.launch(args).wantExit(2, "gridform serve --help")
	}
	if _, err := os.Stat(h.path("server")); err == nil {
		t.Error("a refused start made the server root")
	}
}

func TestOneProcessForARoot(t *testing.T) {
	h := newHome(t)
	first := h.serve("-s one")
	h.launch("-p 0 -s one").wantExit(1, "one/data: in use by another process")
	first.want("POST caches/c <local-cache/>", "200 OK")
	h.serve("-s another").want("GET caches", "\n[]")
}

func TestAddressAndNameFlags(t *testing.T) {
	h := newHome(t)
	h.write("shipped.xml", `<infinispan>
		<cache-container><transport cluster="${infinispan.cluster.name:cluster}" node-name="${infinispan.node.name:}"/></cache-container>
		<server>
			<interfaces><interface name="public"><inet-address value="${infinispan.bind.address}"/></interface></interfaces>
			<socket-bindings default-interface="public" port-offset="${infinispan.socket.binding.port-offset:0}">
				<socket-binding name="default" port="${infinispan.bind.port:11222}"/>
			</socket-bindings>
		</server></infinispan>`)
	for _, file := range []string{"", "-c shipped.xml"} {
		p := h.serve(file + " -b 127.0.0.1 -n alpha -g blue")
		p.want("GET container", `"node_name":"alpha"`, `"cluster_name":"blue"`)

		// Another process could take a free port first, so the others aim at this server's and name it as they fail.
		address := strings.TrimPrefix(p.url, "http://")
		port := int(netip.MustParseAddrPort(address).Port())
		for flags, base := range map[string]int{"-p %d": 0, "-o %d": 11222, "-o 100 -p %d": 100} {
			h.launch(file+" -s other -b 127.0.0.1 "+fmt.Sprintf(flags, port-base)).wantExit(1, address+": bind: address already in use")
		}
		p.signal(syscall.SIGTERM).wantExit(0)
	}
}

func TestLogFlags(t *testing.T) {
	h := newHome(t)
	p := h.serve("--audit-log audit.log --access-log access.log --log-level info,raft=debug")
	p.want("GET logging/loggers", `{"name":"raft","level":"DEBUG"`, `{"name":"cluster","level":"INFO"`)
	p.signal(syscall.SIGTERM).wantExit(0)
	for name, want := range map[string]string{"access.log": `"resource":"/rest/v2/logging/loggers"`, "audit.log": ""} {
		if text, err := os.ReadFile(h.path(name)); err != nil || !strings.Contains(string(text), want) {
			t.Errorf("%s has %q, %v", name, text, err)
		}
	}
}

func TestFileAndPropertyFlags(t *testing.T) {
	h := newHome(t)
	h.write("base/a.xml", `<local-cache><memory max-count="${count}"/><expiration lifespan="${life}" max-idle="1s"/></local-cache>`)
	h.write("base/b.json", `{"local-cache": {}}`)
	h.write("base/notes.txt", "not read")
	h.write("over.yaml", "a:\n  localCache:\n    expiration:\n      maxIdle: 2s\n")
	h.write("app.properties", "count=11\nlife=1h\n")
	p := h.serve("-c base -c over.yaml -P app.properties -Dcount=22 --log-format json")
	p.want("GET caches", `["a","b"]`)
	p.want("GET caches/a?action=config", "22", `"1h"`, `"2s"`)

	h.write("app.properties", "life=2h\n")
	p.eventually("GET caches/a?action=config", `"2h"`)
	h.write("base/c.yaml", "localCache: {}")
	p.eventually("GET caches", `["a","b","c"]`)

	p.signal(syscall.SIGTERM).wantExit(0)
	for line := range strings.Lines(p.log()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("the log has a line that is not JSON: %s", line)
		}
	}
}
