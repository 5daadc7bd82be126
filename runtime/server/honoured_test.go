package server

import (
	"cmp"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/schema"
)

// proofs names, for each setting that the language says is honoured, the test
// that shows its behaviour, by its package under runtime/. A path starts with
// "cache" for every type of cache and template, has "store" for every store in what they share, and starts with "endpoint" for
// <endpoints>, <endpoint> and the connectors.
func proofs() map[string]string {
	const selectors, bindings, connector = "server.TestInterfaceSelectors", "server.TestSocketBindings", "server.TestEachConnectorHasItsOwnSettings"
	all := map[string]string{
		"cache-container.name":          "internal/rest.TestContainerSettings",
		"cache-container.statistics":    "internal/rest.TestContainerSettings",
		"cache-container.default-cache": "grid.TestFindingACache",

		"cache-container.transport.cluster":                 "server.TestFlagThatTheFilesOverruleIsReported",
		"cache-container.transport.node-name":               "server.TestFlagThatTheFilesOverruleIsReported",
		"cache-container.transport.stack":                   "server.TestServersFindEachOtherByTheirStack",
		"cache-container.transport.initial-cluster-size":    "server.TestInitialClusterSize",
		"cache-container.transport.initial-cluster-timeout": "server.TestInitialClusterSize",

		"cache.name":                      "grid.TestFindingACache",
		"cache.aliases":                   "grid.TestFindingACache",
		"cache.key-partitioner":           "grid.TestFindingACache", // any but the default is refused
		"cache.configuration":             "internal/node.TestTemplateEditReachesEveryHeir",
		"cache.statistics":                "grid.TestStatistics",
		"cache.simple-cache":              "grid.TestBulkOperationsOnEveryTypeOfCache",
		"cache.segments":                  "internal/cache.TestKeysLieInTheirSegments",
		"cache.encoding.media-type":       "internal/rest.TestProtoStreamAsJSON",
		"cache.encoding.key.media-type":   "internal/rest.TestListedEntries",
		"cache.encoding.value.media-type": "internal/rest.TestListedEntries",
		"cache.expiration.lifespan":       "grid.TestExpiry",
		"cache.expiration.max-idle":       "grid.TestExpiry",
		"cache.expiration.interval":       "internal/cache.TestReaperSweepsAtEachInterval",
		"cache.memory.max-size":           "grid.TestBounds",
		"cache.memory.max-count":          "grid.TestBounds",
		"cache.memory.when-full":          "grid.TestBounds",
		"cache.memory.storage":            "grid.TestOffHeapStorage",

		"server.interfaces.interface.name":                bindings,
		"server.socket-bindings.default-interface":        bindings,
		"server.socket-bindings.port-offset":              bindings,
		"server.socket-bindings.socket-binding.name":      bindings,
		"server.socket-bindings.socket-binding.port":      bindings,
		"server.socket-bindings.socket-binding.interface": bindings,

		"endpoint.cache":           "server.TestMemcachedConnector",
		"endpoint.protocol":        "server.TestMemcachedConnector",
		"endpoint.client-encoding": "server.TestMemcachedConnector",

		"endpoint.socket-binding":        bindings,
		"endpoint.idle-timeout":          "server.TestIdleTimeout",
		"endpoint.ip-filter.accept.from": "server.TestIPFilter",
		"endpoint.ip-filter.reject.from": "server.TestIPFilter",
		"endpoint.name":                  connector,
		"endpoint.context-path":          connector,
		"endpoint.max-content-length":    connector,
		"endpoint.external-host":         "server.TestEachHotRodConnectorHasItsOwnSettings",
		"endpoint.external-port":         "server.TestEachHotRodConnectorHasItsOwnSettings",
		"endpoint.extended-headers":      connector,
	}
	for test, paths := range map[string]string{
		"TestSyncWaitsForTheBackupAndAsyncDoesNot":         "cache.mode",
		"TestTimeoutNamesTheSlowNode":                      "cache.remote-timeout",
		"TestOwnersAndCapacityChangeLive":                  "cache.owners cache.capacity-factor",
		"TestL1KeepsWhatWasReadUntilItChanges":             "cache.l1-lifespan cache.l1-cleanup-interval",
		"TestGroupsKeepKeysTogether":                       "cache.groups.enabled",
		"TestAReadAnywhereRefreshesMaxIdleEverywhere":      "cache.expiration.touch",
		"TestWithoutStateTransferAJoinerGetsOnlyNewWrites": "cache.state-transfer.enabled",
		"TestTransferTimeoutNamesTheSender":                "cache.state-transfer.timeout",
		"TestChunkSizeBoundsWhatIsQueuedAtOnce":            "cache.state-transfer.chunk-size",
		"TestAwaitInitialTransfer":                         "cache.state-transfer.await-initial-transfer",
		"TestWhatAMinorityMayDo":                           "cache.partition-handling.when-split",
		"TestMergePolicies":                                "cache.partition-handling.merge-policy",
		"TestZeroCapacityNode":                             "cache-container.zero-capacity-node",
		"TestHintsKeepCopiesApart":                         "cache-container.transport.site cache-container.transport.rack cache-container.transport.machine",
	} {
		for path := range strings.FieldsSeq(paths) {
			all[path] = "internal/replica." + test
		}
	}
	for test, paths := range map[string]string{
		"grid.TestPassivation":                                         "passivation",
		"grid.TestAStoreThatIsDownIsFoundAndWaitedFor":                 "availability-interval connection-attempts",
		"grid.TestWhatAStoreIsUsedFor":                                 "store.preload store.purge store.read-only store.write-only",
		"grid.TestWriteBehind":                                         "store.max-batch-size store.write-behind.modification-queue-size",
		"grid.TestFailSilently":                                        "store.write-behind.fail-silently",
		"internal/replica.TestOnlyThePrimaryWritesASharedStore":        "store.shared",
		"../persistence/file.TestStoresOfOneNameAreApartByKindAndPath": "file-store.path file-store.data.path rocksdb-store.path",
		"../persistence/file.TestSyncWritesSurviveAPowerCut":           "file-store.data.sync-writes",
		"internal/stores.TestEachWayToNameTheOtherCluster": `remote-store.cache remote-store.uri remote-store.remote-cache-container
			remote-store.remote-server.host remote-store.remote-server.port`,
		"internal/stores.TestConnectTimeoutEndsTheWaitForAConnection":  "remote-store.connect-timeout",
		"internal/stores.TestSocketTimeoutEndsTheWaitForASilentServer": "remote-store.socket-timeout",
	} {
		for path := range strings.FieldsSeq(paths) {
			all["cache.persistence."+path] = test
		}
	}
	for setting := range strings.FieldsSeq("name uri") {
		all["remote-cache-containers.remote-cache-container."+setting] = "internal/stores.TestEachWayToNameTheOtherCluster"
	}
	for kind := range strings.FieldsSeq("immutable overlay volatile") {
		all["cache-container.global-state."+kind+"-configuration-storage"] = "grid.TestConfigurationStorage"
	}
	for setting := range strings.FieldsSeq("path relative-to") {
		all["cache-container.global-state.persistent-location."+setting] = "grid.TestFilesCannotEmptyAStoreAtAStart"
	}
	for setting := range strings.FieldsSeq("name allow-credentials max-age-seconds allowed-origins allowed-methods allowed-headers expose-headers") {
		all["endpoint.cors-rules.cors-rule."+setting] = "server.TestCORS"
	}
	all["endpoint.compression-level"], all["endpoint.compression-threshold"] = "server.TestCompression", "server.TestCompression"
	addSQLProofs(all)
	addTransactionProofs(all)
	for selector := range strings.FieldsSeq(`any-address loopback non-loopback site-local link-local global
		inet-address.value match-interface.value match-address.value match-host.value`) {
		all["server.interfaces.interface."+selector] = selectors
	}
	addKeysProofs(all)
	addMetricsProofs(all)
	addLoginProofs(all)
	addCounterProofs(all)
	maps.Copy(all, roleProofs())
	addRealmProofs(all)
	return all
}

// addSQLProofs has "jdbc" in a path for any of the three SQL stores.
func addSQLProofs(all map[string]string) {
	const (
		store, table    = "cache.persistence.jdbc.", "cache.persistence.jdbc.string-keyed-table."
		source, unit    = "server.data-sources.data-source.", "../persistence/jdbc."
		onServers, ways = "../conformance/sql.TestPostgreSQL", "server.TestEachWayToReachADatabase"
	)
	for _, proof := range [][3]string{
		{store, ways, "data-source.jndi-url connection-pool.connection-url connection-pool.properties-file simple-connection.connection-url"},
		{store, onServers, "connection-pool.username connection-pool.password simple-connection.username simple-connection.password"},
		{store, unit + "TestQueryTimeouts", "read-query-timeout write-query-timeout"},
		{store, unit + "TestRowsAreFiledAnewWhenTheSegmentsChange", "segmented"},
		{store, unit + "TestSuite", "table-name key-columns"},
		{store + "queries.", unit + "TestSuite", "select-all select-single size upsert delete-single delete-all"},
		{store + "schema.", "internal/stores.TestMessagesLieInColumns", "package message-name key-message-name embedded-key"},
		{table, unit + "TestTheTablesLife", "prefix create-on-start drop-on-exit id-column.name data-column.name timestamp-column.name segment-column.name"},
		{table, onServers, "id-column.type data-column.type timestamp-column.type segment-column.type"},
		{table, unit + "TestFetchSizeBoundsWhatIsReadAhead", "fetch-size"},
		{source, ways, "jndi-name connection-factory.url connection-factory.new-connection-sql"},
		{source + "connection-factory.connection-property.", ways, "name " + schema.TextAttr},
		{source + "connection-factory.", onServers, "username password transaction-isolation"},
		{source + "connection-pool.", onServers, "max-size blocking-timeout idle-removal"},
		{"", "server.TestServersFindEachOtherInADatabase", source + "name cache-container.transport.data-source"},
	} {
		for path := range strings.FieldsSeq(proof[2]) {
			all[proof[0]+path] = proof[1]
		}
	}
}

// honoured calls visit for each honoured attribute, and each honoured element that has nothing in it.
func honoured(e *schema.Element, prefix string, outer schema.Support, visit func(path string)) {
	current := func(t schema.Traits) bool { return t.Deprecated == 0 && t.Removed == 0 }
	support := cmp.Or(e.Support, outer)
	if support == schema.Honoured && len(e.Attributes)+len(e.Children) == 0 {
		visit(strings.TrimSuffix(prefix, "."))
	}
	for _, a := range e.Attributes {
		if current(a.Traits) && cmp.Or(a.Support, support) == schema.Honoured {
			visit(prefix + a.Name)
		}
	}
	for _, child := range e.Children {
		if current(child.Traits) {
			honoured(child, prefix+child.Name+".", support, visit)
		}
	}
}

func TestEveryHonouredSettingHasATest(t *testing.T) {
	caches := regexp.MustCompile(`^cache-container\.\w+-cache(-configuration)?\.`)
	endpoints := regexp.MustCompile(`^server\.endpoints\.(endpoint\.)?(\w+-connector\.)?`)
	stores := regexp.MustCompile(`[\w-]+-store\.(shared|preload|purge|read-only|write-only|max-batch-size|write-behind|transactional)`)
	databases := regexp.MustCompile(`[\w-]+-jdbc-store\.`)
	settings := map[string]bool{}
	honoured(schema.Language(), "", 0, func(path string) {
		path = databases.ReplaceAllString(stores.ReplaceAllString(path, "store.$1"), "jdbc.")
		settings[endpoints.ReplaceAllString(caches.ReplaceAllString(path, "cache."), "endpoint.")] = true
	})
	proofs := proofs()
	for path := range settings {
		if proofs[path] == "" {
			t.Errorf("%s is declared as honoured: test its behaviour, and name that test in proofs", path)
		}
	}
	tests := map[string][]string{}
	for path, proof := range proofs {
		dot := strings.LastIndex(proof, ".")
		dir, name := proof[:dot], proof[dot+1:]
		if tests[dir] == nil {
			tests[dir] = testsIn(t, filepath.Join("..", dir))
		}
		if !settings[path] {
			t.Errorf("proofs has %s, which is not an honoured setting", path)
		} else if !slices.Contains(tests[dir], name) {
			t.Errorf("the test of %s is said to be %s, which does not exist", path, proof)
		}
	}
}

func testsIn(t *testing.T, dir string) []string {
	paths, err := filepath.Glob(filepath.Join(dir, "*_test.go"))
	check(t, err)
	var names []string
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		check(t, err)
		for _, decl := range file.Decls {
			if f, ok := decl.(*ast.FuncDecl); ok && strings.HasPrefix(f.Name.Name, "Test") {
				names = append(names, f.Name.Name)
			}
		}
	}
	return names
}
