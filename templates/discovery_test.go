package templates

import (
	"slices"
	"testing"

	"github.com/gridform/gridform/configparse"
)

func TestMulticastStackGetsANotice(t *testing.T) {
	const stacks = `<jgroups>
		<stack name="tuned" extends="udp"><UDP mcast_port="1"/></stack>
		<stack name="listed" extends="tcp"><TCPPING stack.combine="REPLACE" stack.position="MPING"/></stack>
		<stack name="heir" extends="listed"/>
		<stack name="database" extends="tcp"><JDBC_PING stack.combine="REPLACE" stack.position="MPING"/></stack>
		<stack name="both" extends="tcp"><JDBC_PING2/></stack>
		<stack name="whole"><UDP/><org.jgroups.protocols.PING/></stack>
		<stack name="loop" extends="loop"/>
		<stack-file name="shipped" path="default-configs/default-jgroups-udp.xml"/>
		<stack-file name="unread" path="mine.xml"/></jgroups>`
	for stack, want := range map[string]bool{
		"": true, "tcp": true, "udp": true, "tuned": true, "whole": true, "shipped": true,
		"kubernetes": false, "listed": false, "heir": false, "database": false, "both": false, `tcp" data-source="ds`: false, "loop": false, "unread": false, "${unknown}": false,
	} {
		text := `<infinispan>` + stacks + `<cache-container><transport stack="` + stack + `"/></cache-container></infinispan>`
		files, diags := Load(oneFile(text), Inputs{Paths: []string{"test.xml"}, Scope: configparse.Scope{Lenient: true}})
		if got := slices.ContainsFunc(diags, func(d configparse.Diagnostic) bool { return d.Code == "multicast-stack" }); got != want || files == nil {
			t.Errorf("%q: %v", stack, diags)
		}
	}
}
