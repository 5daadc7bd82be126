// Command validate times gridform validate beside the judge, and on large files.
// Run it from the module's root. It needs Java and Maven, and fails if a target is missed.
package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gridform/gridform/configparse"
)

const (
	rounds  = 11
	typical = "conformance/bench/validate/typical.xml"

	leastSpeedUp = 20
	mostGrowth   = 12
	longest      = time.Second
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run() error {
	dir, err := os.MkdirTemp("", "validate")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }() // only tidiness
	gridform := filepath.Join(dir, "gridform")
	for _, build := range [][]string{{"go", "build", "-o", gridform, "./cmd/gridform"}, {"mvn", "-B", "-q", "-f", "conformance/judge", "compile"}} {
		if _, err := timed(build); err != nil {
			return err
		}
	}
	misses := []error{coldStart(gridform)}
	for _, format := range []configparse.Format{configparse.XML, configparse.JSON, configparse.YAML} {
		misses = append(misses, growth(gridform, dir, format))
	}
	return errors.Join(misses...)
}

func coldStart(gridform string) error {
	ours, theirs, err := medians([]string{gridform, "validate", typical}, []string{"conformance/judge/run", "--no-values", typical})
	if err != nil {
		return err
	}
	ratio := float64(theirs) / float64(ours)
	fmt.Printf("typical file: gridform %v, the judge %v, ratio %.0f\n", ours, theirs, ratio)
	if ratio < leastSpeedUp {
		return fmt.Errorf("missed: a ratio of at least %d", leastSpeedUp)
	}
	return nil
}

func growth(gridform, dir string, format configparse.Format) error {
	var commands [][]string
	for _, count := range []int{1000, 10000} {
		path := filepath.Join(dir, fmt.Sprint(count, ".", format))
		doc, diags := configparse.Parse("caches.xml", manyCaches(count), configparse.Options{})
		if err := diags.Err(); err != nil {
			return err
		}
		if err := os.WriteFile(path, configparse.Write(doc.Root, format), 0o600); err != nil {
			return err
		}
		commands = append(commands, []string{gridform, "validate", path})
	}
	small, large, err := medians(commands[0], commands[1])
	if err != nil {
		return err
	}
	ratio := float64(large) / float64(small)
	fmt.Printf("%s: 1,000 caches %v, 10,000 caches %v, ratio %.1f\n", format, small, large, ratio)
	if ratio > mostGrowth || large >= longest {
		return fmt.Errorf("missed in %s: a ratio of at most %d, and under %v", format, mostGrowth, longest)
	}
	return nil
}

// manyCaches returns caches that each inherit from one of ten templates, and have five settings of their own.
func manyCaches(count int) []byte {
	var b bytes.Buffer
	b.WriteString("<infinispan><cache-container>")
	for i := range 10 {
		fmt.Fprintf(&b, `<distributed-cache-configuration name="t%d" segments="%d"><encoding media-type="text/plain"/>`+
			`<locking acquire-timeout="5s"/></distributed-cache-configuration>`, i, 100+i)
	}
	for i := range count {
		fmt.Fprintf(&b, `<distributed-cache name="c%d" configuration="t%d" owners="3" statistics="true">`+
			`<expiration lifespan="%dm" max-idle="30s"/><memory max-size="%dMB"/></distributed-cache>`, i, i%10, 1+i%60, 1+i%500)
	}
	b.WriteString("</cache-container></infinispan>")
	return b.Bytes()
}

// medians runs two commands in turn, so that other load on the machine slows both alike.
func medians(a, b []string) (time.Duration, time.Duration, error) {
	var times [2][]time.Duration
	for range rounds {
		for i, command := range [][]string{a, b} {
			elapsed, err := timed(command)
			if err != nil {
				return 0, 0, err
			}
			times[i] = append(times[i], elapsed.Round(100*time.Microsecond))
		}
	}
	slices.Sort(times[0])
	slices.Sort(times[1])
	return times[0][rounds/2], times[1][rounds/2], nil
}

// timed runs a command in a new process. A file that is refused would be timed only in part.
func timed(command []string) (time.Duration, error) {
	start := time.Now()
	out, err := exec.Command(command[0], command[1:]...).CombinedOutput()
	elapsed := time.Since(start)
	if err != nil || bytes.Contains(out, []byte(`"refusal"`)) {
		return 0, errors.Join(fmt.Errorf("%s failed:\n%s", strings.Join(command, " "), out), err)
	}
	return elapsed, nil
}
