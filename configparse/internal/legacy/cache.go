package legacy

import (
	"slices"

	"github.com/gridform/gridform/schema"
)

// cache translates a cache that is merged with all that it inherits.
func (t *translator) cache(old *schema.Node) *schema.Node {
	out := &schema.Node{Name: string(cacheType(old)), Pos: old.Pos}
	if name := old.Attr("name"); name != nil {
		out.Put("name", *name) // first, wherever it was written
	}
	t.emit(old, namedCache, out)
	t.transactions(old, out)
	t.synchrony(old, out)
	t.l1(old, out)
	encoding(old, out)
	if reaper := attrAt(old, "expiration.reaperEnabled"); is(reaper, "false") {
		out.Put("expiration.interval", schema.Attr{Value: "-1", Pos: reaper.Pos})
	}
	t.dropMoot(out)
	t.fit(out)
	prune(out)
	return out
}

// is reports whether a, which may be nil, has that value.
func is(a *schema.Attr, value string) bool { return a != nil && a.Value == value }

// before52 reports whether the file declares a schema from before 5.2, which changed some defaults.
func (t *translator) before52() bool {
	return t.version != 0 && t.version.Major() < 5 || slices.Contains([]string{"5.0", "5.1"}, t.version.String())
}

func encoding(old, out *schema.Node) {
	const protostream, javaObject = "application/x-protostream", "application/x-java-object"
	compatible, binary := attrAt(old, "compatibility.enabled"), attrAt(old, "storeAsBinary.enabled")
	keys, values := !is(attrAt(old, "storeAsBinary.storeKeysAsBinary"), "false"), !is(attrAt(old, "storeAsBinary.storeValuesAsBinary"), "false")
	switch {
	case is(compatible, "true"):
		imply(out, "encoding.media-type", javaObject, compatible.Pos)
	case !is(binary, "true"):
	case keys && values:
		imply(out, "encoding.media-type", protostream, binary.Pos)
	case keys:
		imply(out, "encoding.key.media-type", protostream, binary.Pos)
	case values:
		imply(out, "encoding.value.media-type", protostream, binary.Pos)
	}
}

// settleSites makes an empty <sites> take back what <default> has.
func settleSites(_ *translator, old *schema.Node) {
	if len(old.Children) == 0 {
		old.Ensure("backups", old.Pos)
		old.Ensure("backupFor", old.Pos)
	}
}

// fit removes what the cache's type has no use for. The old language took any setting in any cache.
func (t *translator) fit(cache *schema.Node) {
	decl := schema.Language().Child("cache-container").Child(cache.Name)
	fits := func(ok bool, what string, pos schema.Position) bool {
		if ok {
			t.fitted[pos] = true
		} else {
			t.misfits = append(t.misfits, loss("the setting for "+what, "it does nothing in this type of cache, "+cache.Name, pos))
		}
		return ok
	}
	cache.Attrs = slices.DeleteFunc(cache.Attrs, func(a schema.Attr) bool { return !fits(decl.Attribute(a.Name) != nil, a.Name, a.Pos) })
	cache.Children = slices.DeleteFunc(cache.Children, func(c *schema.Node) bool {
		misfit := !isEmpty(c) && !fits(decl.Child(c.Name) != nil, c.Name, c.Pos)
		if misfit {
			keepComments(c, cache)
		}
		return misfit
	})
	if stores := cache.Find("persistence"); stores != nil {
		for _, store := range stores.Children {
			if shared := store.Attr("shared"); shared != nil && !says(store, "shared", "false") && !fits(decl.Cache != schema.Local, "shared", shared.Pos) {
				store.Unset("shared")
			}
		}
	}
}
