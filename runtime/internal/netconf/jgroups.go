package netconf

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"maps"
	"math"
	"net"
	"net/netip"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// protocol is one layer of a JGroups stack. Only the address and the seeds are taken from a stack.
type protocol struct {
	name  string // without its package
	attrs map[string]string
}

func shortName(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }

type stacks struct {
	jgroups *schema.Node
	scope   configparse.Scope
}

// builtIn has what matters here of the stacks that Infinispan ships.
func (s stacks) builtIn(name string) ([]protocol, bool) {
	discovery, ok := map[string]string{
		"tcp": "MPING", "udp": "PING", "kubernetes": "DNS_PING", "ec2": "S3_PING", "google": "GOOGLE_PING2", "azure": "AZURE_PING", "tunnel": "PING",
	}[name]
	return []protocol{{"TCP", map[string]string{}}, {discovery, map[string]string{"dns_query": s.scope.Properties["jgroups.dns.query"]}}}, ok
}

func (s stacks) resolve(name string, depth int) ([]protocol, error) {
	const deepest = 16
	declared := &schema.Node{}
	if s.jgroups != nil {
		if i := slices.IndexFunc(s.jgroups.Children, func(c *schema.Node) bool { return c.Text("name") == name }); i >= 0 {
			declared = s.jgroups.Children[i]
		}
	}
	switch shipped, isBuiltIn := s.builtIn(name); {
	case depth > deepest:
		return nil, fmt.Errorf("the stack %s extends itself", configparse.Quote(name))
	case declared.Name == "stack-file":
		return s.readFile(declared)
	case declared.Name == "" && isBuiltIn:
		return shipped, nil
	case declared.Name == "":
		return nil, fmt.Errorf("there is no JGroups stack named %s", configparse.Quote(name))
	}
	var protocols []protocol
	if parent := declared.Text("extends"); parent == name {
		protocols, _ = s.builtIn(name)
	} else if parent != "" {
		var err error
		if protocols, err = s.resolve(parent, depth+1); err != nil {
			return nil, err
		}
	}
	for _, c := range declared.Children {
		protocols = combine(protocols, c)
	}
	return protocols, nil
}

// combine applies a protocol's stack.combine to the stack that is extended.
func combine(protocols []protocol, n *schema.Node) []protocol {
	p := protocol{shortName(n.Name), map[string]string{}}
	how, position := strings.ToUpper(n.Text("stack.combine")), shortName(cmp.Or(n.Text("stack.position"), n.Name))
	at := slices.IndexFunc(protocols, func(other protocol) bool { return other.name == position })
	if at >= 0 && (how == "" || how == "COMBINE") {
		maps.Copy(p.attrs, protocols[at].attrs)
	}
	for _, a := range n.Attrs {
		p.attrs[a.Name] = a.Value
	}
	if at >= 0 && !strings.HasPrefix(how, "INSERT") && how != "APPEND" {
		protocols = slices.Delete(protocols, at, at+1)
	}
	if how == "REMOVE" {
		return protocols
	}
	return append(protocols, p)
}

var shippedFile = regexp.MustCompile(`^default-configs/default-jgroups-(\w+)\.xml$`)

func (s stacks) readFile(declared *schema.Node) ([]protocol, error) {
	path := declared.Text("path")
	if m := shippedFile.FindStringSubmatch(path); m != nil {
		if protocols, ok := s.builtIn(m[1]); ok {
			return protocols, nil
		}
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(declared.Pos.File()), path)
	}
	data, err := templates.Disk{}.ReadFile(path, configparse.MaxFileSize)
	var file struct {
		Protocols []struct {
			XMLName xml.Name
			Attrs   []xml.Attr `xml:",any,attr"`
		} `xml:",any"`
	}
	if err == nil {
		decoder := xml.NewDecoder(bytes.NewReader(data))
		decoder.CharsetReader = func(_ string, ascii io.Reader) (io.Reader, error) { return ascii, nil }
		err = decoder.Decode(&file)
	}
	if err != nil {
		return nil, fmt.Errorf("the stack file %s: %w", path, configparse.Cause(err))
	}
	// As an inline stack, it gets its placeholders resolved. One that has no value matters only if it is used.
	stack := &schema.Node{Name: "stack"}
	for _, p := range file.Protocols {
		n := &schema.Node{Name: p.XMLName.Local}
		for _, a := range p.Attrs {
			n.Attrs = append(n.Attrs, schema.Attr{Name: a.Name.Local, Value: a.Value})
		}
		stack.Children = append(stack.Children, n)
	}
	checked, _ := configparse.Check(&schema.Node{Name: "jgroups", Children: []*schema.Node{stack}})
	evaluated, _ := configparse.Evaluate(checked, s.scope)
	var protocols []protocol
	for _, c := range evaluated.Children[0].Children {
		protocols = combine(protocols, c)
	}
	return protocols, nil
}

// DefaultPort is the cluster port, before the port offset.
const DefaultPort = 7800

var hostAndPort = regexp.MustCompile(`^([^\[\]\s]+)\[(\d+)\]$`)

// ParseSeed reads host, host:port or, as JGroups has it, host[port].
func ParseSeed(text string) (cluster.Seed, error) {
	text = strings.TrimSpace(text)
	host, port, err := net.SplitHostPort(text)
	if m := hostAndPort.FindStringSubmatch(text); m != nil {
		host, port = m[1], m[2]
	} else if err != nil {
		host, port = strings.Trim(text, "[]"), strconv.Itoa(DefaultPort)
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil || number == 0 || host == "" || strings.ContainsAny(host, " /${}[]") || strings.Contains(host, ":") && !isIP(host) {
		return cluster.Seed{}, fmt.Errorf("%s is not an address such as host:7800", configparse.Quote(text))
	}
	return cluster.Seed{Host: host, Port: uint16(number)}, nil
}

func isIP(host string) bool {
	_, err := netip.ParseAddr(host)
	return err == nil
}

// srvLabels start the name of an SRV record. Kubernetes gives the addresses under the rest of it.
var srvLabels = regexp.MustCompile(`^_[^.]+\._(tcp|udp)\.`)

// seedsOf returns the seeds that a stack names, and the discovery protocols that gridform does not have.
func seedsOf(protocols []protocol, port uint16) (seeds []cluster.Seed, unused []string, err error) {
	const widestRange = 32
	for _, p := range protocols {
		switch {
		case p.name == "TCPPING":
			more, _ := strconv.Atoi(p.attrs["port_range"])
			for host := range strings.FieldsFuncSeq(p.attrs["initial_hosts"], func(r rune) bool { return r == ',' || r == ' ' }) {
				seed, err := ParseSeed(host)
				if err != nil {
					return nil, nil, fmt.Errorf("initial_hosts of TCPPING: %w", err)
				}
				seeds = append(seeds, seed)
				for i := range uint16(max(min(more, widestRange, math.MaxUint16-int(seed.Port)), 0)) {
					seeds = append(seeds, cluster.Seed{Host: seed.Host, Port: seed.Port + 1 + i, Optional: true})
				}
			}
		case p.name == "DNS_PING" && p.attrs["dns_query"] != "" && !strings.Contains(p.attrs["dns_query"], "${"):
			for name := range strings.SplitSeq(p.attrs["dns_query"], ",") {
				seeds = append(seeds, cluster.Seed{Host: srvLabels.ReplaceAllString(strings.TrimSpace(name), ""), Port: port})
			}
		case strings.Contains(p.name, "PING") || p.name == "TCPGOSSIP":
			unused = append(unused, p.name)
		}
	}
	// A seed that is named outright is waited for, even if it is in another's range too.
	slices.SortStableFunc(seeds, func(a, b cluster.Seed) int {
		return cmp.Compare(strconv.FormatBool(a.Optional), strconv.FormatBool(b.Optional))
	})
	return seeds, unused, nil
}
