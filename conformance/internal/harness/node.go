//go:build unix

package harness

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// Node is a server root, and the process that runs in it.
type Node struct {
	Name, Dir string
	// Address is the cluster port, and REST the endpoint. They and Flags apply from the next start.
	Address, REST netip.AddrPort
	// Flags follow the harness's own, and so overrule them.
	Flags []string
	// Env is added to the test's own.
	Env []string
	// Unseeded nodes are not given the others' addresses.
	Unseeded bool

	cluster *Cluster
	process *process // nil while it is down
}

type process struct {
	*exec.Cmd
	exited chan struct{}
}

// Write saves the node's file by a rename. Content that is not a whole
// <cache-container> or <infinispan> is put in a container.
func (n *Node) Write(content string) {
	if !strings.HasPrefix(content, "<cache-container") && !strings.HasPrefix(content, "<infinispan") {
		content = "<cache-container>" + content + "</cache-container>"
	}
	draft := filepath.Join(n.Dir, "draft")
	n.cluster.Check(os.WriteFile(draft, []byte(content), 0o600))
	n.cluster.Check(os.Rename(draft, filepath.Join(n.Dir, "conf", "infinispan.xml")))
}

// Move gives the node an IP address that none has had.
func (n *Node) Move() { n.Address, n.REST = n.cluster.freeAddresses() }

// Wipe removes the data directory of a node that is down.
func (n *Node) Wipe() { n.cluster.Check(os.RemoveAll(filepath.Join(n.Dir, "data"))) }

// Log returns what all the node's runs have logged.
func (n *Node) Log() string {
	text, _ := os.ReadFile(filepath.Join(n.Dir, "log")) // there is none before the first
	return string(text)
}

// Pid returns the id of the node's process.
func (n *Node) Pid() int { return n.process.Process.Pid }

// Launch starts nodes that are down, and does not wait for them.
func Launch(nodes ...*Node) {
	for _, n := range nodes {
		log, err := os.OpenFile(filepath.Join(n.Dir, "log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
		n.cluster.Check(err)
		seeds := []string{"--join", n.cluster.seeds()}
		if n.Unseeded {
			seeds = nil
		}
		p := &process{exited: make(chan struct{}), Cmd: exec.Command(n.cluster.Binary, slices.Concat([]string{
			"serve", "-s", ".", "-n", n.Name, "-b", n.REST.Addr().String(), "-p", fmt.Sprint(n.REST.Port()),
			"-k", n.Address.String(), "--cluster-key-file", "key",
		}, seeds, n.Flags)...)}
		p.Dir, p.Env, p.Stdout, p.Stderr = n.Dir, append(os.Environ(), n.Env...), log, log
		n.cluster.Check(errors.Join(p.Start(), log.Close()))
		n.process = p
		go func() {
			_ = p.Wait() // Exit reads the outcome
			close(p.exited)
		}()
	}
}

// Exit waits for the node's process to end, and returns its exit code: -1 if a signal ended it.
func (n *Node) Exit() int {
	n.cluster.Helper()
	p := n.process
	select {
	case <-p.exited:
	case <-time.After(patience):
		n.cluster.Fatal(n.Name + " is still running")
	}
	n.process = nil
	return p.ProcessState.ExitCode()
}

// signal returns those of the nodes that have a process.
func signal(s syscall.Signal, nodes []*Node) []*Node {
	nodes = slices.DeleteFunc(slices.Clone(nodes), func(n *Node) bool { return n.process == nil })
	for _, n := range nodes {
		_ = n.process.Process.Signal(s) // it may have ended by itself
	}
	return nodes
}

// Kill ends nodes with SIGKILL. One that had already failed by itself fails the test.
func Kill(nodes ...*Node) {
	for _, n := range signal(syscall.SIGKILL, nodes) {
		if code := n.Exit(); code > 0 {
			n.cluster.Errorf("%s had exited with %d", n.Name, code)
		}
	}
}

// Stop sends nodes SIGTERM at once, and waits for them to exit cleanly.
func Stop(nodes ...*Node) {
	for _, n := range signal(syscall.SIGTERM, nodes) {
		if code := n.Exit(); code != 0 {
			n.cluster.Errorf("%s exited with %d", n.Name, code)
		}
	}
}

// Pause freezes nodes with SIGSTOP, and waits until they have stopped. Their connections stay open.
func Pause(nodes ...*Node) {
	for _, n := range signal(syscall.SIGSTOP, nodes) {
		var status syscall.WaitStatus
		_, err := syscall.Wait4(n.Pid(), &status, syscall.WUNTRACED, nil)
		n.cluster.Check(err)
	}
}

// Resume ends a pause.
func Resume(nodes ...*Node) { signal(syscall.SIGCONT, nodes) }
