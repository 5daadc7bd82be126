package main

import (
	"errors"
	"flag"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/gridform/gridform/runtime/server"
)

var update = flag.Bool("update", false, "rewrite the expected output in the scripts")

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"gridform": main}) }

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata", UpdateScripts: *update,
		Setup: func(env *testscript.Env) error {
			samples, err := filepath.Abs("../../samples")
			env.Setenv("SAMPLES", samples)
			env.Values[running{}] = map[string]*server.Server{}
			return err
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"await": await, "exits": exits, "request": request, "serve": serveInScript, "prepare": prepare, "shutdown": shutdown, "stopped": stopped},
	})
}

// await repeats a command until its output matches, as another node's news may be on its way: await '^b ' gridform status.
func await(ts *testscript.TestScript, _ bool, args []string) {
	want := regexp.MustCompile("(?m)" + args[0])
	for began := time.Now(); ts.Exec(args[1], args[2:]...) != nil || !want.MatchString(ts.ReadFile("stdout")); time.Sleep(10 * time.Millisecond) {
		if time.Since(began) > 30*time.Second {
			ts.Fatalf("gave up waiting for %s", args[0])
		}
	}
}

// exits runs a command, and checks its exit code: exits 2 gridform validate.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	code, err := 0, ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}
