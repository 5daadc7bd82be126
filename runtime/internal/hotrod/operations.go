package hotrod

import "github.com/gridform/gridform/runtime/internal/hotrod/wire"

// operation is how a request is served. Package wire has its name, first version and
// layout. It is served at any version, since the Java client streams at all of them.
type operation struct {
	code  wire.Op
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
	onKey                     // those of its key
	onKeys                    // those of each of its keys
	onHandle                  // those of its listener or iteration
	onConnection              // none: its state is the connection's
	onCache                   // it follows all those of the cache
	onEntries                 // it follows all those of the cache, and all that come later follow it
)

func operations() []operation {
	all := []operation{
		{code: wire.Get, scope: onKey, handle: (*call).get},
		{code: wire.GetWithVersion, scope: onKey, handle: (*call).get},
		{code: wire.GetWithMetadata, scope: onKey, handle: (*call).getForNearCache},
		{code: wire.ContainsKey, scope: onKey, handle: (*call).containsKey},
		{code: wire.Put, scope: onKey, handle: (*call).put},
		{code: wire.PutIfAbsent, scope: onKey, handle: (*call).putIfAbsent},
		{code: wire.Replace, scope: onKey, handle: (*call).replace},
		{code: wire.ReplaceIfUnmodified, scope: onKey, handle: (*call).replaceIfUnmodified},
		{code: wire.Remove, scope: onKey, handle: (*call).remove},
		{code: wire.RemoveIfUnmodified, scope: onKey, handle: (*call).removeIfUnmodified},

		{code: wire.GetAll, scope: onKeys, handle: waits((*call).getAll)},
		{code: wire.PutAll, scope: onKeys, handle: waits((*call).putAll)},
		{code: wire.BulkGet, scope: onCache, handle: waits((*call).bulkGet)},
		{code: wire.BulkGetKeys, scope: onCache, handle: waits((*call).bulkGetKeys)},
		{code: wire.Size, scope: onCache, handle: waits((*call).size)},
		{code: wire.Stats, scope: onCache, handle: waits((*call).stats)},
		{code: wire.Clear, scope: onEntries, handle: waits((*call).clear)},

		{code: wire.IterationStart, scope: onCache, handle: waits((*call).iterationStart)},
		{code: wire.IterationNext, scope: onHandle, handle: waits((*call).iterationNext)},
		{code: wire.IterationEnd, scope: onHandle, handle: waits((*call).iterationEnd)},

		{code: wire.GetStream, scope: onKey, handle: (*call).getStream},
		{code: wire.PutStream, scope: onKey, handle: (*call).putStream},
		{code: wire.GetStreamStart, scope: onKey, handle: (*call).getStreamStart},
		{code: wire.GetStreamNext, scope: onConnection, handle: (*call).getStreamNext},
		{code: wire.GetStreamEnd, scope: onConnection, handle: (*call).streamEnd},
		{code: wire.PutStreamStart, scope: onKey, handle: (*call).putStreamStart},
		{code: wire.PutStreamNext, scope: onConnection, handle: (*call).putStreamNext},
		{code: wire.PutStreamEnd, scope: onConnection, handle: (*call).streamEnd},

		{code: wire.AddListener, scope: onHandle, handle: (*call).addListener},
		{code: wire.AddBloomListener, scope: onHandle, handle: (*call).addListener},
		{code: wire.RemoveListener, scope: onHandle, handle: waits((*call).removeListener)},
		{code: wire.UpdateBloomFilter, scope: onConnection, handle: (*call).updateBloomFilter},

		{code: wire.Ping, scope: onServer, handle: (*call).ping},
		{code: wire.Exec, scope: onServer, handle: waits((*call).exec)},
	}
	missing := func(feature string, codes ...wire.Op) {
		for _, code := range codes {
			all = append(all, operation{code: code, missing: feature})
		}
	}
	missing("queries", wire.Query)
	missing("logins", wire.AuthMechList, wire.Auth)
	missing("transactions", wire.TxPrepare, wire.TxPrepare2, wire.TxCommit, wire.TxRollback, wire.TxForget, wire.TxRecover)
	missing("counters", wire.CounterCreate, wire.CounterConfiguration, wire.CounterIsDefined, wire.CounterAddAndGet, wire.CounterReset, wire.CounterGet,
		wire.CounterCompareAndSwap, wire.CounterAddListener, wire.CounterRemoveListener, wire.CounterRemove, wire.CounterNames, wire.CounterGetAndSet)
	missing("multimaps", wire.MultimapGet, wire.MultimapGetWithMetadata, wire.MultimapPut, wire.MultimapRemoveKey, wire.MultimapRemoveEntry,
		wire.MultimapSize, wire.MultimapContainsEntry, wire.MultimapContainsKey, wire.MultimapContainsValue)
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
