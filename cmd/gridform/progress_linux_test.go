package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// openTerminal returns the two ends of a pseudo-terminal.
func openTerminal(t *testing.T) (screen, terminal *os.File) {
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	check(err)
	check(unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	check(unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &unix.Winsize{Row: 24, Col: 80}))
	number, err := unix.IoctlGetUint32(fd, unix.TIOCGPTN)
	check(err)
	screen = os.NewFile(uintptr(fd), "screen")
	terminal, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	check(err)
	t.Cleanup(func() { _, _ = terminal.Close(), screen.Close() })
	check(screen.SetReadDeadline(time.Now().Add(30 * time.Second)))
	return screen, terminal
}

// watchTerminal returns a terminal, and calls then once that shows a text, or has failed to.
func watchTerminal(t *testing.T, text string, then func()) *os.File {
	t.Setenv("TERM", "xterm")
	screen, terminal := openTerminal(t)
	go func() {
		defer then()
		for shown, chunk := "", make([]byte, 256); !strings.Contains(shown, text); {
			n, err := screen.Read(chunk)
			if shown += string(chunk[:n]); err != nil {
				t.Errorf("the terminal shows %q: %v", shown, err)
				return
			}
		}
	}()
	return terminal
}

// runUntilShown runs a command against a server whose answers, after their start, wait until the terminal shows a text.
func runUntilShown(t *testing.T, text, start, rest string, args ...string) (output string) {
	seen := make(chan struct{})
	terminal := watchTerminal(t, text, func() { close(seen) })
	node := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if start != "" {
			fmt.Fprint(w, start)
			_ = http.NewResponseController(w).Flush() // the command tells of a failure
		}
		<-seen
		fmt.Fprint(w, rest)
		w.Header().Set(http.TrailerPrefix+"Gridform-Outcome", "whole")
	}))
	defer node.Close()
	var out strings.Builder
	root := rootCommand()
	root.SetOut(&out)
	root.SetErr(terminal)
	if code := execute(t.Context(), root, append(args, "--server", node.URL)); code != 0 {
		t.Errorf("%v exits with %d", args, code)
	}
	return out.String()
}

// The request that is held is the first, which asks how to log in.
func TestASlowServerGetsASpinner(t *testing.T) {
	if got := runUntilShown(t, "waiting for the server", "", "", "clear", "c", "--user", "ada", "--password", "pencil"); got != "cleared c\n" {
		t.Errorf("got %q", got)
	}
}

func TestLongWorkShowsItsProgress(t *testing.T) {
	if got := runUntilShown(t, "backing up", "an ", "archive", "backup", "-", "--token", "t"); got != "an archive" {
		t.Errorf("a backup is %q", got)
	}
	if got := runUntilShown(t, "listing", `["a",`, `"b"]`, "ls", "c", "--token", "t"); got != "a\nb\n" {
		t.Errorf("a listing is %q", got)
	}
	got := runUntilShown(t, "3 / 10", `{"entries":3,"total":10}`, `{"entries":10,"total":10,"done":true}`, "restore", os.DevNull, "--token", "t")
	if !strings.Contains(got, "entries restored: 10") {
		t.Errorf("a restore says %q", got)
	}
}

// The target never finishes with the last row, so the command runs until the bar has shown the first batch.
func TestAMigrationShowsItsProgress(t *testing.T) {
	t.Chdir(t.TempDir())
	db, err := sql.Open("sqlite", "server/data/books.db")
	if err = errors.Join(err, os.MkdirAll("server/data", 0o700)); err == nil {
		_, err = db.ExecContext(t.Context(), `CREATE VIEW endless AS WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r) SELECT n FROM r;
			CREATE TABLE source (id INT PRIMARY KEY, title TEXT); CREATE TABLE target (id INT PRIMARY KEY, title TEXT);
			INSERT INTO source SELECT n, 'Emma' FROM endless LIMIT 1001;
			CREATE TRIGGER stall BEFORE INSERT ON target WHEN NEW.id = 1001 BEGIN SELECT MAX(n) FROM endless; END`)
		err = errors.Join(err, db.Close())
	}
	for _, table := range []string{"source", "target"} {
		err = errors.Join(err, os.WriteFile(table+".xml", []byte(`<local-cache name="c"><persistence><table-jdbc-store table-name="`+table+`">
			<connection-pool connection-url="jdbc:sqlite:books.db"/></table-jdbc-store></persistence></local-cache>`), 0o600))
	}
	if err != nil {
		t.Fatal(err)
	}
	ctx, interrupt := context.WithCancel(t.Context())
	root := rootCommand()
	root.SetErr(watchTerminal(t, "1000 / 1001", interrupt))
	if code := execute(ctx, root, []string{"migrate-store", "source.xml", "target.xml"}); code == 0 || ctx.Err() == nil {
		t.Errorf("it exits with %d, and was interrupted: %v", code, ctx.Err())
	}
}
