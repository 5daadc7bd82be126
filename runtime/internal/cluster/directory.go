package cluster

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/gridform/gridform/runtime/internal/signal"
)

// Directory is a list that nodes add themselves to, such as a table in a database.
type Directory interface {
	// Meet lists an address, and only then reads the list. The stale addresses have not been listed again for some beats.
	Meet(ctx context.Context, address string) (live, stale []string, err error)
	Leave(ctx context.Context, address string) error
	Close() error
}

const directoryBeat = 3 * time.Second

// listedSeeds adds the directory's addresses to probes. Of two nodes that start together at
// least one finds the other there, so a founder needs the pledge of every live one, however
// long that takes. A stale one is only asked: it is dead, or cut off from the directory.
func (c *Cluster) listedSeeds(ctx context.Context, probes []probe) []probe {
	live, stale, err := c.directory.Meet(ctx, c.endpoint.Self().Address)
	if err != nil {
		return append(probes, probe{name: "in a database (" + err.Error() + ")", listed: true, err: err})
	}
	for i, address := range slices.Concat(live, stale) {
		if _, err := netip.ParseAddrPort(address); err != nil {
			continue // no node wrote it
		}
		found := probe{address: address, name: address, listed: i < len(live), optional: i >= len(live)}
		if at := slices.IndexFunc(probes, func(p probe) bool { return p.address == address }); at < 0 {
			probes = append(probes, found)
		} else if found.listed {
			probes[at] = found
		}
	}
	return probes
}

// stayListed shows the nodes that start later that this one runs.
func (c *Cluster) stayListed() {
	for failing := false; ; {
		ctx, cancel := context.WithTimeout(c.ctx, 5*directoryBeat)
		_, _, err := c.directory.Meet(ctx, c.endpoint.Self().Address)
		cancel()
		switch {
		case c.ctx.Err() != nil:
			return
		case err != nil && !failing:
			c.opts.Log.Warn("cannot list this node in the database through which nodes find each other", "error", err)
		case err == nil && failing:
			c.opts.Log.Info("this node is listed in the database again")
		}
		if failing = err != nil; !signal.Pause(c.ctx, directoryBeat, nil) {
			return
		}
	}
}

func (c *Cluster) closeDirectory() error {
	ctx, cancel := context.WithTimeout(context.Background(), probeTime)
	defer cancel()
	_ = c.directory.Leave(ctx, c.endpoint.Self().Address) // otherwise the address goes stale
	return c.directory.Close()
}
