// Package netconf turns the network settings of a configuration into addresses.
package netconf

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

// LocalAddress is one address of one of the machine's interfaces.
type LocalAddress struct {
	netip.Addr
	Device string
}

// Machine is what choosing an address needs to know of the host.
type Machine struct {
	Addresses  func() ([]LocalAddress, error)
	LookupHost func(ctx context.Context, network, host string) ([]netip.Addr, error)
	LookupAddr func(ctx context.Context, address string) ([]string, error)
}

// ThisMachine returns the real host.
func ThisMachine() Machine {
	return Machine{localAddresses, net.DefaultResolver.LookupNetIP, net.DefaultResolver.LookupAddr}
}

// SelectAddress returns the address that the child of an <interface> gives or
// picks, and the host name that it gives it by, if any.
func (m Machine) SelectAddress(ctx context.Context, selector *schema.Node) (address netip.Addr, hostname string, err error) {
	kind, value := selector.Name, strings.TrimSpace(selector.Text("value"))
	if kind == "inet-address" {
		kind, value = keyword(value)
	}
	switch kind {
	case "any-address":
		address = netip.IPv6Unspecified() // Go then listens on IPv4 too, or alone
	case "inet-address":
		address, err = m.resolveHost(ctx, value)
		hostname = strings.TrimSuffix(value, ".")
	default:
		address, err = m.pick(ctx, kind, value)
	}
	return address, hostname, err
}

// keyword reads the selectors that JGroups lets an address's value be, such as SITE_LOCAL or match-interface:eth0.
func keyword(value string) (kind, rest string) {
	word, pattern, _ := strings.Cut(value, ":")
	kind = strings.ReplaceAll(strings.ToLower(word), "_", "-")
	if slices.Contains([]string{"loopback", "non-loopback", "site-local", "link-local", "global", "match-interface", "match-address", "match-host"}, kind) {
		return kind, pattern
	}
	return "inet-address", value
}

func (m Machine) resolveHost(ctx context.Context, host string) (netip.Addr, error) {
	if address, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil {
		return address.Unmap(), nil
	}
	addresses, err := m.LookupHost(ctx, "ip", host)
	if err != nil {
		return netip.Addr{}, err
	}
	return addresses[max(slices.IndexFunc(addresses, func(a netip.Addr) bool { return a.Unmap().Is4() }), 0)].Unmap(), nil
}

func localAddresses() ([]LocalAddress, error) {
	devices, err := net.Interfaces()
	if err != nil {
		return nil, err
	}
	var all []LocalAddress
	for _, device := range devices {
		addresses, err := device.Addrs()
		if err != nil || device.Flags&net.FlagUp == 0 {
			continue
		}
		for _, a := range addresses {
			if prefix, err := netip.ParsePrefix(a.String()); err == nil {
				all = append(all, LocalAddress{prefix.Addr(), device.Name})
			}
		}
	}
	return all, nil
}

// pick returns the first address of a kind, and IPv4 before IPv6.
func (m Machine) pick(ctx context.Context, kind, pattern string) (netip.Addr, error) {
	all, err := m.Addresses()
	if err != nil {
		return netip.Addr{}, err
	}
	whole, err := regexp.Compile("^(?:" + pattern + ")$")
	if err != nil {
		return netip.Addr{}, err
	}
	matches := map[string]func(LocalAddress) bool{
		"loopback":        LocalAddress.IsLoopback,
		"non-loopback":    func(a LocalAddress) bool { return !a.IsLoopback() },
		"site-local":      LocalAddress.IsPrivate,
		"link-local":      LocalAddress.IsLinkLocalUnicast,
		"global":          func(a LocalAddress) bool { return a.IsGlobalUnicast() && !a.IsPrivate() },
		"match-interface": func(a LocalAddress) bool { return whole.MatchString(a.Device) },
		"match-address":   func(a LocalAddress) bool { return whole.MatchString(a.String()) },
		"match-host": func(a LocalAddress) bool {
			names, _ := m.LookupAddr(ctx, a.String()) // an address with no name does not match
			return slices.ContainsFunc(names, func(name string) bool { return whole.MatchString(strings.TrimSuffix(name, ".")) })
		},
	}[kind]
	for _, wantIPv4 := range []bool{true, false} {
		for _, a := range all {
			if a.Is4() != wantIPv4 || !matches(a) {
				continue
			}
			if a.Is6() && a.IsLinkLocalUnicast() {
				return a.WithZone(a.Device), nil
			}
			return a.Addr, nil
		}
	}
	return netip.Addr{}, errors.New("no address of this machine fits " + kind)
}
