package templates

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// checkDiscovery tells of a transport whose nodes would not find each other.
func checkDiscovery(settings *schema.Node, ds *configparse.Diagnostics) {
	transport := settings.Find("cache-container.transport")
	stack := transport.Attr("stack")
	if transport == nil || transport.Attr("data-source") != nil || stack != nil && stack.Unknown {
		return
	}
	name := cmp.Or(transport.Text("stack"), "tcp")
	protocols := discoveryOf(settings.Find("jgroups"), name)
	seeded := protocols["TCPPING"] || protocols["DNS_PING"] || protocols["JDBC_PING"] || protocols["JDBC_PING2"]
	if (protocols["MPING"] || protocols["PING"]) && !seeded {
		ds.Add(configparse.Notice, "multicast-stack", transport.Pos, "the stack %s finds nodes by multicast, which gridform does not use", configparse.Quote(name)).
			WithHint("name the other nodes with gridform serve --join, or use a stack with TCPPING, DNS_PING or JDBC_PING2")
	}
}

// discoveryOf returns the protocols of a stack, as far as the configuration shows how it finds nodes.
func discoveryOf(jgroups *schema.Node, name string) map[string]bool {
	var stacks []*schema.Node
	if jgroups != nil {
		stacks = slices.Clone(jgroups.Children)
	}
	protocols := map[string]bool{}
	note := func(protocol string, present bool) {
		protocol = protocol[strings.LastIndexByte(protocol, '.')+1:]
		if _, decided := protocols[protocol]; !decided { // by a stack that extends this one
			protocols[protocol] = present
		}
	}
	for {
		at := slices.IndexFunc(stacks, func(s *schema.Node) bool { return s.Text("name") == name })
		if at < 0 {
			note(map[string]string{"tcp": "MPING", "udp": "PING", "kubernetes": "DNS_PING"}[name], true)
			return protocols
		}
		for _, p := range stacks[at].Children {
			how := strings.ToUpper(p.Text("stack.combine"))
			if note(p.Name, how != "REMOVE"); how == "REPLACE" {
				note(p.Text("stack.position"), false)
			}
		}
		name = stacks[at].Text("extends")
		if shipped, ok := strings.CutPrefix(stacks[at].Text("path"), "default-configs/default-jgroups-"); ok {
			name = strings.TrimSuffix(shipped, ".xml")
		}
		stacks = slices.Delete(stacks, at, at+1) // which ends a cycle
	}
}
