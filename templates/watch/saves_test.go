package watch

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// A way of saving is a function that makes version n of a configuration, and
// returns what loading "conf/main" then gives. Version 0 is the initial state.
type way func(d tree, n int) string

func ways() map[string]way {
	return map[string]way{
		"in place": func(d tree, n int) string {
			d.mkdir("conf")
			f, err := os.OpenFile(d.path("conf/main"), os.O_WRONLY|os.O_CREATE, 0o600)
			d.must(err)
			_, err = f.WriteString(version(n))
			d.must(err)
			d.must(f.Close())
			return version(n)
		},
		"truncate and write": func(d tree, n int) string {
			d.write("conf/main", version(n))
			return version(n)
		},
		"rename": func(d tree, n int) string {
			d.write("conf/main.tmp", version(n))
			d.rename("conf/main.tmp", "conf/main")
			return version(n)
		},
		"delete and create": func(d tree, n int) string {
			d.remove("conf/main")
			d.write("conf/main", version(n))
			return version(n)
		},
		"ConfigMap": func(d tree, n int) string {
			configMap(d, "conf", n)
			return version(n)
		},
		"listed ConfigMap": func(d tree, n int) string {
			configMap(d, "conf/main", n)
			return "[main=" + version(n) + "]"
		},
		"directory renamed over": func(d tree, n int) string {
			d.write("new/main", version(n))
			if n > 0 {
				d.rename("conf", "old")
			}
			d.rename("new", "conf")
			d.remove("old")
			return version(n)
		},
		"directory deleted and made": func(d tree, n int) string {
			d.remove("conf")
			d.write("conf/main", version(n))
			return version(n)
		},
		"directory comes and goes": func(d tree, n int) string {
			if n%2 == 0 {
				d.remove("conf")
				return "missing"
			}
			d.write("conf/main/a", version(n))
			return "[a=" + version(n) + "]"
		},
		"listed file comes and goes": func(d tree, n int) string {
			if n%2 == 0 {
				d.mkdir("conf/main")
				d.remove("conf/main/a")
				return "[]"
			}
			d.write("conf/main/a", version(n))
			return "[a=" + version(n) + "]"
		},
		"include elsewhere": func(d tree, n int) string {
			include := fmt.Sprintf("other%d/part", n/2)
			d.write(include, version(n))
			if n%2 == 0 {
				d.write("conf/main", "@"+include)
			}
			return "@" + version(n)
		},
		"include appears later": func(d tree, n int) string {
			include := fmt.Sprintf("other%d/a/b/part", n/2)
			if n%2 == 0 {
				d.write("conf/main", "@"+include)
				return "@missing"
			}
			d.write(include, version(n))
			return "@" + version(n)
		},
		"middle link and target": func(d tree, n int) string {
			target := fmt.Sprintf("store%d/file", n/2)
			d.write(target, version(n))
			if n%2 == 0 {
				d.link("hop/link", d.path(target))
			}
			if n == 0 {
				d.link("conf/main", "../hop/link")
			}
			return version(n)
		},
		"another hard link": func(d tree, n int) string {
			d.write("host/file", version(n))
			if n == 0 {
				d.mkdir("conf")
				d.must(os.Link(d.path("host/file"), d.path("conf/main")))
			}
			return version(n)
		},
	}
}

func version(n int) string { return fmt.Sprint("v", n) }

// configMap updates a volume in the order that the kubelet does.
func configMap(d tree, dir string, n int) {
	d.write(dir+"/.."+version(n)+"/main", version(n))
	d.link(dir+"/..data", ".."+version(n))
	if n == 0 {
		d.link(dir+"/main", "..data/main")
	}
	d.remove(dir + "/.." + version(n-1))
}

// idleAlarm tells when the watcher has no more to do, so that only a new event
// can make it notice the next save.
type idleAlarm struct {
	*notifier
	idle chan struct{}
}

func (a idleAlarm) rung() <-chan struct{} {
	if len(a.bell) == 0 {
		select {
		case a.idle <- struct{}{}:
		default:
		}
	}
	return a.bell
}

func TestEventsAloneNoticeEachWayOfSaving(t *testing.T) {
	for name, save := range ways() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := newTree(t)
			save(d, 0)
			var log strings.Builder
			t.Cleanup(func() {
				if log.Len() > 0 {
					t.Errorf("logged %s", &log)
				}
			})
			a := idleAlarm{realNotifier(t, slog.NewTextHandler(&log, nil)), make(chan struct{}, 1)}
			s := serve(d, "conf/main", Options{Poll: never, Settle: 5 * time.Millisecond}, a)
			for n := 1; n <= 4; n++ {
				receive(t, a.idle, "the watcher to go idle")
				s.await(save(d, n))
			}
		})
	}
}

func TestPollingAloneReloadsEachSaveOnce(t *testing.T) {
	for name, save := range ways() {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				d := newTree(t)
				save(d, 0)
				var log strings.Builder
				s := serve(d, "conf/main", Options{}, brokenNotifier(slog.NewTextHandler(&log, nil)))
				s.after(defaultPoll / 2)
				for n := 1; n <= 4; n++ {
					s.after(defaultPoll, save(d, n))
				}
				s.after(5 * defaultPoll)
				if strings.Count(log.String(), "too many open files") != 1 {
					t.Errorf("want one warning, got %q", &log)
				}
			})
		})
	}
}

func TestBurstOfConfigMapSwapsEndsAtTheLast(t *testing.T) {
	d := newTree(t)
	configMap(d, "conf", 0)
	s, seen := newServer(d, "conf")
	background(t, func(ctx context.Context) { Run(ctx, seen, Options{Poll: never}, s.reload) })
	for n := 1; n <= 60; n++ {
		configMap(d, "conf", n)
		if n%20 == 0 {
			s.await("[main=" + version(n) + "]")
		}
	}
}

func TestSaveBesideABusyLog(t *testing.T) {
	d := newTree(t)
	d.write("conf/main", "v0")
	log := d.begin("conf/server.log", "")
	var lines atomic.Int64
	background(t, func(ctx context.Context) {
		for ctx.Err() == nil {
			if _, err := log.WriteAt([]byte("line\n"), 0); err == nil {
				lines.Add(1)
			}
		}
	})
	s, seen := newServer(d, "conf/main")
	background(t, func(ctx context.Context) { Run(ctx, seen, Options{Poll: never}, s.reload) })
	for n := 1; n <= 3; n++ {
		d.write("conf/main", version(n))
		s.await(version(n))
	}
	if lines.Load() == 0 {
		t.Error("the log was never written")
	}
}

// BenchmarkSaveToReload measures the time from a save to its reload, with the
// default options.
func BenchmarkSaveToReload(b *testing.B) {
	for _, name := range []string{"in place", "rename", "ConfigMap"} {
		b.Run(name, func(b *testing.B) {
			d, save := newTree(b), ways()[name]
			save(d, 0)
			s, seen := newServer(d, "conf/main")
			background(b, func(ctx context.Context) { Run(ctx, seen, Options{}, s.reload) })
			for n := 1; b.Loop(); n++ {
				s.await(save(d, n))
			}
		})
	}
}
