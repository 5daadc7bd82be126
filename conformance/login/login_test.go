//go:build conformance && unix

// Package login has curl, libmemcached and gridform's own commands log in to real nodes.
// The Java and JavaScript clients do so in their own suites.
package login

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const admin = "admin:" + harness.Password

// run returns all that a command printed, and then how it ended. Its working directory has the node's keys.
func run(t *testing.T, s harness.Secured, line string) string {
	words := strings.Fields(line)
	cmd := exec.CommandContext(t.Context(), words[0], words[1:]...)
	cmd.Dir = filepath.Join(s.Dir, "conf")
	out, err := cmd.CombinedOutput()
	return fmt.Sprint(string(out), " ended: ", err)
}

func TestCurlAndCommands(t *testing.T) {
	for _, encrypted := range []bool{false, true} {
		t.Run(fmt.Sprint("TLS ", encrypted), func(t *testing.T) {
			t.Parallel()
			c := harness.New(t)
			s := c.StartSecured(encrypted)
			curl, status := "curl -sS --noproxy * -w %{http_code} "+s.URL()+"/rest/v2/caches/text/a%20b?extended ", c.Binary+" status --server "+s.URL()+" "
			if encrypted {
				curl, status = curl+"--cacert server.crt ", status+"--ca server.crt "
			}
			const stored, refused, succeeded = "204 ended: <nil>", "401 ended: <nil>", "ended: <nil>"
			put := curl + "-X PUT -H Content-Type:text/plain -d v "
			cases := map[string]string{
				put:                                     refused,
				put + "--basic -u " + admin:             stored,
				put + "--basic -u admin:wrong":          refused,
				put + "--digest -u " + admin:            stored,
				put + "--digest -u admin:wrong":         refused,
				put + "--http1.1 --anyauth -u " + admin: stored,
				put + "--oauth2-bearer " + s.Token:      stored,
				put + "--oauth2-bearer " + s.Forged:     refused,

				status:                         "asks for a login",
				status + "--token " + s.Token:  succeeded,
				status + "--token " + s.Forged: "not accepted",
				status + "--user admin --password " + harness.Password: succeeded,
			}
			if encrypted {
				cases[put+"--cert client.crt --key client.key"], cases[status+"--cert client.crt --key client.key"] = stored, succeeded
				cases[status+"--cert client.pem"], cases[status+"--cert stranger.pem"] = succeeded, "exit status"
				cases[status+"--ca stranger.crt --token x"] = "certificate signed by unknown authority"
			}
			for line, want := range cases {
				if got := run(t, s, line); !strings.Contains(got, want) {
					t.Errorf("%s\ngives %s\nwant %s", line, got, want)
				}
			}
		})
	}
}

// Clients take the first mechanism that they know, so each of the others needs a node that offers it alone.
func TestOneMechanismOnOffer(t *testing.T) {
	for _, mechanism := range []string{"SCRAM-SHA-256", "DIGEST-MD5", "PLAIN"} {
		t.Run(mechanism, func(t *testing.T) {
			t.Parallel()
			c := harness.New(t)
			s := harness.Secured{Node: c.Add(1, `<infinispan><cache-container/><server>
				<security><security-realms><security-realm name="default"><properties-realm/></security-realm></security-realms></security>
				<endpoints><endpoint socket-binding="default" security-realm="default">
					<rest-connector><authentication mechanisms="DIGEST BASIC"/></rest-connector>
					<memcached-connector><authentication><sasl mechanisms="`+mechanism+`"/></authentication></memcached-connector>
				</endpoint></endpoints></server></infinispan>`)[0]}
			c.AddUsers(s.Node)
			c.Restart(s.Node)
			c.Check(os.WriteFile(filepath.Join(s.Dir, "conf", "entry"), []byte("its value"), 0o600))
			flags := " --binary --servers=" + s.REST.String() + " --username=admin --password="
			for _, step := range [][2]string{
				{"curl -sS --noproxy * -w %{http_code} --digest -u " + admin + " " + s.URL() + "/rest/v2/caches", "200 ended"},
				{"memccp" + flags + "wrong entry", "exit status"},
				{"memccp" + flags + harness.Password + " entry", "ended: <nil>"},
				{"memccat" + flags + harness.Password + " entry", "its value"},
			} {
				if got := run(t, s, step[0]); !strings.Contains(got, step[1]) {
					t.Errorf("%s\ngives %s\nwant %s", step[0], got, step[1])
				}
			}
		})
	}
}
