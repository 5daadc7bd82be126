//go:build linux

// Command compare runs gridform and its peers in turn on the same work, and prints a Markdown table.
//
//	go run ./conformance/bench/compare [flags] [scenario...]
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"
)

type options struct {
	runs         int
	time, warm   time.Duration
	alone        bool
	binary, perf string
}

func scenarios() []scenario {
	return slices.Concat(embeddedScenarios(), networkScenarios(), clusterScenarios(), memoryScenarios())
}

func main() {
	var o options
	flag.IntVar(&o.runs, "runs", 3, "the rounds that each program gets")
	flag.DurationVar(&o.time, "time", 2*time.Second, "the length of a timed round")
	flag.DurationVar(&o.warm, "warm", 75*time.Second, "the longest that Java may take to warm up")
	flag.BoolVar(&o.alone, "alone", false, "leave the peers out")
	flag.StringVar(&o.binary, "binary", "", "the gridform `command` to serve with, in place of one built from this tree")
	flag.StringVar(&o.perf, "perf", "", "a `file` for perf's profile of gridform's last timed round")
	flag.Usage = usage
	if flag.Parse(); o.runs < 1 || o.time <= 0 {
		fmt.Fprintln(os.Stderr, "-runs and -time must be above zero")
		os.Exit(2)
	}
	if err := run(o, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func usage() {
	fmt.Fprintln(os.Stderr, "Usage: compare [flags] [scenario...]")
	flag.PrintDefaults()
	fmt.Fprintln(os.Stderr, "\nA name selects each scenario that begins with it. The default is all of them.")
	for _, s := range scenarios() {
		fmt.Fprintf(os.Stderr, "  %-22s %s\n", s.name, s.work)
	}
}

func run(o options, names []string) error {
	chosen, err := choose(scenarios(), names)
	if err != nil {
		return err
	}
	if o.alone {
		for i := range chosen {
			chosen[i].contenders = chosen[i].contenders[:1]
		}
	}
	r, err := newRig(o, chosen)
	if err != nil {
		return err
	}
	defer os.RemoveAll(r.dir) //nolint:errcheck // it is only a temporary directory

	fmt.Printf("A figure is the median of its rounds (%d), ± half their range. A ratio is gridform's figure divided by the peer's.\n\n%s", o.runs, tableHead)
	var notes []string
	var failures []error
	for _, s := range chosen {
		results, err := s.play(r)
		if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", s.name, err))
			fmt.Print(tableRow(s.name, "", "", "", "", "", "", "**failed**"))
			continue
		}
		fmt.Print(s.table(results))
		notes = append(notes, s.notes(results))
	}
	fmt.Print("\n", strings.Join(notes, ""))
	return errors.Join(failures...)
}

// choose returns the scenarios that begin with any of the names, or all if there are none.
func choose(all []scenario, names []string) ([]scenario, error) {
	for _, name := range names {
		if !slices.ContainsFunc(all, func(s scenario) bool { return strings.HasPrefix(s.name, name) }) {
			return nil, fmt.Errorf("no scenario begins with %q; -help lists them, and flags come first", name)
		}
	}
	return slices.DeleteFunc(all, func(s scenario) bool {
		return len(names) > 0 && !slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(s.name, name) })
	}), nil
}
