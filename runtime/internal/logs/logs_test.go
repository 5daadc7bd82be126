package logs

import (
	"errors"
	"log/slog"
	"strings"
	"testing"
)

func open(t *testing.T, out *strings.Builder, first slog.Level, levels ...string) *Logs {
	t.Helper()
	l, err := Open(Options{Main: slog.NewTextHandler(out, &slog.HandlerOptions{Level: first}), Levels: levels})
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestLevelsAreInherited(t *testing.T) {
	l := open(t, new(strings.Builder), slog.LevelWarn, "raft=debug")
	for _, step := range []struct{ logger, level, want string }{
		{"store", "", "=WARN raft=DEBUG store=WARN access.rest=INFO"},
		{"org.infinispan", "all", "=TRACE raft=DEBUG store=TRACE access.rest=INFO"},
		{"raft", "", "raft=TRACE"},
		{"access", "TRACE", "access.rest=TRACE access.hotrod=TRACE"},
		{"org.infinispan.HOTROD_ACCESS_LOG", "Info", "access.rest=TRACE access.hotrod=INFO"},
		{Root, "", "=WARN raft=WARN access.rest=TRACE"},
	} {
		if err := l.Set(step.logger, step.level); err != nil {
			t.Fatal(err)
		}
		for want := range strings.FieldsSeq(step.want) {
			name, level, _ := strings.Cut(want, "=")
			if got, _ := l.Find(name); got.Level != level {
				t.Errorf("after %s=%s: %q is %s, want %s", step.logger, step.level, name, got.Level, level)
			}
		}
	}
	if !l.Access("rest").IsOn() || l.Access("hotrod").IsOn() {
		t.Error("the access logs do not follow their levels")
	}
}

// This package's lines are those of the logger "server".
func TestLinesFollowTheirLogger(t *testing.T) {
	var out strings.Builder
	l := open(t, &out, slog.LevelInfo, "raft=debug")
	log := l.Logger().With("cache", "c")
	log.Debug("hidden")
	_ = l.Set("server", "debug")
	log.Debug("shown")
	_ = l.Set("server", "off")
	log.Error("silenced")
	if _, line, _ := strings.Cut(out.String(), " "); line != "level=DEBUG msg=shown cache=c logger=server\n" {
		t.Errorf("got %q", out.String())
	}
}

func TestLoggerOfAFunction(t *testing.T) {
	for function, want := range map[string]string{
		"runtime/internal/replica.(*Cache).Write.func1": "cache", "runtime/internal/security/realm.Open": "security", "raftmeta.logWriter.Write": "raft",
		"persistence/file.(*Pool).Open": "store", "templates/watch.Run": "config", "runtime/server.Start": "server",
	} {
		if got := loggerOf("github.com/gridform/gridform/" + function); got != want {
			t.Errorf("%s logs to %s, want %s", function, got, want)
		}
	}
}

func TestBadLevels(t *testing.T) {
	for setting, want := range map[string]string{"loud": `no such level: "loud"; give TRACE`, "clustr=info": "did you mean cluster?", "com.arjuna=info": "there are cache, cluster"} {
		if _, err := Open(Options{Main: slog.DiscardHandler, Levels: []string{setting}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", setting, err, want)
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("the disk is full") }

func TestLostLinesAreReportedOnce(t *testing.T) {
	var out strings.Builder
	a := open(t, &out, slog.LevelInfo).Access("rest")
	a.out = slog.NewJSONHandler(fullDisk{}, nil)
	a.Begin().End()
	a.Begin().End()
	if strings.Count(out.String(), "the disk is full") != 1 {
		t.Errorf("got %q", out.String())
	}
}
