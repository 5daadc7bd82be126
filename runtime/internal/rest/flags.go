package rest

import (
	"net/http"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

// knownFlags are the names of Infinispan's Flag that a request may carry. Those
// that no code reads only allow a short cut, or concern work that is not done here.
var knownFlags = strings.Fields(`CACHE_MODE_LOCAL FAIL_SILENTLY FORCE_ASYNCHRONOUS FORCE_SYNCHRONOUS FORCE_WRITE_LOCK
	IGNORE_RETURN_VALUES SKIP_CACHE_LOAD SKIP_CACHE_STORE SKIP_INDEXING SKIP_LISTENER_NOTIFICATION SKIP_LOCKING
	SKIP_REMOTE_LOOKUP SKIP_SHARED_CACHE_STORE SKIP_XSITE_BACKUP ZERO_LOCK_ACQUISITION_TIMEOUT`)

func (r *request) flags() []string {
	return strings.Fields(strings.ToUpper(strings.ReplaceAll(strings.Join(r.Header.Values("Flags"), " "), ",", " ")))
}

func (r *request) hasFlag(name string) bool { return slices.Contains(r.flags(), name) }

func (r *request) checkFlags() error {
	for _, flag := range r.flags() {
		if !slices.Contains(knownFlags, flag) {
			return refuse(http.StatusBadRequest, "the flag %s is not supported. %s", configparse.Quote(flag), schema.DidYouMean(flag, knownFlags))
		}
	}
	return nil
}

// cache returns the running cache that the route names.
func (r *request) cache() (*node.Cache, error) {
	c, err := r.view.Running(r.name)
	if err != nil {
		return nil, err
	}
	return c, r.checkFlags()
}

// reader returns what the request is to read from.
func (r *request) reader(c *node.Cache) cache.Reader {
	if r.hasFlag("CACHE_MODE_LOCAL") || r.hasFlag("SKIP_REMOTE_LOOKUP") {
		return c.Held()
	}
	return c.Cache
}

func (r *request) applyFlags(c *node.Cache, w *cache.Write) error {
	w.Sync, w.External = r.hasFlag("FORCE_SYNCHRONOUS"), r.hasFlag("CACHE_MODE_LOCAL")
	w.Async, w.NoWait = r.hasFlag("FORCE_ASYNCHRONOUS"), r.hasFlag("ZERO_LOCK_ACQUISITION_TIMEOUT")
	if c.HasStores() && (r.hasFlag("SKIP_CACHE_STORE") || r.hasFlag("SKIP_SHARED_CACHE_STORE")) {
		return refuse(http.StatusBadRequest, "a write cannot skip this cache's stores, which would then differ from its memory")
	}
	if w.External && c.IsSpread() {
		return refuse(http.StatusBadRequest, "CACHE_MODE_LOCAL cannot go with a write to this cache, whose owners would then differ")
	}
	return nil
}
