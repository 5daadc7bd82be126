package netconf

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/peer"
	"github.com/gridform/gridform/schema"
)

// The properties that say where a node is in its cluster, as in Infinispan.
const (
	PropertyNodeName       = "infinispan.node.name"
	PropertyClusterName    = "infinispan.cluster.name"
	PropertyClusterAddress = "jgroups.bind.address"
	PropertyClusterPort    = "jgroups.bind.port"
	propertyAdvertise      = "jgroups.external_addr"
)

// Flags are what the command line, or a program, adds to the files.
type Flags struct {
	// Join are seeds, besides those of the JGroups stack.
	Join []string
	// Key is the cluster's shared secret, or nil.
	Key []byte
	// RealmTLS returns the settings of the security realm that <transport> names.
	RealmTLS func(realm string) (*tls.Config, error)
	// Insecure lets a cluster port with no key listen off loopback.
	Insecure bool
	// OpenDirectory reaches a database through which nodes find each other.
	OpenDirectory func(Database) (cluster.Directory, error)
}

// Cluster returns a node's part in its cluster, from an evaluated <infinispan>.
// The node has a cluster port if there is a <transport>, a seed or an address for it.
func (m Machine) Cluster(ctx context.Context, settings *schema.Node, scope configparse.Scope, flags Flags, log *slog.Logger) (cluster.Options, error) {
	container, properties := settings.Find("cache-container"), scope.Properties
	transport := container.Find("transport")
	opts := cluster.Options{
		Name: cmp.Or(transport.Text("cluster"), properties[PropertyClusterName], "cluster"), Log: log,
		Member: raftmeta.Member{
			Name: cmp.Or(transport.Text("node-name"), properties[PropertyNodeName]),
			Site: transport.Text("site"), Rack: transport.Text("rack"), Machine: transport.Text("machine"),
			ZeroCapacity: container.Get("zero-capacity-node").Bool(),
		},
	}
	hostname, _ := os.Hostname()
	hostname = cmp.Or(hostname, "gridform")
	if transport == nil && len(flags.Join) == 0 && properties[PropertyClusterAddress] == "" {
		if opts.Member.Name = cmp.Or(opts.Member.Name, hostname); flags.Key != nil {
			return opts, errors.New("there is a cluster key, and no cluster: add <transport> to the files, or name seeds to join")
		}
		return opts, nil
	}
	var err error
	if opts.Transport, err = m.transport(ctx, opts.Name, settings, scope, flags, log); err != nil {
		return opts, fmt.Errorf("cluster port: %w", err)
	}
	opts.Member.Name = cmp.Or(opts.Member.Name, fmt.Sprintf("%s-%d", hostname, opts.Transport.Address.Port()))
	return opts, nil
}

func (m Machine) transport(ctx context.Context, name string, settings *schema.Node, scope configparse.Scope, flags Flags, log *slog.Logger) (*cluster.Transport, error) {
	transport := settings.Find("cache-container.transport")
	stack := cmp.Or(transport.Text("stack"), scope.Properties["infinispan.cluster.stack"], "tcp")
	protocols, err := stacks{settings.Find("jgroups"), scope}.resolve(stack, 0)
	if err != nil {
		return nil, err
	}
	var bottom map[string]string
	if i := slices.IndexFunc(protocols, func(p protocol) bool { return slices.Contains([]string{"TCP", "TCP_NIO2", "UDP"}, p.name) }); i >= 0 {
		bottom = protocols[i].attrs
	}
	t := &cluster.Transport{Network: peer.TCP{}, MinSizeTimeout: time.Minute}
	if transport != nil {
		t.MinSize = int(transport.Get("initial-cluster-size").Int())
		if timeout := transport.Get("initial-cluster-timeout").Duration(); timeout > 0 {
			t.MinSizeTimeout = timeout
		}
	}
	if err := m.bind(ctx, t, bottom, scope.Properties, settings.Find("server.socket-bindings").Get("port-offset").Int()); err != nil {
		return nil, err
	}
	if t.TLS, err = flags.secure(transport.Text("security-realm"), t.Address.Addr()); err != nil {
		return nil, err
	}

	var unused []string
	if t.Seeds, unused, err = seedsOf(protocols, t.Address.Port()); err != nil {
		return nil, err
	}
	for _, text := range slices.Backward(flags.Join) {
		seed, err := ParseSeed(text)
		if err != nil {
			return nil, err
		}
		t.Seeds = slices.Insert(t.Seeds, 0, seed)
	}
	if err := useDatabase(t, name, transport, protocols, flags, log); err != nil {
		return nil, err
	}
	return t, checkSeeds(t, stack, unused, log)
}

// secure returns the TLS settings of the cluster port, or nil if it may go without.
func (f Flags) secure(realm string, address netip.Addr) (*tls.Config, error) {
	switch {
	case realm != "" && f.Key != nil:
		return nil, errors.New("there is a cluster key, and <transport> has a security-realm; use one of them")
	case realm != "":
		return f.RealmTLS(realm)
	case f.Key != nil:
		return peer.KeyTLS(f.Key)
	case !address.IsLoopback() && !f.Insecure:
		return nil, fmt.Errorf("%s is not loopback, so it needs a shared key or certificates: give --cluster-key-file, "+
			"a security-realm on <transport>, or --insecure to let anyone who can reach it join", address)
	}
	return nil, nil
}

func (m Machine) bind(ctx context.Context, t *cluster.Transport, bottom, properties map[string]string, offset int64) error {
	host := cmp.Or(properties[PropertyClusterAddress], bottom["bind_addr"], properties["jgroups.tcp.address"], "127.0.0.1")
	portText := cmp.Or(properties[PropertyClusterPort], bottom["bind_port"], properties["jgroups.tcp.port"], strconv.Itoa(DefaultPort))
	port, err := strconv.ParseInt(portText, 10, 64)
	if port == DefaultPort { // any other was chosen for this node
		port += offset
	}
	if h, p, splitErr := net.SplitHostPort(host); splitErr == nil && !strings.HasPrefix(h, "match-") {
		host, portText = h, p
		port, err = strconv.ParseInt(p, 10, 64)
	}
	if err != nil || port < 0 || port > 65535 {
		return fmt.Errorf("%s, with the offset %d, is not a port", configparse.Quote(portText), offset)
	}
	choose := func(value string) (netip.Addr, error) {
		address, _, err := m.SelectAddress(ctx, &schema.Node{Name: "inet-address", Attrs: []schema.Attr{{Name: "value", Value: value}}})
		return address, err
	}
	address, err := choose(host)
	if t.Address = netip.AddrPortFrom(address, uint16(port)); err != nil {
		return err
	}
	if external := cmp.Or(properties[propertyAdvertise], bottom["external_addr"]); external != "" {
		t.Advertise, err = choose(external)
	} else if address.IsUnspecified() {
		if t.Advertise, err = choose("SITE_LOCAL"); err != nil {
			t.Advertise, err = choose("NON_LOOPBACK")
		}
	}
	return err
}

// checkSeeds keeps a node from running alone without saying why.
func checkSeeds(t *cluster.Transport, stack string, unused []string, log *slog.Logger) error {
	for _, seed := range t.Seeds {
		if ip, err := netip.ParseAddr(seed.Host); err == nil && !ip.IsLoopback() && t.Address.Addr().IsLoopback() {
			return fmt.Errorf("it listens on loopback, where the seed %s cannot reach it; give its address with -k", ip)
		}
	}
	switch {
	case len(t.Seeds) > 0 || t.OpenDirectory != nil || len(unused) == 0:
	case slices.Contains(unused, "DNS_PING"):
		return fmt.Errorf("the stack %s finds nodes by DNS, and has no name to look up; set the property jgroups.dns.query", configparse.Quote(stack))
	case slices.Contains(unused, "MPING"), slices.Contains(unused, "PING"):
		log.Info("the stack finds nodes by multicast, which gridform does not use; this node joins no other unless they are named with --join", "stack", stack)
	default:
		log.Warn("the stack finds nodes in a way that gridform does not have; this node joins no other unless they are named with --join",
			"stack", stack, "protocol", strings.Join(unused, ", "))
	}
	return nil
}
