package replica_test

import (
	"testing"

	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

// Each step changes one of the coordinator's grounds, once it has found nothing to do.
func TestSettledCoordinatorSeesEachKindOfChange(t *testing.T) {
	clustertest.Run(t, func(c *clustertest.Cluster) {
		c.Start(3, `<distributed-cache name="c" segments="4" owners="1"/>`)
		leader := c.Leader()
		awaitOwners := func(cache string, owners int) {
			c.Helper()
			c.Eventually("the table of "+cache, func() bool {
				table := leader.Roster().Tables[cache]
				return table != nil && table.Target == nil && len(table.Owners[0]) == owners
			})
			c.Settle(c.Running()...)
		}
		awaitOwners("c", 1)
		c.Check(leader.Save(`<distributed-cache name="c" segments="4" owners="3"/>`))
		awaitOwners("c", 3)
		_, err := leader.Apply(c.Context(), node.Command{AllowDataLoss: true},
			[]byte(`<distributed-cache name="c" segments="4" owners="3"><encoding media-type="text/plain"/></distributed-cache>`))
		c.Check(err)
		awaitOwners("c", 3)
		c.Check(leader.Put(schema.Cache(schema.Distributed, "new", schema.Set("segments", "4"))))
		awaitOwners("new", 2)
		clustertest.Crash(c.Except(leader)[0])
		awaitOwners("c", 2)
	})
}
