//go:build unix

package binary

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
)

func withLifespan(lifespan string) string {
	return `infinispan:
  cacheContainer:
    caches:
      base:
        distributedCacheConfiguration:
          expiration:
            lifespan: ` + lifespan + `
      sessions:
        distributedCache:
          configuration: base
`
}

func TestEditBreakFixKillRestart(t *testing.T) {
	h := newHome(t)
	h.write("grid.yaml", withLifespan("1h"))
	p := h.serve("-c grid.yaml")
	p.want("POST caches/heir?template=base", "200 OK")
	p.want(`POST caches/own {"local-cache": {"memory": {"max-count": 42}}}`, "200 OK")
	p.want("PUT caches/sessions/old kept", "204 No")
	p.want("PUT caches/heir/old kept", "204 No")
	wantLifespan := func(seconds string) {
		t.Helper()
		for _, cache := range []string{"sessions", "heir"} {
			p.want("PUT caches/"+cache+"/new value", "204 No")
			p.want("GET caches/"+cache+"/new", "Timetoliveseconds:["+seconds+"]")
		}
	}
	wantOldEntries := func() {
		t.Helper()
		p.want("GET caches/sessions/old", "kept", "Timetoliveseconds:[3600]")
		p.want("GET caches/heir/old", "kept")
	}

	h.write("grid.yaml", withLifespan("2h"))
	p.eventually(status, `"revision":4,`, `"summary":"changed base"`)
	wantLifespan("7200")
	wantOldEntries()

	h.write("grid.yaml", withLifespan("soon"))
	p.eventually(status, `"revision":4,`, `"state":"invalid"`, "grid.yaml:7:")
	p.awaitLog(`revision=4 error="invalid configuration: grid.yaml:7:`)
	wantLifespan("7200")
	wantOldEntries()

	h.write("grid.yaml", withLifespan("3h"))
	p.eventually(status, `"revision":5,`, `"state":"applied"`)
	wantLifespan("10800")
	wantOldEntries()

	p.want("POST caches/last?template=base", "200 OK")
	p.signal(syscall.SIGKILL).wantExit(-1)
	p = h.serve("-c grid.yaml")
	p.want("GET caches", `["heir","last","own","sessions"]`)
	p.want("GET caches/own?action=config", "42")
	p.want(status, `"revision":6,`)
	wantLifespan("10800")
}

func TestWaysOfSaving(t *testing.T) {
	for name, save := range map[string]func(h home, version int, content string){
		"rename": func(h home, _ int, content string) {
			h.write("conf/.grid.yaml.swp", content)
			h.check(os.Rename(h.path("conf/.grid.yaml.swp"), h.path("conf/grid.yaml")))
		},
		"ConfigMap": func(h home, version int, content string) {
			h.write(fmt.Sprintf("conf/..%d/grid.yaml", version), content)
			h.check(os.Symlink(fmt.Sprint("..", version), h.path("conf/..data_tmp")))
			h.check(os.Rename(h.path("conf/..data_tmp"), h.path("conf/..data")))
			h.check(os.RemoveAll(h.path(fmt.Sprint("conf/..", version-1))))
			if version == 1 {
				h.check(os.Symlink("..data/grid.yaml", h.path("conf/grid.yaml")))
			}
		},
	} {
		for kind, target := range map[string]string{"file": "conf/grid.yaml", "directory": "conf"} {
			t.Run(name+" of a "+kind, func(t *testing.T) {
				h := newHome(t)
				save(h, 1, withLifespan("1h"))
				p := h.serve("-c " + target)
				for version := 2; version <= 3; version++ {
					save(h, version, withLifespan(fmt.Sprint(version, "h")))
					p.eventually("GET caches/sessions?action=config", fmt.Sprintf(`"%dh"`, version))
				}
				p.want(status, `"revision":3,`)
			})
		}
	}
}

// No file changes here, so only the signal can bring the cache back.
func TestHangupReadsTheFilesAgain(t *testing.T) {
	h := newHome(t)
	h.write("grid.yaml", withLifespan("1h"))
	p := h.serve("-c grid.yaml")
	p.want("DELETE caches/sessions", "200 OK")
	p.want("HEAD caches/sessions", "404 Not")
	p.signal(syscall.SIGHUP).eventually("HEAD caches/sessions", "204 No")
}

func TestQuickstart(t *testing.T) {
	h := newHome(t)
	sample, err := os.ReadFile("../../samples/quickstart.yaml")
	h.check(err)
	h.write("quickstart.yaml", string(sample))
	p := h.serve("-c quickstart.yaml")
	p.want("PUT caches/sessions/k hello", "204 No")
	p.want("GET caches/sessions/k", "hello", "text/plain", "Timetoliveseconds:[600]")
	p.want("POST caches/scratch-1", "200 OK")

	h.write("quickstart.yaml", strings.Replace(string(sample), "lifespan: 10m", "lifespan: 1m", 1))
	p.eventually("GET caches/scratch-1?action=config", `"1m"`, "64MiB")
	p.want("GET caches/sessions/k", "hello")
	if strings.Contains(p.log(), "level=WARN") {
		t.Errorf("the sample draws a warning:\n%s", p.log())
	}
}
