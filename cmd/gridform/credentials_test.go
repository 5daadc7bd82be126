package main

import (
	"encoding/pem"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/server"
)

func TestCommandsAnswerEachChallenge(t *testing.T) {
	for _, mechanism := range []string{"BASIC", "DIGEST", "DIGEST-SHA-256"} {
		root := t.TempDir()
		file := filepath.Join(root, "grid.xml")
		err := os.WriteFile(file, []byte(`<infinispan><cache-container/><server><security><security-realms><security-realm name="default"><properties-realm/></security-realm></security-realms></security>
			<endpoints><endpoint socket-binding="default" security-realm="default"><rest-connector><authentication mechanisms="`+mechanism+`"/></rest-connector></endpoint></endpoints></server></infinispan>`), 0o600)
		if files := (server.UserFiles{Root: root, Users: "users.properties", Groups: "groups.properties"}); err == nil {
			err = files.Create("ada", "pencil", nil)
		}
		if err != nil {
			t.Fatal(err)
		}
		s, err := server.Start(t.Context(), server.Options{Root: root, Config: []string{file}, Logger: slog.New(slog.DiscardHandler), Properties: map[string]string{server.PropertyBindPort: "0"}})
		if err != nil {
			t.Fatal(err)
		}
		address := s.Addresses()[0].String()
		for _, c := range []struct {
			remote
			user, password, want string // the first two are the environment's
		}{
			{remote{url: address, credentials: credentials{user: "ada", password: "pencil"}}, "other", "wrong", "<nil>"},
			{remote{url: address}, "ada", "pencil", "<nil>"},
			{remote{url: "http://ada:pencil@" + address}, "", "", "<nil>"},
			{remote{url: address}, "ada", "wrong", "not accepted"},
			{remote{url: address}, "ada", "", "there is no password"},
			{remote{url: address}, "", "", "asks for a login"},
			{remote{url: address, credentials: credentials{token: "t"}}, "ada", "pencil", "these are: " + mechanism},
			{remote{url: address, credentials: credentials{ca: "ca.pem"}}, "", "", "https://"},
		} {
			t.Setenv("GRIDFORM_USER", c.user)
			t.Setenv("GRIDFORM_PASSWORD", c.password)
			if _, err := c.send(t.Context(), http.MethodGet, "/rest/v2/caches", nil, nil); !strings.Contains(fmt.Sprint(err), c.want) {
				t.Errorf("with %s, %+v gives %v", mechanism, c, err)
			}
		}
		if err := s.Shutdown(t.Context()); err != nil {
			t.Error(err)
		}
	}
}

func TestTheEnvironmentGivesATokenAndAnAuthority(t *testing.T) {
	node := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.Header.Get("Authorization")) }))
	node.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	node.StartTLS()
	defer node.Close()
	authority := filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(authority, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: node.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("GRIDFORM_USER", "")
	t.Setenv("GRIDFORM_TOKEN", "t")
	for ca, want := range map[string]string{authority: "Bearer t<nil>", "": "certificate"} {
		t.Setenv("GRIDFORM_CA", ca)
		if reply, err := (&remote{url: node.URL}).send(t.Context(), http.MethodGet, "/", nil, nil); !strings.Contains(string(reply)+fmt.Sprint(err), want) {
			t.Errorf("with the authority %q, it gives %q and %v", ca, reply, err)
		}
	}
}

func TestNoPasswordGoesInClearOffLoopback(t *testing.T) {
	c := credentials{user: "ada", password: "pencil"}
	for _, step := range []struct{ url, challenges, want string }{
		{"https://grid.test", `Digest nonce="n";Basic`, "Basic "},
		{"http://grid.test", `Basic;Digest nonce="n", algorithm=SHA-512-256;Digest nonce="n"`, "Digest "},
		{"http://grid.test", "Basic", "the server would have the password in clear"},
		{"http://grid.test", "", "<nil>"},
		{"https://grid.test", "Bearer", "the server takes no password"},
	} {
		request := httptest.NewRequest(http.MethodGet, step.url, http.NoBody) // it is not sent
		err := c.answer(request, strings.FieldsFunc(step.challenges, func(r rune) bool { return r == ';' }))
		if got := request.Header.Get("Authorization") + fmt.Sprint(err); !strings.HasPrefix(got, step.want) {
			t.Errorf("%+v gives %s", step, got)
		}
	}
}

func FuzzDigestChallenge(f *testing.F) {
	f.Add(`realm="a\"b", nonce="n", algorithm=SHA-256, opaque=""`)
	f.Fuzz(func(t *testing.T, challenge string) {
		answer := (&credentials{user: "ada"}).digest(httptest.NewRequest(http.MethodGet, "/", http.NoBody), challenge, "c")
		if bare := strings.NewReplacer(`\\`, "", `\"`, "").Replace(answer); strings.Count(bare, `"`)%2 != 0 {
			t.Errorf("a quote is left open in %s", answer)
		}
	})
}
