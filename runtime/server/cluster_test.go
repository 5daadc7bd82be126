package server

import (
	"context"
	"path/filepath"
	"strings"
	"testing"
)

func TestServersFindEachOtherByTheirStack(t *testing.T) {
	const files = `<jgroups><stack name="listed" extends="tcp"><TCPPING initial_hosts="${seed:}" stack.combine="REPLACE" stack.position="MPING"/></stack></jgroups>
		<cache-container><transport stack="listed"/><local-cache name="c"/></cache-container>`
	start := func(name, seed string) *rig {
		r := prepare(t, files)
		write(t, filepath.Join(r.opts.Root, "conf", "key"), "0123456789abcdef\n")
		r.opts.Properties[PropertyNodeName], r.opts.Properties["seed"], r.opts.ClusterKeyFile = name, seed, "key"
		return r.start()
	}
	a := start("a", "")
	b := start("b", strings.Replace(a.node.Cluster().Member().Address, ":", "[", 1)+"]")
	a.awaitPeer()

	b.send(0, "POST /rest/v2/caches/made", "<local-cache/>").want(t, "200")
	a.do("GET /rest/v2/caches").want(t, "200", `["c","made"]`)
	a.do("GET /rest/v2/container/health").want(t, "200", `"number_of_nodes":2`, `"node_names":["a","b"]`)
	a.do("GET /rest/v2/container").want(t, "200", `"coordinator":true`, `"cluster_members":["a","b"]`)
	b.do("GET /rest/v2/container").want(t, "200", `"coordinator":false`, `"coordinator_address":"a"`)
	b.do("GET /rest/v2/cluster/members").want(t, "200", `"node_address":"a"`, `"node_address":"b"`, `"rolling_upgrade":false`)
	b.do("GET /rest/v2/cluster?action=distribution").want(t, "200", `"node_name":"a"`, `"node_name":"b"`)

	b.do("POST /rest/v2/cluster?action=stop&server=a").want(t, "204")
	check(t, <-a.Done())
	check(t, a.Shutdown(t.Context()))
	b.do("GET /gridform/v1/cluster/status").want(t, "200", `"leader":"b","quorum":true`)
	b.send(0, "POST /rest/v2/caches/alone", "<local-cache/>").want(t, "200")
}

func TestInitialClusterSize(t *testing.T) {
	r := prepare(t, `<cache-container><transport initial-cluster-size="2" initial-cluster-timeout="1"/></cache-container>`)
	if _, err := Start(t.Context(), r.opts); err == nil || !strings.Contains(err.Error(), "only 1 of the 2 nodes of initial-cluster-size joined within 1ms") {
		t.Errorf("Start: %v", err)
	}
}

func TestWaitingServerIsLiveAndNotReady(t *testing.T) {
	r := prepare(t, `<cache-container><transport initial-cluster-size="2"/></cache-container>`)
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() {
		_, err := Start(ctx, r.opts)
		ended <- err
	}()
	await(t, "the server to wait", func() bool { return strings.Contains(r.log.String(), "waiting for initial-cluster-size") })
	_, address, _ := strings.Cut(r.log.String(), "protocol=rest address=")
	get := func(path string) reply { return r.sendTo(strings.Fields(address)[0], "GET "+path, "") }
	get("/health/live").want(t, "200")
	get("/health/ready").want(t, "503", "1 of 2 nodes have joined")
	get("/rest/v2/caches").want(t, "503", "the node is starting")
	get("/gridform/v1/cluster/status").want(t, "200", `"waiting":"for initial-cluster-size`)
	r.client.CloseIdleConnections()
	if cancel(); <-ended == nil {
		t.Error("it started")
	}
}

func TestRESTOnACacheThatIsSpread(t *testing.T) {
	start := func(name string, seeds ...string) *rig {
		r := prepare(t, `<cache-container><transport/><distributed-cache name="c" owners="1" mode="ASYNC"/></cache-container>`)
		r.opts.Properties[PropertyNodeName], r.opts.Join = name, seeds
		return r.start()
	}
	a := start("a")
	a.do("POST /rest/v2/container?action=disable-rebalancing").want(t, "204")
	b := start("b", a.node.Cluster().Member().Address)
	a.awaitPeer()
	const entry, local = "/rest/v2/caches/c/k", "Flags: CACHE_MODE_LOCAL"
	b.send(0, "PUT "+entry, "v", "Flags: FORCE_SYNCHRONOUS").want(t, "204")
	b.do("GET "+entry+"?extended").want(t, "200", "Cluster-Primary-Owner: a", "Cluster-Node-Name: b")
	b.do("GET "+entry+"?action=distribution").want(t, "200", `"contains_key":true`, `"node_name":"a","primary":true`)
	b.do("GET /rest/v2/caches/c?action=distribution").want(t, "200", `"node_name":"a","total_entries":1`, `"node_name":"b","total_entries":0`)
	b.do("GET /rest/v2/caches/c").want(t, "200", `"rebalancing_enabled":false`, `"size":1`)

	a.send(0, "GET "+entry, "", local).want(t, "200")
	b.send(0, "GET "+entry, "", local).want(t, "404")
	b.send(0, "GET /rest/v2/caches/c?action=keys", "", local).want(t, "200", "[]")
	b.send(0, "PUT "+entry, "w", local).want(t, "400", "owners would then differ")
	b.send(0, "POST /rest/v2/caches/c?action=clear", "", local).want(t, "400")

	b.do("POST /rest/v2/caches/c?action=set-availability&availability=DEGRADED_MODE").want(t, "204")
	a.do("GET /rest/v2/caches/c?action=get-availability").want(t, "200", "DEGRADED_MODE")
	a.do("GET /rest/v2/container/health").want(t, "200", `"health_status":"DEGRADED"`)
	a.do("GET /gridform/v1/cluster/status").want(t, "200", `"c":{"degraded":true`)
}
