package server

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/netconf"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// kind is a connector's protocol, as its element, the log and a member's endpoints name it.
type kind string

const (
	kindREST      kind = "rest"
	kindHotRod    kind = "hotrod"
	kindMemcached kind = "memcached"
)

// kinds are those that are served. An endpoint that names no connector has them all.
func kinds() []kind { return []kind{kindREST, kindHotRod, kindMemcached} }

func (k kind) element() string { return string(k) + "-connector" }

// connector is one protocol on one socket binding, as the configuration asks for it.
type connector struct {
	kind     kind
	settings scopes
	binding  string
	address  netip.AddrPort
	// hostname is the name that the address was given by, if any.
	hostname    string
	idleTimeout time.Duration
	filters     []filter
	encryption  *encryption // nil with no TLS
	gate        security.Gate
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

func declaredConnectors(endpoints *schema.Node) []scopes {
	var all []scopes
	add := func(outer scopes, implied bool) {
		endpoint := outer[0]
		implied = implied && !slices.ContainsFunc(endpoint.Children, func(c *schema.Node) bool { return c.Decl.Group == "connectors" })
		for _, k := range kinds() {
			for c := range endpoint.All(k.element()) {
				all = append(all, append(scopes{c}, outer...))
			}
			if implied {
				all = append(all, append(scopes{{Name: k.element(), Decl: endpoint.Decl.Child(k.element()), Pos: endpoint.Pos}}, outer...))
			}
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
	exposed := map[string]bool{}
	for _, s := range declaredConnectors(server.Find("endpoints")) {
		c := connector{
			kind: kind(strings.TrimSuffix(s[0].Name, "-connector")), settings: s,
			binding: s.get("socket-binding").Text, idleTimeout: time.Duration(max(s.get("idle-timeout").Int(), 0)) * time.Second,
		}
		for _, n := range s {
			c.filters = append(c.filters, filterOf(n.Find("ip-filter")))
		}
		if slices.ContainsFunc(connectors, func(other connector) bool { return other.binding == c.binding && other.kind == c.kind }) {
			diags.Add(configparse.Error, "duplicate-name", s[0].Pos, "two %ss use the socket binding %s", c.kind.element(), configparse.Quote(c.binding))
		}
		if c.kind == kindMemcached {
			if _, err := clientEncodingOf(c); err != nil {
				diags.Add(configparse.Error, "invalid-value", s[0].Pos, "the client-encoding cannot be used: %v", err)
			}
		}
		selector, port := bindingOf(server, c.binding)
		if i := slices.IndexFunc(connectors, func(other connector) bool { return other.binding == c.binding }); i >= 0 {
			c.address, c.hostname = connectors[i].address, connectors[i].hostname
		} else if address, hostname, err := m.SelectAddress(ctx, selector); err != nil {
			diags.Add(configparse.Error, "no-address", selector.Pos, "the socket binding %s has no address: %v", configparse.Quote(c.binding), err)
		} else {
			c.address, c.hostname = netip.AddrPortFrom(address, port), hostname
		}
		if address := c.address.Addr(); address.IsValid() && !address.IsLoopback() && !insecure && c.realm() == "" && c.settings[0].Find("encryption") == nil && !exposed[c.binding] {
			exposed[c.binding] = true
			diags.Add(configparse.Error, "insecure-endpoint", selector.Pos, "an endpoint with no security realm may listen only on loopback, and this is %s", address).
				WithHint("give it a security-realm, or bind to 127.0.0.1, or pass --insecure to let anyone who can reach it read and change everything")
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
