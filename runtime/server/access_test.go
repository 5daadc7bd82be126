package server

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/security"
)

const (
	caches = "/rest/v2/caches/"
	access = "/rest/v2/security/"
)

func TestAccessThatIsTakenAwayEndsOnOpenConnections(t *testing.T) {
	for name, after := range map[string]string{"the user is removed": "admin", "its group changes": "admin ada=monitor"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := secured(t, authorized+`<local-cache name="c"/>`)
			r.setUsers("admin ada=application")
			r.start()
			get, memcached := wire.Request{Key: []byte("k")}, r.memcachedAs("ada")
			reading, listening, stream := r.hotRodAs("ada"), r.hotRodAs("ada"), r.connect()
			fmt.Fprintf(stream, "GET %sc?action=listen HTTP/1.0\r\n%s\r\n\r\n", caches, basic("ada"))
			events := bufio.NewReader(stream)
			status, _ := events.ReadString('\n')
			if got := reading.call(wire.Get, "c", get) + listening.call(wire.AddListener, "c", wire.Request{Handle: []byte("h")}) + memcached("get k") + status; got != "ENDHTTP/1.0 200 OK\r\n" {
				t.Fatalf("at first: %q", got)
			}

			r.setUsers(after)
			await(t, "the realm", func() bool { return isRefused(r.as("ada", "GET "+caches+"c?action=size", "")) })
			r.as("admin", "PUT "+caches+"c/unheard", "v").want(t, "204")
			if answer := reading.call(wire.Get, "c", get); !strings.HasPrefix(answer, "SecurityException") {
				t.Errorf("Hot Rod answers %q", answer)
			}
			if answer := memcached("get k"); !strings.HasPrefix(answer, "CLIENT_ERROR") {
				t.Errorf("memcached answers %q", answer)
			}
			for _, listener := range []io.Reader{listening.Conn.Conn, events} {
				if heard, err := io.ReadAll(listener); err != nil || strings.Contains(string(heard), "unheard") {
					t.Errorf("a listener hears %q, %v", heard, err)
				}
			}
		})
	}
}

func isRefused(got reply) bool {
	return strings.HasPrefix(string(got), "401") || strings.HasPrefix(string(got), "403")
}

func TestGrantsAndRoles(t *testing.T) {
	r := secured(t, authorized+`<local-cache name="c"/>`)
	r.setUsers("admin ada=clerks")
	r.start()
	admin := func(line string) reply { return r.as("admin", strings.Replace(line, " ", " "+access, 1), "") }
	r.as("ada", "PUT "+caches+"c/k", "v").want(t, "403", `"ada" lacks WRITE on "c"`)
	r.as("ada", "GET "+caches, "").want(t, "200", "[]")

	r.as("admin", "POST "+access+"permissions/filing?permission=write", "Files things").want(t, "204")
	admin("PUT roles/clerks?action=grant&role=filing&role=monitor").want(t, "204")
	r.as("ada", "PUT "+caches+"c/k", "v").want(t, "204")
	r.as("ada", "GET "+access+"user/acl", "").want(t, "200", `"caches":{"c":["WRITE","MONITOR"]}`, `{"name":"clerks","type":"GroupPrincipal"}`)
	if details := r.as("ada", "GET "+caches+"c", ""); strings.Contains(string(details), `"size"`) || strings.Contains(string(details), `"configuration"`) {
		t.Errorf("ada is shown %s", details)
	}
	if answer := r.hotRodAs("ada").call(wire.Put, "c", wire.Request{Header: wire.Header{Flags: wire.ReturnPrevious}, Key: []byte("k")}); !strings.Contains(answer, "lacks READ") {
		t.Errorf("a write that returns the value answers %q", answer)
	}
	for line, want := range map[string]string{
		"GET users":                                    `200 {"default":["ada","admin"]}`,
		"GET roles":                                    `200 ["admin","application","deployer","filing","monitor","observer"]`,
		"GET roles?action=detailed":                    `200 "permissions":["ALL_READ","MONITOR"]`,
		"GET roles/clerks":                             `200 ["filing","monitor"]`,
		"GET principals":                               `200 ["clerks"]`,
		"GET principals?action=detailed":               `200 {"clerks":["filing","monitor"]}`,
		"GET permissions/filing":                       `200 "description":"Files things"`,
		"GET permissions/absent":                       "404 no such role",
		"POST permissions/filing?permission=READ":      "409 already exists",
		"POST permissions/empty":                       "400 needs a permission",
		"POST permissions/odd?permission=RAED":         "400 did you mean READ?",
		"PUT permissions/observer?permission=ALL":      "409 is the configuration's",
		"DELETE permissions/admin":                     "409 is the configuration's",
		"PUT roles/clerks?action=grant&role=observr":   "400 did you mean observer?",
		"PUT roles/ada?action=grant&role=observer":     "409 only groups get roles",
		"PUT roles/a%0Ab?action=grant&role=observer":   "400 printable",
		"PUT roles/observer?action=deny&role=observer": "409 the role of its own name",
	} {
		admin(line).want(t, want[:3], want[4:])
	}

	admin("PUT roles/deployer?action=grant&role=filing").want(t, "204")
	admin("PUT roles/deployer?action=deny&role=filing").want(t, "409", "the role of its own name")
	admin("DELETE permissions/filing").want(t, "409", "the role of its own name")
	admin("DELETE roles/deployer?action=grant").want(t, "204")
	admin("PUT permissions/filing?permission=READ").want(t, "204")
	check(t, r.Shutdown(t.Context()))
	r.start()
	r.as("admin", "POST /gridform/v1/config/rollback?revision=1", "").want(t, "200")
	r.as("ada", "GET "+caches+"c/k", "").want(t, "404")
	admin("DELETE permissions/filing").want(t, "204")
	admin("GET roles/clerks").want(t, "200", `["monitor"]`)
	admin("PUT roles/clerks?action=deny&role=monitor").want(t, "204")
	r.as("ada", "GET "+caches+"c/k", "").want(t, "403")
	r.as("admin", "GET /gridform/v1/config/history", "").want(t, "200", `"author":"admin"`, "set the roles of clerks to [filing monitor]")
}

func TestAGrantReachesEveryNode(t *testing.T) {
	start := func(name string, join ...string) *rig {
		r := secured(t, `<transport/>`+authorized+`<local-cache name="c"/>`)
		r.setUsers("admin ada=clerks")
		r.opts.Properties[PropertyNodeName], r.opts.Join = name, join
		return r.start()
	}
	leader := start("leader")
	follower := start("follower", leader.node.Cluster().Member().Address)
	leader.awaitPeer()
	follower.as("admin", "POST "+access+"permissions/filing?permission=WRITE", "").want(t, "204")
	follower.as("admin", "PUT "+access+"roles/clerks?action=grant&role=filing", "").want(t, "204")
	leader.as("ada", "PUT "+caches+"c/k", "v").want(t, "204")
	follower.as("ada", "PUT "+caches+"c/k", "v").want(t, "204")
	leader.as("admin", "PUT "+access+"roles/clerks?action=deny&role=filing", "").want(t, "204")
	follower.as("ada", "PUT "+caches+"c/k", "v").want(t, "403")
}

func TestWhatADeployerMayDefine(t *testing.T) {
	r := secured(t, authorized+`<local-cache-configuration name="secret"><security><authorization roles="observer"/></security></local-cache-configuration>
		<local-cache name="c"/><local-cache name="payroll" aliases="pay"><security><authorization roles="observer"/></security></local-cache>`).start()
	stored := func(store string) string {
		return `<local-cache><persistence>` + store + `</persistence></local-cache>`
	}
	for _, tc := range []struct{ line, body, want string }{
		{"POST plain", `<local-cache/>`, "200 "},
		{"POST files", stored(`<file-store/>`), "200 "},
		{"POST heir", `<local-cache configuration="payroll" aliases=""/>`, "200 "},
		{"DELETE plain", "", "200 "},
		{"POST n", stored(`<file-store><data path="other"/></file-store>`), "403 name a path"},
		{"POST n", stored(`<remote-store uri="hotrod://127.0.0.1:1"/>`), "403 name a database, a host"},
		{"POST n", stored(`<table-jdbc-store table-name="t"><data-source jndi-url="j"/></table-jdbc-store>`), "403 name a database, a host"},
		{"POST n", `<local-cache statistics="${infinispan.server.root.path}"/>`, "403 use a placeholder"},
		{"POST n", `<local-cache configuration="payroll"><security><authorization roles="deployer"/></security></local-cache>`, "403 the roles that it inherits"},
		{"PUT payroll", `<local-cache/>`, "403 change a definition"},
		{"DELETE payroll", "", "403 any permission"},
		{"GET pay/k", "", "403 lacks READ"},
		{"GET heir/k", "", "403 lacks READ"},
	} {
		r.as("deployer", strings.Replace(tc.line, " ", " "+caches, 1), tc.body).want(t, tc.want[:3], tc.want[4:])
	}
	r.as("deployer", "GET "+caches, "").want(t, "200", `["c","files"]`)
	r.as("observer", "GET "+caches+"pay/k", "").want(t, "404")
	r.as("admin", "POST "+caches+"n", stored(`<file-store path="other"/>`)).want(t, "200")
	removal := wire.Request{Name: "@@template@remove", Pairs: []wire.Pair{{Key: []byte("name"), Value: []byte("secret")}}}
	if answer := r.hotRodAs("deployer").call(wire.Exec, "", removal); !strings.Contains(answer, "lacks any permission") {
		t.Errorf("the removal of a template answers %q", answer)
	}
	if answer := r.hotRodAs("application").call(wire.Put, "___protobuf_metadata", wire.Request{Key: []byte("a.proto"), Value: []byte("message A {}")}); !strings.Contains(answer, "lacks CREATE") {
		t.Errorf("a schema's put answers %q", answer)
	}
}

func TestRolesFollowTheFilesAndOutlastAnApply(t *testing.T) {
	r := secured(t, `<local-cache name="c"/>`).start()
	r.as("", "GET "+caches+"c/k", "").want(t, "401", "Www-Authenticate: ")
	r.as("nobody", "PUT "+caches+"c/k", "v").want(t, "204")
	r.save(`<cache-container><security><authorization><role name="admin" permissions="ALL"/><role name="nobody" permissions="READ"/></authorization></security>
		<local-cache name="c"/></cache-container>` + securedServer)
	await(t, "the roles", func() bool { return isRefused(r.as("nobody", "PUT "+caches+"c/k", "v")) })
	r.as("nobody", "GET "+caches+"c/k", "").want(t, "200")
	r.as("admin", "POST /gridform/v1/config/rollback?revision=1", "").want(t, "200")
	r.as("nobody", "PUT "+caches+"c/k", "v").want(t, "403")
}

func TestAStrangerIsHeldToLimits(t *testing.T) {
	r := secured(t, `<local-cache name="c"/>`).start()
	large := wire.Request{Key: []byte("k"), Value: make([]byte, security.MaxLoginRequest)}
	if stranger, user := r.hotRodAs("").call(wire.Put, "c", large), r.hotRodAs("nobody").call(wire.Put, "c", large); !strings.Contains(stranger, "too long") || user != "" {
		t.Errorf("a large request gives a stranger %q, and a user %q", stranger, user)
	}
	c, answered := r.hotRodAs(""), 0
	for answered < 100 && c.call(wire.Ping, "absent", wire.Request{}) == "" {
		answered++
	}
	if answered != security.MaxLoginRequests {
		t.Errorf("a stranger got %d answers", answered)
	}
}

// askMemcached makes a request of the binary protocol, and returns the status and the body of its answer.
func askMemcached(t *testing.T, conn net.Conn, op byte, key, value string) string {
	header := make([]byte, 24)
	header[0], header[1], header[3], header[11] = 0x80, op, byte(len(key)), byte(len(key)+len(value))
	_, err := conn.Write([]byte(string(header) + key + value))
	check(t, err)
	_, err = io.ReadFull(conn, header)
	check(t, err)
	body := make([]byte, binary.BigEndian.Uint32(header[8:]))
	_, err = io.ReadFull(conn, body)
	check(t, err)
	return fmt.Sprintf("%02x %s", header[7], body)
}

func TestMemcachedLogsInBySASL(t *testing.T) {
	conn := secured(t, "").start().connect()
	ask := func(op byte, key, value string) string { return askMemcached(t, conn, op, key, value) }
	for _, step := range [][2]string{
		{ask(0x00, "k", ""), "20 a login is needed"}, {ask(0x20, "", ""), "00 SCRAM"},
		{ask(0x21, "SCRAM-SHA-256", "n,,n=admin,r=abcdefgh"), "21 r=abcdefgh"}, {ask(0x21, "PLAIN", "\x00admin\x00wrong"), "20 "},
		{ask(0x21, "PLAIN", "\x00admin\x00"+password), "00 "}, {ask(0x00, "k", ""), "01 Not found"},
	} {
		if !strings.HasPrefix(step[0], step[1]) {
			t.Errorf("got %q, want %q", step[0], step[1])
		}
	}
}

func TestTheAuditLogAndNoSecretAnywhere(t *testing.T) {
	const hidden = "hidden-in-the-url"
	r := secured(t, authorized+`<local-cache-configuration name="t"><persistence><table-jdbc-store table-name="t">
		<connection-pool connection-url="jdbc:postgresql://127.0.0.1:1/db?password=`+hidden+`" password="`+hidden+`"/></table-jdbc-store></persistence></local-cache-configuration>`)
	r.opts.AuditLog = filepath.Join(t.TempDir(), "audit.log")
	r.start()
	r.as("deployer", "POST "+caches+"made", "<local-cache/>").want(t, "200")
	r.as("observer", "DELETE "+caches+"made", "").want(t, "403")
	shown := string(r.as("mallory", "GET "+caches, ""))
	r.hotRodAs("monitor")
	shown += r.memcachedAs("")(fmt.Sprintf("set session 0 0 %d\r\n%s", len(hidden), hidden))
	for target := range strings.FieldsSeq(`/gridform/v1/config/export /gridform/v1/config/history /gridform/v1/config/status /gridform/v1/cluster/status
		/rest/v2/container/config /rest/v2/container/cache-configs /rest/v2/caches/t?action=config /rest/v2/security/users`) {
		got := r.as("admin", "GET "+target, "")
		got.want(t, "200")
		shown += string(got)
	}
	audit, err := os.ReadFile(r.opts.AuditLog)
	check(t, err)
	reply(audit).want(t, "{",
		`"event":"access","outcome":"allowed","user":"deployer","client":"127.0.0.1","protocol":"rest","operation":"POST /rest/v2/caches/*","resource":"made"`,
		`"event":"access","outcome":"denied","user":"observer"`, `"event":"login","outcome":"denied","user":"mallory"`,
		`"event":"login","outcome":"allowed","user":"monitor","client":"127.0.0.1","protocol":"hotrod"`)
	if shown += string(audit) + r.log.String(); strings.Contains(shown, hidden) || strings.Contains(shown, password) {
		t.Errorf("a secret is in\n%s", shown)
	}
}

func TestAnEndpointThatIsNotForManagement(t *testing.T) {
	r := serve(t, `<endpoints socket-binding="default" admin="false"/>`)
	r.send(0, "PUT "+caches+"c/k", "v").want(t, "204")
	r.do("DELETE "+caches+"c").want(t, "403", "not for management")
}

func TestARealmWithNoUsersStaysOnLoopback(t *testing.T) {
	r := prepare(t, strings.Replace(securedServer, `<properties-realm><user-properties plain-text="true"/></properties-realm>`, "", 1))
	r.opts.Properties[PropertyBindAddress] = "192.0.2.1" // it is refused before anything listens
	if _, err := Start(t.Context(), r.opts); err == nil || !strings.Contains(err.Error(), "no realm with a source of users") {
		t.Errorf("Start: %v", err)
	}
}
