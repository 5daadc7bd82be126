//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// A rig is the machine as the scenarios use it: two cores, the programs, and the processes that are running.
type rig struct {
	options
	// serverCore and bothCores are lists for taskset. This process keeps to the other of the two.
	serverCore, bothCores string
	// dir is for scratch files.
	dir      string
	commands map[program][]string
	running  []*process
	// profiling is set during the rounds that -perf records.
	profiling bool
}

// newRig finds or builds every program before anything is measured.
func newRig(o options, chosen []scenario) (r *rig, err error) {
	r = &rig{options: o, commands: map[program][]string{}}
	needed := []program{"taskset"}
	if o.perf != "" {
		needed = append(needed, "perf")
	}
	for _, s := range chosen {
		for _, c := range s.contenders {
			needed = append(needed, c.needs)
		}
	}
	for _, p := range needed {
		if r.commands[p] == nil {
			if r.commands[p], err = r.obtain(p); err != nil {
				return nil, fmt.Errorf("%s is needed: %w", p, err)
			}
		}
	}
	if err := r.divideCores(); err != nil {
		return nil, err
	}
	r.dir, err = os.MkdirTemp("", "gridform-compare")
	return r, err
}

// divideCores takes the first and the last core that it may use. Neighbours are likelier to be threads of one.
func (r *rig) divideCores() error {
	var allowed, own unix.CPUSet
	if err := unix.SchedGetaffinity(0, &allowed); err != nil {
		return err
	}
	var cores []int
	for core := 0; len(cores) < allowed.Count(); core++ {
		if allowed.IsSet(core) {
			cores = append(cores, core)
		}
	}
	if len(cores) < 2 {
		return errors.New("two cores are needed: one for the server, and one for the load")
	}
	first, last := cores[0], cores[len(cores)-1]
	r.serverCore, r.bothCores = strconv.Itoa(first), fmt.Sprintf("%d,%d", first, last)
	own.Set(last)
	threads, err := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		id, _ := strconv.Atoi(thread.Name()) // each is a number
		err = errors.Join(err, unix.SchedSetaffinity(id, &own))
	}
	return err
}
