package server

import (
	"cmp"
	"net"

	"github.com/gridform/gridform/runtime/internal/hotrod"
)

// serveHotRod gives a route its server, and the address that clients are told to use.
func (s *Server) serveHotRod(r *route) {
	host, port, _ := net.SplitHostPort(r.advertised) // it is a listener's
	if external := r.settings.get("external-port"); external.Int() > 0 {
		port = external.Text
	}
	r.advertised = net.JoinHostPort(cmp.Or(r.settings.get("external-host").Text, host), port)
	// A client is told of the other members' connectors on the socket binding that it came by.
	r.advertisedAs = string(r.kind) + "/" + r.binding
	r.protocol = hotrod.New(s.node, hotrod.Options{Endpoints: []string{r.advertisedAs, string(r.kind)}, Gate: r.gate, Log: s.log, Access: s.logs.Access(string(r.kind))})
}
