//go:build conformance && linux

package faults

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/gridform/gridform/conformance/internal/harness"
)

const lockName = "fence"

// grant is one hold of the lock, which began and ended between two times.
type grant struct {
	token        uint64
	asked, ended time.Time
}

// tokens has every node take one lock in turn.
type tokens struct {
	mu     sync.Mutex
	grants []grant
}

func (ts *tokens) count() int {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	return len(ts.grants)
}

func (ts *tokens) draw(ctx context.Context, n *harness.Node) {
	for ; ctx.Err() == nil; time.Sleep(interval) {
		patient, cancel := context.WithTimeout(ctx, 5*time.Second)
		asked := time.Now()
		text, _, err := n.Send(patient, "POST /fence/"+lockName, nil)
		if cancel(); err == nil {
			token, _ := strconv.ParseUint(text, 10, 64) // 0 is out of order
			ts.mu.Lock()
			ts.grants = append(ts.grants, grant{token, asked, time.Now()})
			ts.mu.Unlock()
		}
	}
}

// outOfOrder returns a grant whose token was given twice, or is below that of a hold which had ended before it was asked for.
func outOfOrder(grants []grant) (bad grant, found bool) {
	slices.SortFunc(grants, func(a, b grant) int { return cmp.Compare(a.token, b.token) })
	var lastAsked grant // of those with lower tokens
	for i, g := range grants {
		switch {
		case g.token == 0 || i > 0 && g.token == grants[i-1].token:
			return g, true
		case g.ended.Before(lastAsked.asked):
			return lastAsked, true
		case g.asked.After(lastAsked.asked):
			lastAsked = g
		}
	}
	return grant{}, false
}

func (ts *tokens) audit(c *harness.Cluster) {
	if bad, found := outOfOrder(ts.grants); found {
		c.Errorf("the lock's token %d, asked for at %v, did not rise", bad.token, bad.asked)
	}
	c.Logf("the lock was held %d times", len(ts.grants))
}

func TestATokenThatDoesNotRiseIsCaught(t *testing.T) {
	at := func(token uint64, asked, ended int64) grant {
		return grant{token, time.Unix(asked, 0), time.Unix(ended, 0)}
	}
	for name, c := range map[string]struct {
		grants []grant
		bad    bool
	}{
		"overlapping": {[]grant{at(2, 1, 4), at(1, 2, 3), at(3, 5, 6)}, false},
		"repeated":    {[]grant{at(1, 1, 4), at(1, 2, 3)}, true},
		"fallen":      {[]grant{at(3, 1, 2), at(2, 1, 9), at(1, 3, 4)}, true},
	} {
		if _, found := outOfOrder(c.grants); found != c.bad {
			t.Errorf("%s: found is %v", name, found)
		}
	}
}
