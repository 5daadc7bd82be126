package server

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/netconf"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/rest"
	"github.com/gridform/gridform/schema"
)

// connector is one REST listener, as the configuration asks for it.
type connector struct {
	binding string
	address netip.AddrPort
	// hostname is the name that the address was given by, if any.
	hostname    string
	idleTimeout time.Duration
	filters     []filter
	rest        rest.Options
}

// network keeps 0.0.0.0 from also opening every IPv6 address.
func (c connector) network() string {
	if c.address.Addr().Is4() {
		return "tcp4"
	}
	return "tcp"
}

// scopes is a connector, its endpoint and <endpoints>. Each takes what it lacks from the next.
type scopes []*schema.Node

func (s scopes) get(name string) schema.Value {
	if i := slices.IndexFunc(s, func(n *schema.Node) bool { return n.Attr(name) != nil }); i >= 0 {
		return s[i].Get(name)
	}
	return s[0].Get(name)
}

func restConnectors(endpoints *schema.Node) []scopes {
	var all []scopes
	add := func(outer scopes, implied bool) {
		endpoint := outer[0]
		for c := range endpoint.All("rest-connector") {
			all = append(all, append(scopes{c}, outer...))
		}
		if implied && !slices.ContainsFunc(endpoint.Children, func(c *schema.Node) bool { return c.Decl.Group == "connectors" }) {
			all = append(all, append(scopes{{Decl: endpoint.Decl.Child("rest-connector"), Pos: endpoint.Pos}}, outer...))
		}
	}
	for endpoint := range endpoints.All("endpoint") {
		add(scopes{endpoint, endpoints}, true)
	}
	add(scopes{endpoints}, endpoints.Find("endpoint") == nil)
	return all
}

// connectorsOf reads an evaluated <server>, whose references have been checked.
func connectorsOf(ctx context.Context, m netconf.Machine, server *schema.Node, insecure bool) ([]connector, error) {
	var connectors []connector
	var diags configparse.Diagnostics
	for _, s := range restConnectors(server.Find("endpoints")) {
		c := connector{binding: s.get("socket-binding").Text, idleTimeout: time.Duration(max(s.get("idle-timeout").Int(), 0)) * time.Second}
		c.rest = rest.Options{
			ContextPath: s.get("context-path").Text, MaxBody: s.get("max-content-length").Int(),
			ExtendedHeaders: s.get("extended-headers").Text == "ON_DEMAND",
		}
		for _, n := range s {
			c.filters = append(c.filters, filterOf(n.Find("ip-filter")))
		}
		selector, port := bindingOf(server, c.binding)
		address, hostname, err := m.SelectAddress(ctx, selector)
		c.address, c.hostname = netip.AddrPortFrom(address, port), hostname
		switch {
		case err != nil:
			diags.Add(configparse.Error, "no-address", selector.Pos, "the socket binding %s has no address: %v", configparse.Quote(c.binding), err)
		case !address.IsLoopback() && !insecure:
			diags.Add(configparse.Error, "insecure-endpoint", selector.Pos, "an endpoint with no security realm may listen only on loopback, and this is %s", address).
				WithHint("bind to 127.0.0.1, or pass --insecure to let anyone who can reach it read and change everything")
		case slices.ContainsFunc(connectors, func(other connector) bool { return other.binding == c.binding }):
			diags.Add(configparse.Error, "duplicate-name", s[0].Pos, "two REST connectors use the socket binding %s", configparse.Quote(c.binding))
		}
		connectors = append(connectors, c)
	}
	if err := diags.Sorted().Err(); err != nil {
		return nil, fmt.Errorf("%w: %w", node.ErrInvalid, err)
	}
	return connectors, nil
}

// bindingOf returns a socket binding's port, and the element that selects its address.
func bindingOf(server *schema.Node, name string) (selector *schema.Node, port uint16) {
	bindings := server.Find("socket-bindings")
	binding := named(bindings, name)
	if number := binding.Get("port").Int(); number != 0 {
		port = uint16(number + bindings.Get("port-offset").Int()) // the sum was checked
	}
	interfaceName := bindings.Text("default-interface")
	if own := binding.Attr("interface"); own != nil {
		interfaceName = own.Value
	}
	return named(server.Find("interfaces"), interfaceName).Children[0], port
}

func named(parent *schema.Node, name string) *schema.Node {
	return parent.Children[slices.IndexFunc(parent.Children, func(c *schema.Node) bool { return c.Text("name") == name })]
}
