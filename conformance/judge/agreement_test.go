//go:build conformance

package judge

import (
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var (
	firstSeed   = flag.Uint64("seed", 0, "the seed of the first generated hierarchy")
	hierarchies = flag.Uint64("hierarchies", 800, "how many to generate")
)

const corpusDir = "../../../shared/corpus"

// tally counts files by outcome, and by each kind of difference that they show.
type tally map[string]int

func (c tally) log(t *testing.T) {
	for _, name := range slices.Sorted(maps.Keys(c)) {
		t.Logf("%7d  %s", c[name], name)
	}
}

// note counts a file under the kinds of its differences, and reports those that have none.
func (c tally) note(t *testing.T, file string, differences []difference) {
	t.Helper()
	found := map[string]bool{}
	for _, d := range differences {
		if kind := kindOf(d); kind == "" {
			t.Errorf("%s: %s", file, d)
		} else if !found[kind] {
			found[kind] = true
			c[kind]++
		}
	}
}

// agree compares gridform with the judge on each file, and returns the verdicts on those that both accept.
func (c tally) agree(t *testing.T, paths []string) []verdict {
	var accepted []verdict
	for _, v := range judge(t, paths...) {
		files, diags := load(v.File)
		result := compare(files, diags, v)
		c["values compared"] += result.values
		outcome := "only one accepts"
		switch valid := diags.Err() == nil; {
		case v.Refusal != "" && beyondTheJudge(v.Refusal) != "":
			outcome, result.differences = "the judge cannot tell", nil
			c[beyondTheJudge(v.Refusal)]++
		case v.Refusal != "" && !valid:
			outcome = "both refuse"
		case v.Refusal == "" && valid:
			outcome, accepted = "both accept", append(accepted, v)
			if len(v.Skipped) > 0 {
				c["of those that both accept: judged without a module"]++
			}
			if len(result.differences) == 0 {
				c["of those that both accept: equal throughout"]++
			}
		}
		c["files: "+outcome]++
		c.note(t, v.File, result.differences)
	}
	return accepted
}

func corpusFiles(t *testing.T) []string {
	if _, err := os.Stat(corpusDir); err != nil {
		t.Skipf("the reference material is absent: %v", err)
	}
	var paths []string
	err := filepath.WalkDir(corpusDir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && entry.Name() != "SOURCES.tsv" {
			paths = append(paths, path)
		}
		return err
	})
	if err != nil || len(paths) == 0 {
		t.Fatalf("found %d corpus files: %v", len(paths), err)
	}
	return paths
}

// generated writes each hierarchy in each format, named by its seed. The files of a failed test stay.
func generated(t *testing.T) []string {
	dir := keptOnFailure(t)
	var paths []string
	for seed := *firstSeed; seed < *firstSeed+*hierarchies; seed++ {
		name := fmt.Sprint("seed-", seed)
		original := write(t, dir, name+"-source.xml", hierarchy(seed))
		paths = append(append(paths, original), convert(t, original, dir, name)[1:]...)
	}
	return paths
}

func keptOnFailure(t *testing.T) string {
	dir, err := os.MkdirTemp("", "judge")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if !t.Failed() {
			_ = os.RemoveAll(dir) // only tidiness
		}
	})
	return dir
}

// conversions has the judge read each file in each format, and compares it with itself.
func (c tally) conversions(t *testing.T, originals []verdict) {
	dir := keptOnFailure(t)
	var paths []string
	for _, v := range originals {
		paths = append(paths, convert(t, v.File, dir, strings.ReplaceAll(strings.TrimPrefix(v.File, corpusDir+"/"), "/", "_"))...)
	}
	for i, v := range judge(t, paths...) {
		differences := changes(originals[i/(len(paths)/len(originals))], v)
		if len(differences) == 0 {
			c["files: read the same"]++
		} else {
			c["files: read differently"]++
		}
		c.note(t, v.File, differences)
	}
}

// changes lists what the judge reads differently in a converted file, which counts as ours.
func changes(original, converted verdict) []difference {
	if converted.Refusal != "" {
		return []difference{{theirs: converted.Refusal}} // with no reading, no kind excuses it
	}
	files, diags := load(original.File)
	r := reading{files, diags, original.Skipped}
	flatten := func(v verdict) map[[2]string]string {
		all := map[[2]string]string{}
		for path, text := range v.Container.Values {
			all[[2]string{"", path}] = text
		}
		for name, cache := range v.Caches {
			for path, text := range cache.Values {
				all[[2]string{name, path}] = text
			}
		}
		return all
	}
	before, after := flatten(original), flatten(converted)
	both := maps.Clone(before)
	maps.Copy(both, after)
	var differences []difference
	for key := range both {
		if before[key] != after[key] {
			differences = append(differences, difference{cache: key[0], path: key[1], ours: after[key], theirs: before[key], reading: r})
		}
	}
	return differences
}

// TestAgreement prints, with -v, the counts of docs/compatibility.md.
func TestAgreement(t *testing.T) {
	corpus, converted, removed, examples, random := tally{}, tally{}, tally{}, tally{}, tally{}
	t.Run("examples", func(t *testing.T) {
		paths, _ := filepath.Glob("testdata/*") // the pattern is well-formed
		examples.conversions(t, examples.agree(t, paths))
		examples.log(t)
	})
	t.Run("corpus", func(t *testing.T) {
		accepted := corpus.agree(t, corpusFiles(t))
		corpus.log(t)
		t.Run("converted", func(t *testing.T) {
			converted.conversions(t, accepted)
			converted.log(t)
		})
	})
	t.Run("removed", func(t *testing.T) {
		removed.agree(t, removedSettings(t))
		removed.log(t)
	})
	t.Run("generated", func(t *testing.T) {
		paths := generated(t)
		random.agree(t, paths)
		random.log(t)
		if least := len(paths) / 4; random["files: both accept"] < least || random["files: both refuse"] < least {
			t.Error("the generator no longer gives a fair share of valid and of invalid files")
		}
	})
	parts := []tally{corpus, converted, removed, examples, random}
	if slices.ContainsFunc(parts, func(c tally) bool { return len(c) == 0 }) {
		return // a kind may belong to the part that did not run
	}
	for _, name := range kindNames() {
		if !slices.ContainsFunc(parts, func(c tally) bool { return c[name] > 0 }) {
			t.Errorf("no file shows the difference %q any more: remove it from the list", name)
		}
	}
}
