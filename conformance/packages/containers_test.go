//go:build conformance && linux

package packages

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"github.com/gridform/gridform/conformance/internal/manual"
)

type probe struct {
	HTTPGet struct{ Path, Port string } `yaml:"httpGet"`
}

type container struct {
	Args  []string
	Env   []struct{ Name string }
	Ports []struct {
		Name   string
		Number int `yaml:"containerPort"`
	}
	Startup   probe `yaml:"startupProbe"`
	Liveness  probe `yaml:"livenessProbe"`
	Readiness probe `yaml:"readinessProbe"`
	Mounts    []struct {
		Name string
		Path string `yaml:"mountPath"`
	} `yaml:"volumeMounts"`
}

// resource has the fields of every kind that the tests read.
type resource struct {
	Kind     string
	Metadata struct{ Name string }
	Data     map[string]string
	Spec     struct {
		ClusterIP   string `yaml:"clusterIP"`
		NotReadyToo bool   `yaml:"publishNotReadyAddresses"`
		Selector    map[string]any
		Ports       []struct {
			Target string `yaml:"targetPort"`
		}
		ServiceName string `yaml:"serviceName"`
		Replicas    int
		Template    struct {
			Metadata struct{ Labels map[string]any }
			Spec     struct{ Containers []container }
		}
	}
}

// resources returns the sample's, by kind/name.
func resources(t *testing.T) map[string]resource {
	all, documents := map[string]resource{}, yaml.NewDecoder(strings.NewReader(manual.Read(t, "samples/kubernetes/gridform.yaml")))
	for {
		var r resource
		err := documents.Decode(&r)
		if errors.Is(err, io.EOF) {
			return all
		}
		check(t, err)
		all[r.Kind+"/"+r.Metadata.Name] = r
	}
}

// loopbackPrefix gives pods addresses of their own, at which the usual ports are free.
func loopbackPrefix() string { return fmt.Sprintf("127.%d.%d.", 100+rand.IntN(100), rand.IntN(256)) }

// runImage runs the Dockerfile's command.
func runImage(t *testing.T, binary string) {
	dockerfile, root, address := manual.Read(t, "samples/Dockerfile"), t.TempDir(), loopbackPrefix()+"1"
	line := func(text, pattern string) string {
		return regexp.MustCompile(`(?m)^` + pattern).FindStringSubmatch(text)[1]
	}
	if image, needed := line(dockerfile, `FROM golang:(\S+)`), line(manual.Read(t, "go.mod"), `go (\d+\.\d+)`); image != needed {
		t.Errorf("the image has Go %s, and the module needs %s", image, needed)
	}
	only(t, checkout(t), line(dockerfile, `RUN .*go build .* (\./\S+)`), "main.go")
	var args []string
	check(t, json.Unmarshal([]byte(strings.ReplaceAll(under(root, line(dockerfile, `CMD (.*)`)), "0.0.0.0", address)), &args))
	write(t, filepath.Join(root, "etc", "gridform", "gridform.yaml"), manual.Read(t, "samples/quickstart.yaml"))
	manual.Start(t, exec.Command(binary, args...))
	manual.Answers(t, "http://"+address+":"+line(dockerfile, `EXPOSE (\d+)`)+"/rest/v2/caches/sessions")
}

// runPods does a kubelet's work, with processes for pods and loopback addresses for their names.
func runPods(t *testing.T, binary string) {
	all, prefix, home := resources(t), loopbackPrefix(), t.TempDir()
	set := all["StatefulSet/gridform"].Spec
	c, ports, mounts := set.Template.Spec.Containers[0], map[string]int{}, map[string]string{}
	for _, port := range c.Ports {
		ports[port.Name] = port.Number
	}
	for _, mount := range c.Mounts {
		mounts[mount.Name] = mount.Path
	}
	if nodes := all["Service/"+set.ServiceName].Spec; nodes.ClusterIP != "None" || !nodes.NotReadyToo {
		t.Errorf("the pods cannot find each other through %s", set.ServiceName)
	}
	for name, r := range all {
		if r.Kind == "Service" && (!maps.Equal(r.Spec.Selector, set.Template.Metadata.Labels) || ports[r.Spec.Ports[0].Target] == 0) {
			t.Errorf("%s leads to no port of the pods", name)
		}
	}

	// The Secret is made as the manual says.
	steps := manual.Steps(manual.Read(t, "docs/installing.md"))
	making := steps[slices.IndexFunc(steps, func(s manual.Step) bool { return strings.HasPrefix(s.Commands, "gridform user create") })]
	run(t, home, []string{"PATH=" + filepath.Dir(binary) + ":" + os.Getenv("PATH"), "GRIDFORM_NEW_PASSWORD=pencil"}, "sh", "-ec", making.Commands)

	address := func(pod int) string { return fmt.Sprint(prefix, pod+1) }
	var stops []func()
	for pod := range set.Replicas {
		root := t.TempDir()
		check(t, os.CopyFS(root+mounts["secrets"], os.DirFS(filepath.Join(home, "secret", "conf"))))
		for name, text := range all["ConfigMap/gridform"].Data {
			write(t, filepath.Join(root+mounts["config"], name), text)
		}
		run(t, root, nil, binary, "validate", "--strict", "-D", "secrets="+mounts["secrets"], root+mounts["config"])
		replacements := []string{"0.0.0.0", address(pod)}
		for _, variable := range c.Env {
			replacements = append(replacements, "$("+variable.Name+")", map[string]string{"POD_NAME": fmt.Sprint("gridform-", pod), "POD_IP": address(pod)}[variable.Name])
		}
		for other := range set.Replicas {
			replacements = append(replacements, fmt.Sprintf("gridform-%d.%s", other, set.ServiceName), address(other))
		}
		args := strings.NewReplacer(replacements...).Replace(under(root, strings.Join(c.Args, "\n")))
		if !regexp.MustCompile(`(?m)^--join=(127[.\d]+,?)+$`).MatchString(args) || strings.Contains(args, "$(") {
			t.Fatalf("a seed is no pod, or a variable is not declared:\n%s", args)
		}
		stops = append(stops, manual.Start(t, exec.Command(binary, strings.Split(args, "\n")...)))
		// The first is alone for now, and must not be killed for that.
		for _, p := range []probe{c.Startup, c.Liveness} {
			manual.Answers(t, fmt.Sprintf("http://%s:%d%s", address(pod), ports[p.HTTPGet.Port], p.HTTPGet.Path))
		}
		only(t, root, mounts["data"], "data/raft")
	}
	for pod := range set.Replicas {
		manual.Answers(t, fmt.Sprintf("http://%s:%d%s", address(pod), ports[c.Readiness.HTTPGet.Port], c.Readiness.HTTPGet.Path))
	}

	asAda := func(pod int, args ...string) string {
		env := []string{"GRIDFORM_USER=ada", "GRIDFORM_PASSWORD=pencil", fmt.Sprintf("GRIDFORM_SERVER=%s:%d", address(pod), ports["clients"])}
		return run(t, home, env, append([]string{binary}, args...)...)
	}
	manual.Eventually(t, func() error {
		if status := asAda(0, "status"); len(regexp.MustCompile(fmt.Sprintf(`:%d +active .* applied`, ports["cluster"])).FindAllString(status, -1)) != set.Replicas {
			return errors.New(status)
		}
		return nil
	})
	if output, _ := exec.Command(binary, "ls", "--server", fmt.Sprintf("%s:%d", address(0), ports["clients"])).CombinedOutput(); !strings.Contains(string(output), "asks for a login") {
		t.Errorf("a stranger got %s", output)
	}
	asAda(0, "put", "sessions", "ada", "hello")
	stops[0]()
	if got := asAda(1, "get", "sessions", "ada"); got != "hello" {
		t.Errorf("got %q", got)
	}
}
