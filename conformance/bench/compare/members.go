//go:build linux

package main

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

const (
	compilerBusy = "compiler busy, %"
	// warmEnough is the most that compilerBusy is in a process that has warmed up.
	warmEnough = 10
)

// A library is an embedded cache, in a program that takes the commands of member/main.go.
type library struct {
	name    string
	program program
	kind    string
}

func gridLibrary() library       { return library{"gridform", goMember, "grid"} }
func infinispanLibrary() library { return library{"Infinispan", javaMember, "infinispan"} }

// A member is a running library.
type member struct {
	*process
	// startSeconds is how long its cache took to start, and startHeld the entries that it then held.
	startSeconds, startHeld float64
}

// embed starts a member on both cores. ports are none, or its own and its seed's.
func (r *rig) embed(l library, maxCount int, ports ...int) (*member, error) {
	args := []string{l.kind, strconv.Itoa(maxCount)}
	for _, port := range ports {
		args = append(args, strconv.Itoa(port))
	}
	p, err := r.start(r.bothCores, l.program, args...)
	if err != nil {
		return nil, err
	}
	m := &member{process: p}
	err = m.scan(&m.startSeconds, &m.startHeld)
	return m, err
}

func (m *member) scan(numbers ...any) error {
	line, err := m.hear()
	if err != nil {
		return err
	}
	if _, err := fmt.Fscanln(strings.NewReader(line), numbers...); err != nil {
		return m.blame(fmt.Errorf("it answered %q: %w", line, err))
	}
	return nil
}

// ask gives a command whose answer is one number.
func (m *member) ask(words ...any) (number float64, err error) {
	if err = m.tell(words...); err == nil {
		err = m.scan(&number)
	}
	return number, err
}

// A trace is the numbers of keys, in the order of their use.
type trace []uint32

func newTrace(length int, key func(i int) int) trace {
	t := make(trace, length)
	for i := range t {
		t[i] = uint32(key(i))
	}
	return t
}

// give hands members a trace through a file, so that Go and Java play the same one.
func (r *rig) give(t trace, members ...*member) error {
	path := filepath.Join(r.dir, "trace")
	encoded, err := binary.Append(nil, binary.BigEndian, []uint32(t))
	if err == nil {
		err = os.WriteFile(path, encoded, 0o600)
	}
	for _, m := range members {
		if err == nil {
			_, err = m.ask("trace", path)
		}
	}
	return err
}

// A load is the work of each member's callers.
type load struct {
	name                string
	callers, putPercent int
}

func (l load) figure(what string) string { return l.name + ": " + what }

// A tally sums what members did at once.
type tally struct {
	operations, perSecond, allocated float64
	// compiling is the mean percentage of the time for which they compiled.
	compiling float64
	cpu       time.Duration
}

func (r *rig) apply(l load, length time.Duration, members []*member) (t tally, err error) {
	var processes []*process
	for _, m := range members {
		processes = append(processes, m.process)
	}
	t.cpu, err = r.timed(func() error {
		for _, m := range members {
			if err := m.tell("run", l.callers, l.putPercent, length.Milliseconds()); err != nil {
				return err
			}
		}
		for _, m := range members {
			var operations, seconds, allocated, compiling float64
			if err := m.scan(&operations, &seconds, &allocated, &compiling); err != nil {
				return err
			}
			t.operations += operations
			t.perSecond += operations / seconds
			t.allocated += allocated
			t.compiling += 100 * compiling / seconds / float64(len(members))
		}
		return nil
	}, processes...)
	return t, err
}

// warmUp applies loads by turns until the compilers have been all but idle for two seconds, or until a limit.
// A program that compiles nothing gets one second.
func (r *rig) warmUp(loads []load, limit time.Duration, members []*member) error {
	for began, calm, compiles := time.Now(), 0, true; compiles && calm < 2 && time.Since(began) < limit; {
		compiling := 0.0
		for _, l := range loads {
			t, err := r.apply(l, time.Second/time.Duration(len(loads)), members)
			if err != nil {
				return err
			}
			compiling += t.compiling / float64(len(loads))
		}
		if calm, compiles = calm+1, compiling > 0; compiling > warmEnough/2 {
			calm = 0
		}
	}
	return nil
}

// applyEach is a round that gives each load some time.
func (r *rig) applyEach(loads []load, length time.Duration, members []*member) (figures, error) {
	f := figures{}
	for _, l := range loads {
		t, err := r.apply(l, length, members)
		if err != nil {
			return nil, err
		}
		f[l.figure(throughput)] = t.perSecond / 1000
		f[l.figure(cpuPerOp)] = microseconds(t.cpu) / t.operations
		f[l.figure(allocation)] = t.allocated / t.operations
		f[compilerBusy] += t.compiling / float64(len(loads))
	}
	return f, nil
}
