//go:build conformance && unix

package hotrod

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

// stock has the structure of the file that Infinispan's server comes with.
const stock = `<infinispan xmlns="urn:infinispan:config:16.0">
	<cache-container statistics="true"><transport cluster="${infinispan.cluster.name:grid}"/><security><authorization/></security></cache-container>
	<server xmlns="urn:infinispan:server:16.0">
		<interfaces><interface name="clients"><inet-address value="${infinispan.bind.address}"/></interface></interfaces>
		<socket-bindings default-interface="clients"><socket-binding name="shared" port="${infinispan.bind.port}"/></socket-bindings>
		<security><security-realms><security-realm name="default"><properties-realm/></security-realm></security-realms></security>
		<endpoints socket-binding="shared" security-realm="default"/>
	</server>
</infinispan>`

func TestLogins(t *testing.T) {
	t.Parallel()
	j := startJava(t)
	for _, encrypted := range []bool{false, true} {
		t.Run(fmt.Sprint("TLS ", encrypted), func(t *testing.T) { eachMechanism(t, j, harness.New(t).StartSecured(encrypted)) })
	}
	for _, count := range []int{1, 3} {
		t.Run(fmt.Sprint("default settings on ", count), func(t *testing.T) {
			c := harness.New(t)
			nodes := c.Add(count, stock)
			c.AddUsers(nodes...)
			c.Restart(nodes...)
			j.servers, j.answers["password"] = nil, func() string { return harness.Password }
			for _, n := range nodes {
				j.servers = append(j.servers, n.REST.String())
			}
			j.run(t, "defaults", "AUTO")
		})
	}
}

func eachMechanism(t *testing.T, j *java, s harness.Secured) {
	const refused = "the credentials were not accepted"
	j.servers = []string{s.REST.String()}
	try := func(mechanism, user, secret, problem string) {
		j.answers["login"] = func() string { return strings.Join([]string{mechanism, user, secret, s.Keys, problem}, "\t") }
		t.Run(strings.TrimSpace(mechanism+" "+user+" "+problem), func(t *testing.T) { j.run(t, "mechanism", "AUTO") })
	}
	// The failures are shared between two users, so that neither is throttled.
	for user, mechanisms := range map[string]string{
		harness.OddUser: "PLAIN SCRAM-SHA-1 SCRAM-SHA-256 SCRAM-SHA-384 SCRAM-SHA-512",
		"reader":        "DIGEST-MD5 DIGEST-SHA DIGEST-SHA-256 DIGEST-SHA-384 DIGEST-SHA-512",
	} {
		for mechanism := range strings.FieldsSeq(mechanisms) {
			try(mechanism, user, harness.Password, "")
			try(mechanism, user, "wrong", refused)
		}
	}
	try("SCRAM-SHA-256", "nobody", harness.Password, refused)
	try("OAUTHBEARER", "", s.Token, "")
	try("OAUTHBEARER", "", s.Forged, refused)
	try("none", "", "", "a login is needed")
	if s.Keys != "" {
		try("EXTERNAL", "", "client", "")
		try("EXTERNAL", "", "stranger", "not among the supported")
	}
}
