package stores

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"

	"github.com/gridform/gridform/runtime/client"
	"github.com/gridform/gridform/runtime/internal/security/keys"
	"github.com/gridform/gridform/schema"
)

// reach is how a remote store gets to the other cluster.
type reach struct {
	client.Options
	encrypted     bool
	files         keys.ClientFiles
	sni, protocol string
}

// remoteOptions reads a <remote-store>. What its <security> says overrules its URI.
func remoteOptions(e, settings *schema.Node) (client.Options, error) {
	r := reach{Options: client.Options{
		Timeout: max(e.Get("socket-timeout").Duration(), 0), Dial: (&net.Dialer{Timeout: max(e.Get("connect-timeout").Duration(), 0)}).DialContext,
	}}
	for server := range e.All("remote-server") {
		if server.Text("host") == "" {
			return r.Options, errors.New("a remote-server has no host")
		}
		r.Servers = append(r.Servers, net.JoinHostPort(server.Text("host"), server.Get("port").Text))
	}
	uri, name := e.Text("uri"), e.Text("remote-cache-container")
	for container := range settings.Find("remote-cache-containers").All("remote-cache-container") {
		if uri == "" && r.Servers == nil && container.Text("name") == name {
			uri = container.Text("uri")
		}
	}
	if uri != "" {
		if err := r.readURI(uri); err != nil {
			return r.Options, err
		}
	}
	if r.Servers == nil {
		return r.Options, errors.New("it names no server: give a remote-server, a uri, or a remote-cache-container that exists")
	}
	r.readSecurity(e.Find("security"))
	var err error
	if r.encrypted || r.files != (keys.ClientFiles{}) || r.sni+r.protocol != "" {
		r.TLS, err = r.tls()
	}
	return r.Options, err
}

// readURI reads hotrod[s]://user:password@host:port,host:port?option=value. Its errors leave the text out, which may have a password.
func (r *reach) readURI(uri string) error {
	scheme, rest, _ := strings.Cut(uri, "://")
	hosts, query, _ := strings.Cut(rest, "?")
	options, err := url.ParseQuery(query)
	if at := strings.LastIndex(hosts, "@"); at >= 0 && err == nil {
		user, password, _ := strings.Cut(hosts[:at], ":")
		if r.Username, err = url.PathUnescape(user); err == nil {
			r.Password, err = url.PathUnescape(password)
		}
		hosts = hosts[at+1:]
	}
	// An @ in the query may be the end of a password with a ? in it, of which the start would be taken for a host.
	if r.encrypted = scheme == "hotrods"; !r.encrypted && scheme != "hotrod" || err != nil || strings.Contains(query, "@") {
		return errors.New("its uri must be hotrod:// or hotrods://, then [user:password@]host:port,… and any ?options, with %-escapes in the values")
	}
	r.Servers = append(r.Servers, strings.Split(strings.TrimSuffix(hosts, "/"), ",")...)
	var intelligence string
	fields := map[string]*string{
		"client_intelligence": &intelligence, "sasl_mechanism": &r.Mechanism, "token": &r.Token,
		"auth_username": &r.Username, "auth_password": &r.Password, "auth_realm": &r.Realm, "auth_server_name": &r.SASLName,
		"sni_host_name": &r.sni, "ssl_protocol": &r.protocol, "key_alias": &r.files.Alias,
		"key_store_file_name": &r.files.Keystore, "key_store_password": &r.files.KeystorePassword,
		"trust_store_file_name": &r.files.Truststore, "trust_store_password": &r.files.TruststorePassword,
	}
	for name := range options {
		if fields[name] == nil {
			return fmt.Errorf("its uri has the option %q, which gridform does not read", name)
		}
		*fields[name] = options.Get(name)
	}
	r.OnlyListed = strings.EqualFold(intelligence, "BASIC")
	return nil
}

func (r *reach) readSecurity(security *schema.Node) {
	r.SASLName = cmp.Or(security.Find("authentication").Text("server-name"), r.SASLName)
	for element, mechanism := range map[string]string{"plain": "PLAIN", "digest": "DIGEST-MD5", "external": "EXTERNAL"} {
		if n := security.Find("authentication." + element); n != nil {
			r.Mechanism, r.Username, r.Password, r.Realm, r.Token = mechanism, n.Text("username"), n.Text("password"), n.Text("realm"), ""
		}
	}
	encryption, f := security.Find("encryption"), &r.files
	r.encrypted, r.sni, r.protocol = r.encrypted || encryption != nil, cmp.Or(encryption.Text("sni-hostname"), r.sni), cmp.Or(encryption.Text("protocol"), r.protocol)
	if n := encryption.Find("keystore"); n != nil {
		f.Keystore, f.KeystorePassword, f.Alias, f.KeyPassword = n.Text("filename"), n.Text("password"), n.Text("key-alias"), n.Text("certificate-password")
	}
	if n := encryption.Find("truststore"); n != nil {
		f.Truststore, f.TruststorePassword = n.Text("filename"), n.Text("password")
	}
}

func (r *reach) tls() (*tls.Config, error) {
	config, err := r.files.Config()
	if err != nil {
		return nil, err
	}
	switch config.ServerName = r.sni; r.protocol {
	case "", "TLS":
	case "TLSv1.2":
		config.MaxVersion = tls.VersionTLS12
	case "TLSv1.3":
		config.MinVersion = tls.VersionTLS13
	default:
		return nil, fmt.Errorf("its protocol is %q, and must be TLS, TLSv1.2 or TLSv1.3", r.protocol)
	}
	return config, nil
}
