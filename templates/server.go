package templates

import (
	"net/netip"
	"regexp"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// addServerDefaults supplies each section of <server> that root lacks. The
// defaults read the properties that the flags of `gridform serve` set.
func addServerDefaults(root *schema.Node) {
	server := root.Ensure("server", schema.Position{})
	set := func(path, value string) { server.Put(path, schema.Attr{Value: value}) }
	if server.Find("interfaces.interface") == nil {
		set("interfaces.interface.name", "public")
		set("interfaces.interface.inet-address.value", "${infinispan.bind.address:127.0.0.1}")
	}
	bindings := server.Ensure("socket-bindings", schema.Position{})
	if bindings.Attr("default-interface") == nil {
		set("socket-bindings.default-interface", server.Find("interfaces.interface").Text("name"))
	}
	if bindings.Attr("port-offset") == nil {
		set("socket-bindings.port-offset", "${infinispan.socket.binding.port-offset:0}")
	}
	if bindings.Find("socket-binding") == nil {
		set("socket-bindings.socket-binding.name", "default")
		set("socket-bindings.socket-binding.port", "${infinispan.bind.port:11222}")
	}
	if server.Find("endpoints").Attr("socket-binding") == nil {
		name := bindings.Find("socket-binding").Text("name")
		if named(bindings, "socket-binding", "default") != nil {
			name = "default"
		}
		set("endpoints.socket-binding", name)
	}
}

func named(parent *schema.Node, element, name string) *schema.Node {
	for c := range parent.All(element) {
		if c.Text("name") == name {
			return c
		}
	}
	return nil
}

// serverChecker checks an evaluated <server>.
type serverChecker struct {
	server *schema.Node
	// dangling is the severity of a reference to nothing. A file that is checked
	// alone may be meant to overlay the one that declares it.
	dangling configparse.Severity
	diags    *configparse.Diagnostics
}

func (s serverChecker) check() {
	for i := range s.server.Find("interfaces").All("interface") {
		s.selector(i)
	}
	bindings := s.server.Find("socket-bindings")
	s.reference(bindings.Attr("default-interface"), "interfaces", "interface")
	for b := range bindings.All("socket-binding") {
		s.reference(b.Attr("interface"), "interfaces", "interface")
		port, offset := b.Get("port"), bindings.Get("port-offset")
		if sum := port.Int() + offset.Int(); port.Int() != 0 && (sum < 1 || sum > 65535) {
			s.diags.Add(configparse.Error, "invalid-value", port.Attr.Pos, "port %s with the offset %s is %d, which is not a port", port.Text, offset.Text, sum).
				See(offset.Attr.Pos, "the offset is set here")
		}
	}
	s.endpoint(s.server.Find("endpoints"))
}

func (s serverChecker) selector(i *schema.Node) {
	if len(i.Children) == 0 {
		s.diags.Add(s.dangling, "missing-element", i.Pos, "the interface %s has no address", configparse.Quote(i.Text("name"))).
			WithHint("add one, such as inet-address or loopback")
		return
	}
	if value := i.Children[0].Attr("value"); known(value) && strings.HasPrefix(i.Children[0].Name, "match-") {
		if _, err := regexp.Compile(value.Value); err != nil {
			s.diags.Add(s.dangling, "invalid-value", value.Pos, "the pattern cannot be used: %v", err)
		}
	}
}

func (s serverChecker) endpoint(n *schema.Node) {
	s.reference(n.Attr("socket-binding"), "socket-bindings", "socket-binding")
	if from := n.Attr("from"); known(from) {
		if _, ok := ParseNetwork(from.Value); !ok {
			s.diags.Add(configparse.Error, "invalid-value", from.Pos, "the value %s of from is not a network", configparse.Quote(from.Value)).
				WithHint("write an address and a prefix length, such as 10.0.0.0/8, or /0 for every address")
		}
	}
	for _, c := range n.Children {
		s.endpoint(c)
	}
}

// ParseNetwork reads the from of an ip-filter rule. For "/0", which is every
// address of both families, it returns the zero Prefix.
func ParseNetwork(s string) (network netip.Prefix, ok bool) {
	if s = strings.TrimSpace(s); s == "/0" {
		return netip.Prefix{}, true
	}
	if address, err := netip.ParseAddr(s); err == nil {
		return netip.PrefixFrom(address, address.BitLen()), true
	}
	network, err := netip.ParsePrefix(s)
	return network, err == nil
}

func (s serverChecker) reference(a *schema.Attr, section, element string) {
	if !known(a) {
		return
	}
	var names []string
	for c := range s.server.Find(section).All(element) {
		if name := c.Attr("name"); !known(name) || name.Value == a.Value {
			return
		}
		names = append(names, c.Text("name"))
	}
	s.diags.Add(s.dangling, "unknown-reference", a.Pos, "there is no %s named %s", element, configparse.Quote(a.Value)).
		WithHint(suggestOr(a.Value, names, "declare it under "+section))
}

func known(a *schema.Attr) bool { return a != nil && !a.Unknown }

func suggestOr(word string, candidates []string, fallback string) string {
	if hint := schema.DidYouMean(word, candidates); hint != "" {
		return hint
	}
	return fallback
}
