package hotrod

import (
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/security"
)

// operation is how a request is served. Package wire has its name, first version and
// layout. It is served at any version, since the Java client streams at all of them.
type operation struct {
	code  wire.Op
	need  security.Permission
	scope scope
	// handle fills in the call's response. While the call is inline it may return
	// errWouldWait, if it has changed nothing, and is then run again.
	handle func(*call) error
	// missing names the feature that is not built, in place of a handler.
	missing string
}

// scope is what a request is about. That decides which others of its connection it keeps its order with.
type scope uint8

const (
	onServer     scope = iota // none, and it needs no cache
	onCounter                 // those of its counter, and it needs no cache
	onKey                     // those of its key
	onKeys                    // those of each of its keys
	onHandle                  // those of its listener or iteration
	onLocks                   // none: it may wait for locks, and so must hold up no other
	onConnection              // none: its state is the connection's
	onCache                   // it follows all those of the cache
	onEntries                 // it follows all those of the cache, and all that come later follow it
)

func operations() []operation {
	all := []operation{
		{code: wire.Get, need: security.Read, scope: onKey, handle: (*call).get},
		{code: wire.GetWithVersion, need: security.Read, scope: onKey, handle: (*call).get},
		{code: wire.GetWithMetadata, need: security.Read, scope: onKey, handle: (*call).getForNearCache},
		{code: wire.ContainsKey, need: security.Read, scope: onKey, handle: (*call).containsKey},
		{code: wire.Put, need: security.Write, scope: onKey, handle: (*call).put},
		{code: wire.PutIfAbsent, need: security.Write, scope: onKey, handle: (*call).putIfAbsent},
		{code: wire.Replace, need: security.Write, scope: onKey, handle: (*call).replace},
		{code: wire.ReplaceIfUnmodified, need: security.Write, scope: onKey, handle: (*call).replaceIfUnmodified},
		{code: wire.Remove, need: security.Write, scope: onKey, handle: (*call).remove},
		{code: wire.RemoveIfUnmodified, need: security.Write, scope: onKey, handle: (*call).removeIfUnmodified},

		{code: wire.GetAll, need: security.BulkRead, scope: onKeys, handle: waits((*call).getAll)},
		{code: wire.PutAll, need: security.BulkWrite, scope: onKeys, handle: waits((*call).putAll)},
		{code: wire.BulkGet, need: security.BulkRead, scope: onCache, handle: waits((*call).bulkGet)},
		{code: wire.BulkGetKeys, need: security.BulkRead, scope: onCache, handle: waits((*call).bulkGetKeys)},
		{code: wire.Size, need: security.BulkRead, scope: onCache, handle: waits((*call).size)},
		{code: wire.Stats, need: security.Monitor, scope: onCache, handle: waits((*call).stats)},
		{code: wire.Clear, need: security.BulkWrite, scope: onEntries, handle: waits((*call).clear)},

		{code: wire.MultimapGet, need: security.Read, scope: onKey, handle: onMultimap((*call).multimapGet)},
		{code: wire.MultimapGetWithMetadata, need: security.Read, scope: onKey, handle: onMultimap((*call).multimapGet)},
		{code: wire.MultimapContainsKey, need: security.Read, scope: onKey, handle: onMultimap((*call).multimapContainsKey)},
		{code: wire.MultimapContainsEntry, need: security.Read, scope: onKey, handle: onMultimap((*call).multimapContainsEntry)},
		{code: wire.MultimapPut, need: security.Write, scope: onKey, handle: onMultimap((*call).multimapPut)},
		{code: wire.MultimapRemoveEntry, need: security.Write, scope: onKey, handle: onMultimap((*call).multimapRemoveEntry)},
		{code: wire.MultimapRemoveKey, need: security.Write, scope: onKey, handle: onMultimap((*call).multimapRemoveKey)},
		{code: wire.MultimapContainsValue, need: security.BulkRead, scope: onCache, handle: onMultimap((*call).multimapContainsValue)},
		{code: wire.MultimapSize, need: security.BulkRead, scope: onCache, handle: onMultimap((*call).multimapSize)},

		{code: wire.IterationStart, need: security.BulkRead, scope: onCache, handle: waits((*call).iterationStart)},
		{code: wire.IterationNext, need: security.BulkRead, scope: onHandle, handle: waits((*call).iterationNext)},
		{code: wire.IterationEnd, need: security.LoggedIn, scope: onHandle, handle: waits((*call).iterationEnd)},

		{code: wire.GetStream, need: security.Read, scope: onKey, handle: (*call).getStream},
		{code: wire.PutStream, need: security.Write, scope: onKey, handle: (*call).putStream},
		{code: wire.GetStreamStart, need: security.Read, scope: onKey, handle: (*call).getStreamStart},
		{code: wire.GetStreamNext, need: security.Read, scope: onConnection, handle: (*call).getStreamNext},
		{code: wire.GetStreamEnd, need: security.LoggedIn, scope: onConnection, handle: (*call).streamEnd},
		{code: wire.PutStreamStart, need: security.Write, scope: onKey, handle: (*call).putStreamStart},
		{code: wire.PutStreamNext, need: security.Write, scope: onConnection, handle: (*call).putStreamNext},
		{code: wire.PutStreamEnd, need: security.LoggedIn, scope: onConnection, handle: (*call).streamEnd},

		{code: wire.AddListener, need: security.Listen, scope: onHandle, handle: (*call).addListener},
		{code: wire.AddBloomListener, need: security.Listen, scope: onHandle, handle: (*call).addListener},
		{code: wire.RemoveListener, need: security.LoggedIn, scope: onHandle, handle: waits((*call).removeListener)},
		{code: wire.UpdateBloomFilter, need: security.Listen, scope: onConnection, handle: (*call).updateBloomFilter},

		{code: wire.TxPrepare, need: security.Write, scope: onLocks, handle: waits((*call).prepareTransaction)},
		{code: wire.TxPrepare2, need: security.Write, scope: onLocks, handle: waits((*call).prepareTransaction)},
		{code: wire.TxCommit, need: security.Write, scope: onServer, handle: waits((*call).completeTransaction)},
		{code: wire.TxRollback, need: security.Write, scope: onServer, handle: waits((*call).completeTransaction)},
		{code: wire.TxForget, need: security.Write, scope: onServer, handle: waits((*call).forgetTransaction)},
		{code: wire.TxRecover, need: security.Write, scope: onServer, handle: waits((*call).recoverTransactions)},

		{code: wire.Ping, need: security.Anyone, scope: onServer, handle: (*call).ping},
		{code: wire.Exec, need: security.LoggedIn, scope: onServer, handle: waits((*call).exec)}, // each task has its own need
		{code: wire.AuthMechList, need: security.Anyone, scope: onServer, handle: (*call).authMechList},
		{code: wire.Auth, need: security.Anyone, scope: onServer, handle: (*call).auth},
	}
	all = append(all, counterOperations()...)
	missing := func(feature string, codes ...wire.Op) {
		for _, code := range codes {
			all = append(all, operation{code: code, missing: feature})
		}
	}
	missing("queries", wire.Query)
	return all
}

// waits wraps a handler that is never run inline.
func waits(handle func(*call) error) func(*call) error {
	return func(c *call) error {
		if c.inline {
			return errWouldWait
		}
		return handle(c)
	}
}

// Operations returns the codes that are served, and the names of the tasks, for a test to hold against the roles.
func Operations() (codes []wire.Op, taskNames []string) {
	for _, op := range operations() {
		if op.missing == "" {
			codes = append(codes, op.code)
		}
	}
	for _, t := range tasks() {
		taskNames = append(taskNames, t.name)
	}
	return codes, taskNames
}
