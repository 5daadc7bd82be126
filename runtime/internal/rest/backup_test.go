package rest

import (
	"bytes"
	"mime/multipart"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const backedUp = `<local-cache-configuration name="t"><encoding media-type="text/plain"/></local-cache-configuration>
	<local-cache name="c" configuration="t"><memory max-count="${limit}"/></local-cache><local-cache name="other"/>`

func (c *client) backup(query string) string {
	c.t.Helper()
	return c.do("GET /gridform/v1/backup"+query).want(200, "Gridform-Outcome: whole").Body.String()
}

// await asks about a job until it has ended.
func (c *client) await(line string) reply {
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(time.Millisecond) {
		if r := c.do(line); r.Code != http.StatusAccepted || time.Now().After(deadline) {
			return r
		}
	}
}

func (c *client) root() string { return filepath.Dir(c.file) }

func (c *client) upload(line string, parts ...string) reply {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for i := 0; i < len(parts); i += 2 {
		check(c.t, form.WriteField(parts[i], parts[i+1]))
	}
	check(c.t, form.Close())
	return c.send(line, body.String(), "Content-Type: "+form.FormDataContentType())
}

// callBackupRoutes is part of TestEveryRoute, and changes nothing.
func (c *client) callBackupRoutes() {
	c.send("POST /gridform/v1/restore", c.backup("")).want(200, `"done":true`)
	for _, container := range []string{"container", "cache-managers/default"} {
		c.do("POST " + container + "/backups/b").want(202)
		c.await("HEAD " + container + "/backups/b").want(200)
		archive := c.do("GET "+container+"/backups/b").want(200, "filename=b.gfbackup").Body.String()
		c.upload("POST "+container+"/restores/r", "backup", archive).want(202)
		c.await("HEAD " + container + "/restores/r").want(201)
		c.do("GET " + container + "/restores/r").want(201)
		for kind, name := range map[string]string{"/backups": "b", "/restores": "r"} {
			c.do("GET " + container + kind).is(`["` + name + `"]`)
			c.do("DELETE " + container + kind + "/" + name).want(204)
			c.do("HEAD " + container + kind + "/" + name).want(404)
		}
	}
}

func TestARestoredEntryExpiresWhenItWouldHave(t *testing.T) {
	from := serve(t, backedUp)
	from.send("PUT caches/c/forever", "a").want(204)
	from.send("PUT caches/c/long", "b", "timeToLiveSeconds: 100").want(204)
	from.send("PUT caches/c/idle", "c", "maxIdleTimeSeconds: 60").want(204)
	from.send("PUT caches/c/short", "d", "timeToLiveSeconds: 40").want(204)
	from.send("POST schemas/a.proto", "message A {}")
	from.advance(30 * time.Second)
	from.do("GET caches/c/idle").is("c")
	archive := from.backup("")

	// The cache's own expiry is not given to them.
	to := serve(t, `<local-cache name="c"><encoding media-type="text/plain"/><expiration lifespan="1"/></local-cache>`)
	to.advance(50 * time.Second)
	to.send("POST /gridform/v1/restore", archive).
		want(200, `"total":4,"entries":3,"expired":1,"caches":2,"added":["other","t","a.proto"],"kept":["c"],"done":true`)
	to.do("GET schemas/a.proto").is("message A {}")
	for _, step := range []struct {
		seconds int
		size    string
	}{{39, "3"}, {2, "2"}, {8, "2"}, {2, "1"}} {
		to.advance(time.Duration(step.seconds) * time.Second)
		to.do("GET caches/c?action=size").is(step.size)
	}
	to.do("GET caches/c/forever").is("a")
}

func TestARefusedRestoreChangesNothing(t *testing.T) {
	from := serve(t, backedUp+`<local-cache-configuration name="private"><persistence><file-store>
		<property name="password">hunter2</property></file-store></persistence></local-cache-configuration>`)
	from.send("PUT caches/c/k", "v").want(204)
	from.send("PUT caches/other/k", "v").want(204)
	all, some := from.backup(""), from.backup("?cache=c&cache=other")
	if strings.Contains(all, "hunter2") {
		t.Error("the backup has a secret")
	}
	to := serve(t, `<local-cache name="other"/>`)
	for archive, want := range map[string]string{
		some[:len(some)-1]: "cut short", some[:len(some)-15] + "?" + some[len(some)-14:]: "checksum", "": "does not begin", all: `"private" has secrets`,
	} {
		to.send("POST /gridform/v1/restore", archive).want(400, want)
	}
	to.send("POST /gridform/v1/restore?cache=absent", some).want(400, `the backup has no cache named "absent"`)
	to.do("GET caches/other?action=size").is("0")
	to.do("GET /gridform/v1/config/status").want(200, `"revision":1,`)
	if left, _ := filepath.Glob(filepath.Join(to.root(), "data", "backups", "*")); len(left) > 0 {
		t.Errorf("these are left: %v", left)
	}

	encoded := serve(t, `<local-cache name="other"><encoding media-type="application/json"/></local-cache>`)
	encoded.send("POST /gridform/v1/restore", some).want(400, "keys of application/json")
	encoded.do("GET caches").is(`["other"]`)

	to.send("POST /gridform/v1/restore?cache=c", some).want(200, `"added":["c","t"]`)
	to.do("GET caches/other?action=size").is("0")
	to.do("GET /gridform/v1/config/export").want(200, "${limit}")
}

func TestBackupJobs(t *testing.T) {
	c := serve(t, backedUp)
	c.send("PUT caches/c/k", "v").want(204)
	c.send("PUT caches/other/k", "v").want(204)
	c.send("POST container/backups/one", `{"directory":"mine","resources":{"caches":["c"],"counters":["*"]}}`).want(202)
	archive := c.await("GET container/backups/one").want(200).Body.String()
	c.do("POST container/backups/one").want(409)
	c.do("POST caches/c?action=clear")
	c.do("POST caches/other?action=clear")

	c.send("POST container/restores/one", `{"location":"`+filepath.Join(c.root(), "mine", "one.gfbackup")+`"}`).want(202)
	c.await("HEAD container/restores/one").want(201)
	c.do("GET caches/c/k").is("v")
	c.do("GET caches/other/k").want(404)
	c.upload("POST container/restores/one", "backup", archive).want(409)
	c.upload("POST container/restores/two", "backup", archive, "resources", `{"caches":["other"]}`).want(202)
	c.await("GET container/restores/two").want(500, `the backup has no cache named "other"`)
	c.upload("POST container/restores/three", "backup", archive[1:]).want(400, "does not begin")
	c.upload("POST container/restores/three", "resources", "{}").want(400, "no part named backup")
	c.send("POST container/backups/x", `{"resources":{"cashes":["c"]}}`).want(400, "not a kind of resource")
	c.send("POST container/backups/x", `{"dir":"a"}`).want(400, "unknown field")

	c.do("DELETE container/backups/one").want(204)
	if left, _ := filepath.Glob(filepath.Join(c.root(), "*", "*.gfbackup")); len(left) > 0 {
		t.Errorf("these are left: %v", left)
	}

	// A node knows the archives of its earlier runs.
	later := serve(t, plain)
	check(t, os.MkdirAll(filepath.Join(later.root(), "data", "backups"), 0o700))
	check(t, os.WriteFile(filepath.Join(later.root(), "data", "backups", "old.gfbackup"), []byte(archive), 0o600))
	later.do("GET container/backups/old").is(archive)
}

func TestBackupsStayInTheServerRoot(t *testing.T) {
	c, outside := serve(t, plain), t.TempDir()
	check(t, os.Symlink(outside, filepath.Join(c.root(), "link")))
	check(t, os.WriteFile(filepath.Join(outside, "a.gfbackup"), []byte(c.backup("")), 0o600))
	for _, dir := range []string{"..", "a/../../" + filepath.Base(outside), outside, "link", "link/new"} {
		c.send("POST container/backups/b", `{"directory":"`+dir+`"}`).want(400)
		c.send("POST container/restores/r", `{"location":"`+dir+`/a.gfbackup"}`).want(400)
	}
	for _, name := range []string{"..%2Fb", "a%2Fb", ".b", "a%00", strings.Repeat("n", 201)} {
		c.do("POST container/backups/"+name).want(400, "the name of a backup")
	}
	if files, _ := os.ReadDir(outside); len(files) != 1 {
		t.Errorf("outside the root there are %v", files)
	}
}
