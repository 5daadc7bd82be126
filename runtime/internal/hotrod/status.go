package hotrod

import (
	"strconv"
	"strings"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

func (c *call) ping() error {
	c.reply.Latest, c.reply.Ops = wire.Latest, c.server.supported
	if c.target != nil {
		c.reply.KeyType, c.reply.ValueType = nameOf(c.target.storage.Key), nameOf(c.target.storage.Value)
	}
	return nil
}

func nameOf(m encoding.MediaType) string {
	if m.Base == "" {
		return ""
	}
	return m.String()
}

// stats gives -1 for every figure if statistics are off, as Infinispan does.
func (c *call) stats() error {
	var local cache.Stats
	if c.target.cache != nil {
		local = c.target.cache.Stats()
	}
	add := func(prefix, name string, figure uint64) {
		text := "-1"
		if local.Enabled {
			text = strconv.FormatUint(figure, 10)
		}
		if prefix != "" {
			name = prefix + strings.ToUpper(name[:1]) + name[1:]
		}
		c.reply.Pairs = append(c.reply.Pairs, wire.Pair{Key: []byte(name), Value: []byte(text)})
	}
	addAll := func(prefix string, n cache.Counts, copies, unique int) {
		add(prefix, "currentNumberOfEntries", uint64(unique))
		add(prefix, "approximateEntries", uint64(copies))
		add(prefix, "approximateEntriesUnique", uint64(unique))
		add(prefix, "stores", n.Stores)
		add(prefix, "retrievals", n.Hits+n.Misses)
		add(prefix, "hits", n.Hits)
		add(prefix, "misses", n.Misses)
		add(prefix, "removeHits", n.RemoveHits)
		add(prefix, "removeMisses", n.RemoveMisses)
	}
	add("", "timeSinceStart", uint64(local.SinceStart.Seconds()))
	add("", "totalNumberOfEntries", local.Stores)
	addAll("", local.Counts(), local.Entries, local.Entries)
	if c.Version < wire.V24 || c.target.cache == nil || c.target.cache.Routing() == nil {
		return nil
	}

	var all cache.Counts
	copies, n := 0, c.server.node
	for _, o := range n.Shares(c.ctx, c.target.name, n.Cluster().Roster().Live()) {
		more := o.Reply.Counts
		copies, all.Stores = copies+o.Reply.Entries, all.Stores+more.Stores
		all.Hits, all.Misses = all.Hits+more.Hits, all.Misses+more.Misses
		all.RemoveHits, all.RemoveMisses = all.RemoveHits+more.RemoveHits, all.RemoveMisses+more.RemoveMisses
	}
	unique, err := c.target.Size(c.ctx)
	addAll("global", all, copies, unique)
	return err
}
