//go:build conformance && linux

package packages

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridform/gridform/conformance/internal/manual"
)

const module = "github.com/gridform/gridform"

// publish commits the working tree to a new repository with a tag. It returns
// that, and the environment in which go finds the module there and nowhere else.
func publish(t *testing.T) (version string, env []string) {
	repository := t.TempDir()
	env = []string{
		"GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_CONFIG_NOSYSTEM=1", "GIT_ALLOW_PROTOCOL=file",
		"GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url.file://" + repository + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
		// The other modules are in the cache, where go.sum has vouched for them.
		"GONOPROXY=" + module, "GOPROXY=off", "GOSUMDB=off", "GOWORK=off",
		"GOGC=400", // trades memory for time, since our own packages are compiled again
	}
	run(t, repository, env, "git", "init", "--quiet", "--bare", "--initial-branch=main")
	git := func(args ...string) string {
		options := []string{"git", "--git-dir", repository, "--work-tree", ".", "-c", "user.name=test", "-c", "user.email=test@example.invalid"}
		return strings.TrimSpace(run(t, checkout(t), env, append(options, args...)...))
	}
	git("add", "--all")
	git("commit", "--quiet", "--message", "Release")
	version = "v0.0.1-test" + git("rev-parse", "--short=12", "HEAD^{tree}") // the same content is then compiled once
	git("tag", version)
	cache := strings.TrimSpace(run(t, "", nil, "go", "env", "GOMODCACHE"))
	forget(t, cache, version) // in case a run was cut short
	t.Cleanup(func() { forget(t, cache, version) })
	return version, env
}

// forget takes a made-up release out of the module cache. A cache of the test's own
// would move the dependencies, and all would be compiled again.
func forget(t *testing.T, cache, version string) {
	downloads := filepath.Join(cache, "cache", "download", module, "@v")
	paths, err := filepath.Glob(filepath.Join(downloads, version+".*"))
	check(t, err)
	clones, err := filepath.Glob(filepath.Join(cache, "cache", "vcs", "*.info"))
	check(t, err)
	for _, info := range clones {
		if strings.HasSuffix(strings.TrimSpace(read(t, info)), "https://"+module) {
			clone := strings.TrimSuffix(info, ".info")
			paths = append(paths, clone, clone+".lock", info)
		}
	}
	for _, path := range append(paths, filepath.Join(downloads, "list"), filepath.Join(cache, module+"@"+version)) {
		_ = filepath.WalkDir(path, func(dir string, entry fs.DirEntry, err error) error { // RemoveAll tells what matters
			if err == nil && entry.IsDir() {
				return os.Chmod(dir, 0o700)
			}
			return err
		})
		check(t, os.RemoveAll(path))
	}
}

func TestFromAGitURL(t *testing.T) {
	t.Parallel()
	version, env := publish(t)

	t.Run("go install", func(t *testing.T) {
		bin := t.TempDir()
		run(t, t.TempDir(), append(env, "GOBIN="+bin), "go", "install", module+"/cmd/gridform@"+version)
		binary := filepath.Join(bin, "gridform")
		if got := run(t, bin, nil, binary, "version"); !strings.Contains(got, version) {
			t.Errorf("it does not know that it is %s:\n%s", version, got)
		}
		manual.QuickStart(t, binary, manual.Read(t, "samples/quickstart.yaml"))
	})

	t.Run("a module that embeds it", func(t *testing.T) {
		dir := t.TempDir()
		write(t, filepath.Join(dir, "main.go"), manual.Read(t, "samples/embedded/main.go"))
		run(t, dir, env, "go", "mod", "init", "example.com/shop")
		run(t, dir, env, "go", "get", module+"/runtime/grid@"+version)
		if got, want := run(t, dir, env, "go", "run", "."), "new carts last 1h0m0s\nada has [tea milk]\nbob has no cart\n"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
