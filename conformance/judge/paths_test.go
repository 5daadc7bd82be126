//go:build conformance

package judge

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gridform/gridform/schema"
)

// This file puts both sides' values under the same paths.

// renames turn the paths of Infinispan's objects into those of the language, in this order.
var renames = strings.NewReplacer(
	"clustering.hash.", "", "clustering.l1.l1-", "l1-", "clustering.l1.", "l1.", "clustering.", "",
	"statistics.statistics", "statistics", "unsafe.", "", "-data-type.", ".",
	"recovery.recovery-cache", "recovery-cache",
	"indexing.reader.", "indexing.index-reader.", "indexing.writer.", "indexing.index-writer.", "indexing.sharding.", "indexing.index-sharding.",
	"sites.all-backups", "backups.backup", "sites.backup-for.", "backup-for.", "sites.", "backups.", "x-site-state-transfer", "state-transfer",
	".async.", ".write-behind.", ".properties[", ".property[", ".servers[", ".remote-server[", "async-executor-factory", "async-executor",
	"security.ssl.key-store.", "security.encryption.keystore.", "security.ssl.trust-store.", "security.encryption.truststore.",
	"security.ssl.", "security.encryption.",
	"security.security-", "security.", "shutdown.shutdown-hook", "shutdown-hook", "authorization.roles[", "authorization.roles.role[",
)

// uncompared are the paths that only repeat a compared value, that the judge's
// modules do not keep, or that describe the JVM, of which gridform keeps the text alone.
var uncompared = regexp.MustCompile(`^(configuration|l1\.enabled|invocation-batching\.enabled|encoding\.media-type|expiration\.reaper-enabled` +
	`|transaction\.(synchronization|recovery\.enabled))$|\.(mechanism\.sasl-mechanism|outbound-socket-binding)$` +
	`|^cache-container\.(threads\.|transport\.(jgroups\.|security-realm|data-source)|serialization\.(allow-list|context-init)|global-state\.(global-storage|\S+-location)` +
	`|security\.authorization\.\S+-mapper|\S+-executor$)`)

// theirValues returns a flattened configuration under the language's paths.
func theirValues(f flattened) (values map[string]string, isDefault map[string]bool) {
	values, isDefault = map[string]string{}, map[string]bool{}
	for path, text := range f.Values {
		switch {
		case path == "clustering.mode":
			text = map[string]string{"true": "SYNC", "false": "ASYNC"}[text]
		case path == "clustering.type":
			text = string(map[string]schema.CacheType{
				"LOCAL": schema.Local, "REPLICATION": schema.Replicated, "DISTRIBUTION": schema.Distributed, "INVALIDATION": schema.Invalidation,
			}[text])
		case strings.HasSuffix(path, "].kind"):
			text = map[string]string{
				"SoftIndexFileStoreConfiguration": "file-store", "RemoteStoreConfiguration": "remote-store", "CustomStoreConfiguration": "store",
			}[text[strings.LastIndexByte(text, '.')+1:]]
		case strings.HasSuffix(path, ".protocol-version"):
			text = strings.TrimPrefix(text, "PROTOCOL_VERSION_")
		case path == "memory.max-count" && text == "0":
			text = "-1" // no limit, either way
		case strings.HasSuffix(path, "trust-store.password") && text == f.Values[strings.TrimSuffix(path, "password")+"filename"]:
			text = "" // Infinispan's parser fills a missing password with the file's name
		case strings.HasSuffix(text, ".PlatformMBeanServerLookup"):
			text = "" // what no lookup means
		}
		if ours := renames.Replace(path); !uncompared.MatchString(ours) {
			values[ours], isDefault[ours] = text, slices.Contains(f.Defaults, path)
		}
	}
	return values, isDefault
}

// ourValues holds settings by path. Those that Infinispan keeps in lists are numbered.
type ourValues map[string]schema.Setting

func (o ourValues) put(path, text string) {
	o[path] = schema.Setting{Value: schema.Value{Path: path, Text: text}}
}

// current returns a copy of n without the removed settings. Infinispan keeps no value for them.
func current(n *schema.Node) *schema.Node {
	c := *n
	c.Attrs = slices.DeleteFunc(slices.Clone(n.Attrs), func(a schema.Attr) bool { return a.Decl.Removed != 0 })
	c.Children = nil
	for _, child := range n.Children {
		if child.Decl.Removed == 0 {
			c.Children = append(c.Children, current(child))
		}
	}
	return &c
}

// add flattens n, but for the children at the paths given.
func (o ourValues) add(prefix string, n *schema.Node, except ...string) {
	for _, s := range current(n).Settings() {
		if !slices.ContainsFunc(except, func(path string) bool { return strings.HasPrefix(s.Within, path) }) {
			o[prefix+s.Path] = s
		}
	}
}

// join adds the values of one attribute of several elements as a list.
func (o ourValues) join(path string, parent *schema.Node, child, attribute string) {
	var items []string
	for c := range parent.All(child) {
		items = append(items, c.Text(attribute))
	}
	slices.Sort(items)
	o.put(path, strings.Join(items, " "))
}

func cacheValues(d *schema.Definition, skipped []string) ourValues {
	o := ourValues{}
	o.add("", d.Node, append([]string{"persistence.", "backups.", "groups.", "indexing.indexed-entities.", "indexing.key-transformers."}, skipped...)...)
	o.put("type", string(d.Type))
	o.put("template", strconv.FormatBool(d.Template))
	o.join("indexing.indexed-entities", d.Find("indexing.indexed-entities"), "indexed-entity", schema.TextAttr)
	if d.Type == schema.Distributed {
		o.join("groups.grouper", d.Find("groups"), "grouper", "class")
	}
	for c := range d.Find("indexing.key-transformers").All("key-transformer") {
		o.put("indexing.key-transformers["+c.Text("key")+"]", c.Text("transformer"))
	}
	for i, backup := range slices.Collect(d.Find("backups").All("backup")) {
		prefix := fmt.Sprintf("backups.backup[%d].", i)
		o.add(prefix, backup)
		o.put(prefix+"site", backup.Text("site"))
	}
	if persistence := d.Find("persistence"); persistence != nil {
		judged := slices.DeleteFunc(slices.Clone(persistence.Children), func(store *schema.Node) bool {
			return slices.Contains(skipped, store.Name) || store.Decl.Removed != 0
		})
		for i, store := range judged {
			o.store(fmt.Sprintf("persistence.stores[%d].", i), store)
		}
	}
	return o
}

func (o ourValues) store(prefix string, store *schema.Node) {
	o.add(prefix, store, "remote-server", "security.authentication")
	o.put(prefix+"kind", store.Name)
	o.put(prefix+"write-behind.enabled", strconv.FormatBool(store.Find("write-behind") != nil))
	if store.Name == "file-store" {
		for _, part := range []string{"data.path", "index.path"} {
			if path, ok := o[prefix+"path"]; ok && o[prefix+part].Text == "" {
				o[prefix+part] = path
			}
		}
		delete(o, prefix+"path")
	}
	if store.Name != "remote-store" {
		return
	}
	for i, server := range slices.Collect(store.All("remote-server")) {
		o.add(fmt.Sprintf("%sremote-server[%d].", prefix, i), server)
	}
	if version := store.Text("protocol-version"); version != "" {
		o.put(prefix+"protocol-version", strings.ReplaceAll(version, ".", ""))
	}
	login := store.Find("security.authentication")
	o.put(prefix+"security.encryption.enabled", strconv.FormatBool(store.Find("security.encryption") != nil))
	o.put(prefix+"security.authentication.enabled", strconv.FormatBool(login != nil))
	if login != nil {
		o.add(prefix+"security.authentication.", login, "plain", "digest", "external")
		for _, mechanism := range login.Children {
			o.add(prefix+"security.authentication.mechanism.", mechanism)
		}
	}
}

func containerValues(settings *schema.Node) ourValues {
	const prefix = "cache-container."
	o, container := ourValues{}, settings.Find("cache-container")
	o.add(prefix, container, "counters", "clustered-locks")
	for _, path := range []string{"security.authorization", "global-state"} {
		o.put(prefix+path+".enabled", strconv.FormatBool(container.Find(path) != nil))
	}
	return o
}
