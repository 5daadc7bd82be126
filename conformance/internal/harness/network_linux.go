package harness

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

// outerVariable takes the name of the outer network namespace to the tests inside their own.
const outerVariable = "GRIDFORM_TEST_OUTER_NETWORK"

func currentNetwork() string {
	name, _ := os.Readlink("/proc/self/ns/net") // "" then matches no other
	return name
}

func isConfined() bool {
	outer := os.Getenv(outerVariable)
	return outer != "" && outer != currentNetwork()
}

// ConfinedMain is like Main, but runs the tests again in a network namespace of their
// own, where they may cut the network. The modules must have been downloaded.
func ConfinedMain(m *testing.M) {
	if isConfined() {
		if output, err := exec.Command("ip", "link", "set", "lo", "up").CombinedOutput(); err != nil {
			panic(fmt.Sprintf("ip: %v\n%s", err, output))
		}
		Main(m)
		return
	}
	cmd := exec.Command(os.Args[0], os.Args[1:]...)
	cmd.Env = append(os.Environ(), outerVariable+"="+currentNetwork(), "GOPROXY=off", "PATH="+os.Getenv("PATH")+":/usr/sbin:/sbin")
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
	if os.Geteuid() != 0 {
		cmd.SysProcAttr.Cloneflags |= syscall.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	if err := cmd.Run(); err != nil {
		fmt.Fprintln(os.Stderr, "the tests in a network namespace:", err)
		os.Exit(1)
	}
}

// Cut drops the packets that one node's cluster port sends to another's, until Heal. Clients still reach both.
func (c *Cluster) Cut(from, to *Node) {
	c.Helper()
	route := fmt.Sprintf("add rule %s input ip saddr %s ip daddr %s tcp", c.table(), from.Address.Addr(), to.Address.Addr())
	c.nft("add table "+c.table(), "add chain "+c.table()+" input { type filter hook input priority 0; }",
		fmt.Sprintf("%s sport %d drop", route, from.Address.Port()), fmt.Sprintf("%s dport %d drop", route, to.Address.Port()))
}

// Isolate cuts some nodes off from the other running ones, in both directions.
func (c *Cluster) Isolate(side ...*Node) {
	c.Helper()
	for _, a := range side {
		for _, b := range c.Except(side...) {
			c.Cut(a, b)
			c.Cut(b, a)
		}
	}
}

// Heal ends every cut.
func (c *Cluster) Heal() {
	c.Helper()
	c.nft("add table "+c.table(), "delete table "+c.table())
}

func (c *Cluster) table() string { return fmt.Sprintf("inet cluster%p", c) }

func (c *Cluster) nft(commands ...string) {
	c.Helper()
	if !isConfined() {
		c.Fatal("the network may be cut only under ConfinedMain")
	}
	cmd := exec.Command("nft", "-f", "-")
	cmd.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	if output, err := cmd.CombinedOutput(); err != nil {
		c.Fatalf("nft: %v\n%s", err, output)
	}
}
