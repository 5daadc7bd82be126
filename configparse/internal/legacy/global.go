package legacy

import (
	"slices"

	"github.com/gridform/gridform/schema"
)

// This file has the parts of <global> that take more than a rule.

const (
	stackFile    = "configurationFile"
	listenerPool = "threads.blocking-bounded-queue-thread-pool"
)

func liftStackFile(_ *translator, old *schema.Node) { liftProperties(old, unmoved(stackFile)) }

func liftPoolSizes(_ *translator, old *schema.Node) {
	liftProperties(old, unmoved("coreThreads", "maxThreads", "queueSize", "keepAliveTime"))
}

// liftTuning moves the JGroups file and the thread pool from the container to
// the root, ahead of it, and has the container refer to them by name.
func liftTuning(container, root *schema.Node) {
	if pool := container.Find(listenerPool); pool != nil {
		if len(pool.Attrs) > 0 {
			imply(pool, "name", "listener", pool.Pos)
			imply(container, "listener-executor", "listener", pool.Pos)
			root.Children = slices.Insert(root.Children, 0, take(container, "threads"))
		} else {
			keepComments(take(container, "threads"), container)
		}
	}
	if transport := container.Find("transport"); transport.Find("stack-file") != nil {
		stack := take(transport, "stack-file")
		imply(stack, "name", "configured", stack.Pos)
		imply(transport, "stack", "configured", stack.Pos)
		root.Children = slices.Insert(root.Children, 0, &schema.Node{Name: "jgroups", Pos: stack.Pos, Children: []*schema.Node{stack}})
	}
}

var roleMappers = map[string]string{
	"org.infinispan.security.impl.IdentityRoleMapper":   "identity-role-mapper",
	"org.infinispan.security.impl.CommonNameRoleMapper": "common-name-role-mapper",
	"org.infinispan.security.impl.ClusterRoleMapper":    "cluster-role-mapper",
}

func roleMapper(_ *translator, old, out *schema.Node) {
	switch class := old.Attr("mapper"); {
	case class == nil:
		out.Ensure("identity-role-mapper", old.Pos) // today's default is the cluster's table
	case roleMappers[class.Value] != "":
		out.Ensure(roleMappers[class.Value], class.Pos)
	default:
		out.Put("custom-role-mapper.class", *class)
	}
}
