//go:build linux

package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// patience bounds a wait for something that is sure to happen.
const patience = 2 * time.Minute

// A process runs until its scenario ends, or this command does.
type process struct {
	pid     int
	began   time.Time
	input   io.WriteCloser
	output  *os.File
	lines   *bufio.Scanner
	logPath string
	kill    func() error
	exited  chan struct{}
}

// start runs a program on some cores.
func (r *rig) start(cores string, name program, args ...string) (*process, error) {
	log, err := os.CreateTemp(r.dir, "log")
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd := exec.Command("taskset", slices.Concat([]string{"-c", cores}, r.commands[name], args)...)
	p := &process{logPath: log.Name(), exited: make(chan struct{})}
	if p.input, err = cmd.StdinPipe(); err != nil {
		return nil, err
	}
	var theirEnd *os.File
	if p.output, theirEnd, err = os.Pipe(); err != nil {
		return nil, err
	}
	defer theirEnd.Close()
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = theirEnd, log, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	p.lines, p.began = bufio.NewScanner(p.output), time.Now()
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	p.pid, p.kill = cmd.Process.Pid, cmd.Process.Kill
	go func() {
		_ = cmd.Wait() // an early end shows as a failure of the work
		close(p.exited)
	}()
	r.running = append(r.running, p)
	return p, nil
}

// stopFrom kills all but the first so many processes.
func (r *rig) stopFrom(first int) {
	for _, p := range r.running[first:] {
		_ = p.kill() // it may have ended
		<-p.exited
		_ = p.output.Close() // it was only read
	}
	r.running = r.running[:first]
}

// finish ends the process's input, and waits for it to exit.
func (p *process) finish() error {
	if err := p.input.Close(); err != nil {
		return err
	}
	select {
	case <-p.exited:
		return nil
	case <-time.After(patience):
		return p.blame(errors.New("it does not exit"))
	}
}

// blame adds the end of the process's log to an error.
func (p *process) blame(err error) error {
	if err == nil {
		return nil
	}
	const longest = 2000
	log, _ := os.ReadFile(p.logPath) // the error matters more
	return fmt.Errorf("%w; its log ends:\n%s", err, log[max(len(log)-longest, 0):])
}

// await polls until something holds, and fails if the process ends first.
func (p *process) await(what string, holds func() bool) error {
	for began := time.Now(); !holds(); {
		select {
		case <-p.exited:
			return p.blame(errors.New("it ended during the wait for " + what))
		case <-time.After(200*time.Microsecond + time.Since(began)/100):
		}
		if time.Since(began) > patience {
			return p.blame(errors.New("gave up waiting for " + what))
		}
	}
	return nil
}

// memory returns a field of the process's status in bytes: VmRSS is its resident memory, and VmHWM the peak of that.
func (p *process) memory(field string) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.pid))
	if err != nil {
		return 0, p.blame(err)
	}
	var kibibytes float64
	_, rest, _ := strings.Cut(string(status), "\n"+field+":")
	_, err = fmt.Sscan(rest, &kibibytes)
	return kibibytes * 1024, err
}

// cpuTime sums the time of all the processes' threads, in user and in kernel mode.
func cpuTime(processes []*process) (sum time.Duration, err error) {
	for _, p := range processes {
		var t unix.Timespec
		if err := unix.ClockGettime(int32(^p.pid<<3|2), &t); err != nil { // the id that clock_getcpuclockid gives
			return 0, p.blame(fmt.Errorf("reading its CPU time: %w", err))
		}
		sum += time.Duration(t.Nano())
	}
	return sum, nil
}

// timed returns the CPU time that processes take during some work, and profiles them if -perf asks for it.
func (r *rig) timed(work func() error, processes ...*process) (cpu time.Duration, err error) {
	if r.profiling {
		perf, failure := r.startPerf(processes)
		if failure != nil {
			return 0, failure
		}
		defer func() {
			err = errors.Join(err, syscall.Kill(perf.pid, syscall.SIGINT))
			<-perf.exited
		}()
	}
	before, err := cpuTime(processes)
	if err != nil {
		return 0, err
	}
	if err := work(); err != nil {
		return 0, err
	}
	after, err := cpuTime(processes)
	return after - before, err
}

func (r *rig) startPerf(processes []*process) (*process, error) {
	var pids []string
	for _, p := range processes {
		pids = append(pids, strconv.Itoa(p.pid))
	}
	// It takes commands on its input, and acknowledges one only when it is ready to record.
	perf, err := r.start(r.bothCores, "perf", "record", "-g", "-o", r.perf, "-p", strings.Join(pids, ","), "--delay=-1", "--control=fd:0,1")
	if err != nil {
		return nil, err
	}
	if err := perf.tell("enable"); err != nil {
		return nil, err
	}
	_, err = perf.hear()
	return perf, err
}

// tell writes a line of words to the process.
func (p *process) tell(words ...any) error {
	_, err := fmt.Fprintln(p.input, words...)
	return p.blame(err)
}

// hear returns the next line that the process prints.
func (p *process) hear() (string, error) {
	if err := p.output.SetReadDeadline(time.Now().Add(patience)); err != nil {
		return "", err
	}
	if !p.lines.Scan() {
		return "", p.blame(errors.Join(errors.New("it did not answer"), p.lines.Err()))
	}
	return p.lines.Text(), nil
}
