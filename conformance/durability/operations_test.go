//go:build conformance && linux

package durability

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/gridform/gridform/conformance/internal/harness"
)

// A limit on the size of the node's files stands in for a full disk, which only root could mount.
func TestAFullDiskFailsWritesUntilThereIsRoom(t *testing.T) {
	t.Parallel()
	c, l := harness.New(t), newLedger()
	nodes := c.Start(3, stored("distributed", `<memory max-count="100"/>`, ""))
	balance(c)
	var usual unix.Rlimit
	c.Check(unix.Getrlimit(unix.RLIMIT_FSIZE, &usual))
	c.Check(unix.Prlimit(nodes[0].Pid(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 512 << 10, Max: usual.Max}, nil))
	l.load(nodes...)()

	var causes string
	for i := range 60 {
		if err := l.write(nodes[1], fmt.Sprint("k", i), false); err != nil {
			if causes += err.Error(); !strings.Contains(err.Error(), "a store is unavailable") {
				t.Errorf("a write gives %v", err)
			}
		}
	}
	if !strings.Contains(causes, "file too large") || !strings.Contains(causes, "that of n1") {
		t.Errorf("as a primary and as a backup, n1 gives %s", causes)
	}
	l.check(c, nodes[0])

	c.Check(unix.Prlimit(nodes[0].Pid(), unix.RLIMIT_FSIZE, &usual, nil))
	balance(c)
	l.change(c, nodes[0])
	c.Restart(nodes...)
	balance(c)
	l.check(c, nodes[0])
}

func TestABackupUnderLoadIsRestoredIntoFewerNodes(t *testing.T) {
	t.Parallel()
	c, l := harness.New(t), newLedger()
	nodes := c.Start(3, stored("distributed", `<memory max-count="20"/>`, ""))
	balance(c)
	l.change(c, nodes[0])
	quiet, wait := maps.Clone(l.may), l.load(nodes...)
	l.awaitWrites(c, 100)
	archive := nodes[0].Must("GET /gridform/v1/backup")
	harness.Kill(nodes...)
	wait()

	other := harness.New(t)
	n := other.Start(2, "")[0]
	if report := n.Must("POST /gridform/v1/restore " + archive); !strings.Contains(report, `"done":true`) {
		t.Fatal(report)
	}
	other.Restart(other.Nodes...)
	balance(other)
	for key, may := range quiet {
		if value, err := n.Do("GET caches/c/" + key); value != may[len(may)-1] {
			t.Errorf("%s is %.12q (%v), want %.12q", key, value, err, may)
		}
	}
}
