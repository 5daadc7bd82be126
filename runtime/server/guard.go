package server

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// guard keeps web pages away from an endpoint. Neither loopback nor a login
// does: the user's browser will send any page's requests there, under
// that page's Origin or, after DNS rebinding, under its Host.
type guard struct {
	// loopback is set for an endpoint that only its address protects.
	loopback bool
	// hostname is the name by which the configuration gives the address, if it does.
	hostname string
	cors     []corsRule
	next     http.Handler
}

func (g guard) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	host := &url.URL{Host: r.Host}
	if len(g.cors) > 0 {
		w.Header().Add("Vary", "Origin")
	}
	switch origin := r.Header.Get("Origin"); {
	case g.loopback && r.Host != "" && !g.isLocal(host):
		http.Error(w, "the Host header is not this server's; use localhost or a loopback address", http.StatusForbidden)
	case origin != "" && !g.isOwn(origin, host):
		g.serveOtherOrigin(w, r, origin)
	default:
		g.next.ServeHTTP(w, r)
	}
}

func (g guard) isLocal(u *url.URL) bool {
	name := strings.TrimSuffix(u.Hostname(), ".")
	if address, err := netip.ParseAddr(name); err == nil {
		return address.IsLoopback()
	}
	return strings.EqualFold(name, "localhost") || name != "" && strings.EqualFold(name, g.hostname)
}

func (g guard) isOwn(origin string, host *url.URL) bool {
	u, err := url.Parse(origin)
	if err != nil || u.Host == "" {
		return false
	}
	return strings.EqualFold(u.Host, host.Host) || g.loopback && g.isLocal(u) && u.Port() == host.Port()
}

// filter is the rules of one ip-filter. The first that matches decides.
type filter []filterRule

type filterRule struct {
	network netip.Prefix // the zero value is every address
	accept  bool
}

func filterOf(n *schema.Node) filter {
	var f filter
	if n != nil {
		for _, rule := range n.Children {
			network, _ := templates.ParseNetwork(rule.Text("from")) // it was checked
			f = append(f, filterRule{network, rule.Name == "accept"})
		}
	}
	return f
}

func (f filter) admits(client netip.Addr) bool {
	for _, rule := range f {
		if !rule.network.IsValid() || rule.network.Contains(client) {
			return rule.accept
		}
	}
	return true
}
