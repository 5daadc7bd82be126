package replica

import (
	"time"

	"github.com/gridform/gridform/raftmeta"
)

// A node that took its primary for lost, if only for a moment, hears it no more.
// The primary may have noticed nothing, and would find out only at the next write.

func (c *Cache) askToBeClaimedLater() { c.asker.after(250*time.Millisecond, c.askToBeClaimed) }

func (c *Cache) askToBeClaimed() {
	asked := map[*member][]byte{}
	for i := range c.segments {
		s := &c.segments[i]
		s.mu.Lock()
		if s.isUnclaimed() {
			asked[s.plan.primary] = appendUints(asked[s.plan.primary], uint64(i))
		}
		s.mu.Unlock()
	}
	for primary, segments := range asked {
		d := deadline{parent: c.ctx, timeout: time.Second}
		_, _ = c.call(&d, primary, requestClaim, &c.segments[0], func(b []byte) []byte { return append(b, segments...) }) // it is asked again
		d.release()
	}
	if len(asked) > 0 && c.ctx.Err() == nil {
		c.askToBeClaimedLater()
	}
}

func (s *segment) isUnclaimed() bool {
	return s.plan != nil && s.lead == nil && s.source == nil && s.plan.primary != nil && s.plan.listed
}

// claimAgain is the primary's side of askToBeClaimed.
func (c *Cache) claimAgain(from raftmeta.Holder, d *decoder) error {
	defer c.kick()
	for d.more() {
		i := d.uint()
		if d.err != nil || i >= uint64(len(c.segments)) {
			return errMalformed
		}
		s := &c.segments[i]
		s.mu.Lock()
		if s.lead != nil {
			for _, l := range s.lead.links {
				if l.to.Holder == from && l.state == current {
					l.reset()
				}
			}
		}
		s.mu.Unlock()
	}
	return nil
}
