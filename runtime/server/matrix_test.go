package server

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/internal/hotrod"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/rest"
)

// Each of these has the one before it, as the default roles do. "-" is a client that has not logged in.
const (
	admins    = "admin"
	deployers = admins + " deployer"
	writers   = deployers + " application"
	readers   = writers + " observer"
	watchers  = readers + " monitor"
	allUsers  = watchers + " nobody"
	everyone  = allUsers + " -"
)

// matrix says who may do what. It is written apart from the tables that it is held against, and an operation that it lacks fails the test.
func matrix() map[string]string {
	who := map[string]string{}
	add := func(allowed, methods, targets string) {
		for method := range strings.FieldsSeq(methods) {
			for target := range strings.FieldsSeq(targets) {
				who[method+" "+target] = allowed
			}
		}
	}
	const schemas = "schemas/* caches/___protobuf_metadata/* /rest/___protobuf_metadata/*"
	add(everyone, "GET HEAD", "/health/live /health/ready /rest/health/live /rest/health/ready container/health/status")
	add(allUsers, "GET", "caches caches?detailed container/caches security/user/acl")
	add(watchers, "HEAD", "caches/* caches/___protobuf_metadata container/health")
	add(watchers, "POST", "caches?convert caches?toJSON")
	add(watchers, "GET", `caches/* caches/*?stats caches/*?health caches/*?distribution caches/*/*?distribution caches/*?get-availability
		server container container/health container/stats cluster?distribution cluster/members own/config/status own/cluster/status`)
	add(readers, "GET HEAD", "caches/*/* /rest/*/* "+schemas)
	add(readers, "GET", `caches/*?size caches/*?keys caches/*?entries /rest/* schemas schemas?types
		caches/___protobuf_metadata?size caches/___protobuf_metadata?keys caches/___protobuf_metadata?entries`)
	add(writers, "PUT POST DELETE", "caches/*/* /rest/*/*")
	add(writers, "POST", "caches/*?clear")
	add(writers, "DELETE", "/rest/*")
	add(writers, "GET", "caches/*?listen")
	add(deployers, "PUT POST DELETE", "caches/* "+schemas)
	add(deployers, "POST", "caches/___protobuf_metadata?clear")
	add(deployers, "GET", "cache-configs/templates container/cache-configs/templates")
	add(readers, "GET", "counters counters/* counters/*/config")
	add(writers, "GET", "counters/*?listen")
	add(writers, "POST", "counters/*?reset counters/*?increment counters/*?decrement counters/*?add counters/*?getAndSet counters/*?compareAndSet counters/*?compareAndSwap")
	add(deployers, "POST DELETE", "counters/*")
	add(allUsers, "hotrod", "counterRemoveListener")
	add(readers, "hotrod", "counterGet counterGetConfiguration counterIsDefined counterGetNames")
	add(writers, "hotrod", "counterAddAndGet counterCompareAndSwap counterGetAndSet counterReset counterRemove counterAddListener")
	add(deployers, "hotrod", "counterCreate")
	add(admins, "GET HEAD", "caches/*?config")
	add(admins, "GET", `caches/*?get-mutable-attributes caches/*?get-mutable-attribute container?listen container/config?listen container/config
		container/cache-configs own/config/history own/config/export security/users security/roles security/roles?detailed security/roles/*
		security/principals security/principals?detailed`)
	add(admins, "POST", `caches/*?stats-reset caches/*?set-availability caches/*?enable-rebalancing caches/*?disable-rebalancing
		caches/*?set-mutable-attribute caches/*?set-mutable-attributes caches/*?assign-alias caches?compare container?enable-rebalancing
		container?disable-rebalancing container/stats?reset server?stop cluster?stop own/config/plan own/config/apply own/config/rollback
		own/cluster/stop own/cluster/recover`)
	add(admins, "DELETE", "own/cluster/members/*")
	add(admins, "GET", "container/backups container/restores own/backup")
	add(admins, "GET HEAD POST DELETE", "container/backups/* container/restores/*")
	add(admins, "POST", "own/restore own/transactions/*?commit own/transactions/*?rollback")
	add(admins, "GET", "own/transactions own/config/history/* own/config/definitions own/config/definitions/*")
	add(admins, "POST", "own/config/check")
	add(deployers, "POST", "own/config/check/*")
	add(readers, "GET", "own/caches/*/entries")
	add(watchers, "GET", "own/cluster/stats own/caches/*/segments")
	add(allUsers, "POST DELETE", "own/session")
	add(everyone, "GET", "own/session")
	add(allUsers, "GET", "own/openapi")
	add(watchers, "GET", "/metrics server/cache-managers server/caches/defaults")
	add(admins, "GET", `server/config server/env server/memory server/threads server/connections server/report server/report/*
		logging/appenders logging/loggers /debug/pprof /debug/pprof/*`)
	add(admins, "PUT", "logging/loggers logging/loggers/*")
	add(admins, "DELETE", "logging/loggers/*")
	add(admins, "PUT POST DELETE", "security/roles/*?grant")
	add(admins, "PUT", "security/roles/*?deny")
	add(admins, "GET PUT POST DELETE", "security/permissions/*")

	add(everyone, "hotrod", "ping authMechList auth")
	add(allUsers, "hotrod", "exec iterationEnd getStreamEnd putStreamEnd removeClientListener @@cache@names")
	add(watchers, "hotrod", "stats")
	add(readers, "hotrod", "multimapGet multimapGetWithMetadata multimapContainsKey multimapContainsEntry multimapContainsValue multimapSize")
	add(writers, "hotrod", "multimapPut multimapRemoveEntry multimapRemoveKey")
	add(readers, "hotrod", `get getWithVersion getWithMetadata containsKey getStream getStreamStart getStreamNext
		getAll bulkGet bulkGetKeys size iterationStart iterationNext`)
	add(writers, "hotrod", `put putIfAbsent replace replaceIfUnmodified remove removeIfUnmodified putStream putStreamStart putStreamNext
		putAll clear addClientListener addBloomFilterListener updateBloomFilter`)
	add(writers, "hotrod", "prepareTransaction prepareTransaction2 commitTransaction rollbackTransaction forgetTransaction fetchInDoubtTransactions")
	add(deployers, "hotrod", `@@cache@create @@cache@getorcreate @@cache@remove @@template@create @@template@remove @@template@names
		@@schemas@createOrUpdate @@schemas@delete`)
	add(admins, "hotrod", "@@cache@updateConfigurationAttribute @@cache@assignAlias @@cache@reindex @@cache@updateindexschema")
	return who
}

// TestEveryOperationAgainstEveryRole asks two nodes, of which one has no entries and follows, and so forwards every request and change.
func TestEveryOperationAgainstEveryRole(t *testing.T) {
	start := func(name string, join ...string) *rig {
		r := secured(t, `<transport/>`+authorized+`<distributed-cache name="c" segments="2" capacity-factor="${share}"/>
			<distributed-cache name="memcachedCache" segments="2" capacity-factor="${share}"/>`)
		r.opts.Properties[PropertyNodeName], r.opts.Properties["share"], r.opts.Join = name, fmt.Sprint(1-len(join)), join
		return r.start()
	}
	owner := start("owner")
	nodes, who := []*rig{owner, start("forwarder", owner.node.Cluster().Member().Address)}, matrix()
	try := func(operation, allowed string, mayPass func(r *rig, user string) bool) {
		if allowed == "" {
			t.Errorf("the matrix lacks %s", operation)
			return
		}
		for _, user := range slices.Backward(strings.Fields(everyone)) {
			for _, r := range nodes {
				if want := slices.Contains(strings.Fields(allowed), user); mayPass(r, strings.TrimPrefix(user, "-")) != want {
					t.Errorf("%s, by %s at the %s: allowed is not %v", operation, user, r.node.Name(), want)
				}
			}
		}
	}

	codes, tasks := hotrod.Operations()
	rodPasses := func(op wire.Op, q wire.Request) func(*rig, string) bool {
		return func(r *rig, user string) bool {
			c := r.hotRodAs(user)
			defer c.Close()
			answer := c.call(op, "c", q)
			if strings.HasPrefix(answer, "no answer") {
				t.Fatalf("%s: %s", op, answer)
			}
			return !strings.HasPrefix(answer, "SecurityException")
		}
	}
	for _, op := range codes {
		try(op.String(), who["hotrod "+op.String()], rodPasses(op, wire.Request{Key: []byte("k"), Name: "@@cache@names", Handle: []byte("h"), Transaction: wire.Transaction{Writes: []wire.TxWrite{{}}}}))
	}
	for _, task := range tasks {
		args := []wire.Pair{{Key: []byte("name"), Value: []byte("absent")}, {Key: []byte("template"), Value: []byte("absent")}}
		try(task, who["hotrod "+task], rodPasses(wire.Exec, wire.Request{Name: task, Pairs: args}))
	}
	for allowed, commands := range map[string][]string{
		everyone: {"version"}, watchers: {"stats"}, readers: {"get k", "gets k"}, admins: {"stats reset"},
		writers: {"add k 0 0 1\r\n1", "set k 0 0 1\r\n1", "replace k 0 0 1\r\n1", "cas k 0 0 1 1\r\n1", "append k 0 0 1\r\n1", "prepend k 0 0 1\r\n1",
			"incr k 1", "decr k 1", "touch k 0", "gat 0 k", "gats 0 k", "delete k", "flush_all"},
	} {
		for _, command := range commands {
			try(command, allowed, func(r *rig, user string) bool {
				return !strings.HasPrefix(r.memcachedAs(user)(command), "CLIENT_ERROR")
			})
		}
	}

	routes := rest.Routes()
	slices.SortStableFunc(routes, func(a, b string) int { return strings.Count(a, "stop") - strings.Count(b, "stop") })
	short := strings.NewReplacer("/rest/v2/cache-managers/*", "container", "/rest/v2/", "", "/gridform/v1", "own")
	for _, route := range routes {
		try(route, who[short.Replace(route)], func(r *rig, user string) bool {
			status := r.statusOf(user, route)
			if user == "" && status == http.StatusForbidden || user != "" && status == http.StatusUnauthorized {
				t.Errorf("%s by %q is %d", route, user, status)
			}
			return status != http.StatusUnauthorized && status != http.StatusForbidden
		})
	}
}

// statusOf takes a route, and reads no body, which may never end.
func (r *rig) statusOf(user, route string) int {
	name := "c"
	if strings.HasSuffix(route, " /rest/v2/caches/*") && !strings.HasPrefix(route, "GET") {
		name = "absent" // so that c stays
	}
	method, target, _ := strings.Cut(strings.NewReplacer("*", name, "?", "?action=").Replace(route), " ")
	request, err := http.NewRequestWithContext(r.t.Context(), method, "http://"+r.Addresses()[0].String()+target, nil)
	if check(r.t, err); user != "" {
		request.SetBasicAuth(user, password)
	}
	response, err := r.client.Do(request)
	check(r.t, err)
	check(r.t, response.Body.Close())
	return response.StatusCode
}
