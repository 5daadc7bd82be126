//go:build conformance && linux

package packages

import (
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/gridform/gridform/conformance/internal/manual"
)

const unitPath = "usr/lib/systemd/system/gridform.service"

// TestPackages unpacks the .deb, and installs nothing on this machine.
func TestPackages(t *testing.T) {
	t.Parallel()
	out, root := t.TempDir(), t.TempDir()
	run(t, out, nil, filepath.Join(checkout(t), ".ci", "package"), "--quick", "--out", ".", "linux/"+runtime.GOARCH)
	run(t, out, nil, "sha256sum", "--check", "SHA256SUMS")
	run(t, out, nil, "dpkg-deb", "--raw-extract", only(t, out, "*.deb"), root)
	run(t, out, nil, "tar", "-xf", only(t, out, "*.tar.gz"))
	binary := filepath.Join(root, "usr", "bin", "gridform")

	t.Run("contents", func(t *testing.T) {
		run(t, root, nil, "md5sum", "--check", "DEBIAN/md5sums")
		run(t, root, nil, "cmp", binary, only(t, out, "*/gridform"))
		if got := read(t, root, "DEBIAN/conffiles"); got != "/etc/default/gridform\n/etc/gridform/gridform.yaml\n" {
			t.Errorf("the conffiles are %q", got)
		}
		only(t, root, regexp.MustCompile(`\$schema=(/.*)`).FindStringSubmatch(read(t, root, "etc/gridform/gridform.yaml"))[1])
		if !regexp.MustCompile(`hashicorp/raft@\S+ =+\n\n[^=]*Mozilla Public License`).MatchString(read(t, root, "usr/share/doc/gridform/copyright")) {
			t.Error("the licences of the dependencies are missing")
		}
		file, err := elf.Open(binary)
		check(t, err)
		defer file.Close()
		if os.Getenv("CGO_ENABLED") == "0" && file.Section(".interp") != nil { // as in CI, and in every release
			t.Error("the binary is not static")
		}
	})
	t.Run("quick start", func(t *testing.T) {
		manual.QuickStart(t, binary, read(t, root, "usr/share/doc/gridform/examples/quickstart.yaml"))
	})
	t.Run("service", func(t *testing.T) { runService(t, root) })
	t.Run("unit", func(t *testing.T) { analyseUnit(t, root) })
	t.Run("maintainer scripts", func(t *testing.T) { runScripts(t, root) })
	t.Run("Dockerfile", func(t *testing.T) { runImage(t, binary) })
	t.Run("Kubernetes", func(t *testing.T) { runPods(t, binary) })
}

// under moves the paths of an installation in a text to below root.
func under(root, text string) string {
	return regexp.MustCompile(`/(usr/bin|etc|var/lib|run/secrets)/gridform`).ReplaceAllStringFunc(text, func(path string) string { return root + path })
}

// runService runs the unit's commands, with the configuration that the package has.
func runService(t *testing.T, root string) {
	setting := func(name string) string {
		return regexp.MustCompile(`(?m)^` + name + `=-?(.*)$`).FindStringSubmatch(under(root, read(t, root, unitPath)))[1]
	}
	port := 11222 + manual.FreeOffset(t)
	service := exec.Command("sh", "-ec", fmt.Sprintf(`. %s; GRIDFORM_OPTS="$GRIDFORM_OPTS -p %d"; exec %s`, root+setting("EnvironmentFile"), port, setting("ExecStart")))
	manual.Start(t, service)
	manual.Answers(t, fmt.Sprintf("http://127.0.0.1:%d/health/ready", port))
	env := []string{fmt.Sprint("GRIDFORM_SERVER=127.0.0.1:", port), fmt.Sprint("MAINPID=", service.Process.Pid)}
	run(t, root, env, "usr/bin/gridform", "put", "products", "tea", `{"price":3}`)
	run(t, root, env, "sh", "-c", setting("ExecReload"))
	if got := run(t, root, env, "usr/bin/gridform", "get", "products", "tea"); got != `{"price":3}` {
		t.Errorf("got %q", got)
	}
	only(t, root, "var/lib", setting("StateDirectory"), "data/node.json")
}

func analyseUnit(t *testing.T, root string) {
	if _, err := exec.LookPath("systemd-analyze"); err != nil {
		t.Skip("this machine has no systemd, which is too much to install for a test")
	}
	unit := filepath.Join(t.TempDir(), "gridform.service")
	write(t, unit, under(root, read(t, root, unitPath)))
	check(t, os.Chmod(unit, 0o644))
	// An unknown setting is only a warning.
	if output, err := exec.CommandContext(t.Context(), "systemd-analyze", "verify", "--man=no", unit).CombinedOutput(); err != nil || strings.Contains(string(output), "gridform") {
		t.Errorf("verify gave %v and\n%s", err, output)
	}
	run(t, "", nil, "systemd-analyze", "security", "--offline=true", "--threshold=20", unit) // an exposure of 2.0 out of 10
}

// runScripts gives the scripts a PATH that has only recorders, and directories of their own to look at.
func runScripts(t *testing.T, root string) {
	const (
		reload  = "systemctl --system daemon-reload\n"
		enable  = "deb-systemd-helper enable gridform.service\n"
		addUser = "adduser --quiet --system --group --no-create-home --home /var/lib/gridform gridform\n"
		makeDir = "install -d -m 750 -o gridform -g gridform /var/lib/gridform /var/lib/gridform/conf\n"
	)
	for _, tc := range []struct{ name, script, dirs, no, want string }{
		{"installation", "postinst configure", "run/systemd/system", "passwd is-active", addUser + makeDir + enable + reload + "deb-systemd-invoke start gridform.service\n"},
		{"installation with no systemd", "postinst configure", "", "passwd", addUser + makeDir + enable},
		{"upgrade", "postinst configure 0.1", "run/systemd/system var/lib/gridform", "", enable + reload},
		{"upgrade when disabled", "postinst configure 0.1", "var/lib/gridform", "was-enabled", "deb-systemd-helper update-state gridform.service\n"},
		{"before an upgrade", "prerm upgrade 0.2", "run/systemd/system", "", ""},
		{"before removal", "prerm remove", "run/systemd/system", "", "deb-systemd-invoke stop gridform.service\n"},
		{"removal", "postrm remove", "run/systemd/system var/lib/gridform", "", reload},
		{"purge", "postrm purge", "var/lib/gridform", "", "deb-systemd-helper purge gridform.service\n"},
	} {
		machine, words := t.TempDir(), strings.Fields(tc.script)
		write(t, filepath.Join(machine, "calls"), "")
		// A question is answered yes, unless its word is in $NO. Anything else is recorded.
		write(t, filepath.Join(machine, "recorder"), `#!/bin/sh
			for word in passwd was-enabled is-active; do
				case " $* " in *" $word "*) case " $NO " in *" $word "*) exit 1 ;; *) exit 0 ;; esac ;; esac
			done
			echo "${0##*/} $*" >>calls`)
		for _, tool := range []string{"getent", "adduser", "install", "systemctl", "deb-systemd-helper", "deb-systemd-invoke"} {
			check(t, os.Symlink("recorder", filepath.Join(machine, tool)))
		}
		for dir := range strings.FieldsSeq(tc.dirs) {
			check(t, os.MkdirAll(filepath.Join(machine, dir), 0o700))
		}
		script := strings.NewReplacer("[ -d /", "[ -d ", "[ -e /", "[ -e ").Replace(read(t, root, "DEBIAN", words[0]))
		run(t, machine, []string{"PATH=" + machine, "NO=" + tc.no}, append([]string{"/bin/sh", "-c", script}, words...)...)
		if got := read(t, machine, "calls"); got != tc.want {
			t.Errorf("%s calls\n%swant\n%s", tc.name, got, tc.want)
		}
	}
}
