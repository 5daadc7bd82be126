package schema

import (
	"strconv"
	"strings"
	"time"
)

// Option sets part of a configuration that is being built. Nothing is checked
// here: the result takes the same path as a file, and gets the same errors.
type Option func(*Node)

// Cache builds the declaration of a cache.
func Cache(t CacheType, name string, opts ...Option) *Node {
	return build(string(t), append([]Option{literal("name", name)}, opts...))
}

// Template builds the declaration of a template. Its name may hold the wildcards * and ?.
func Template(t CacheType, name string, opts ...Option) *Node {
	return Cache(t+templateSuffix, name, opts...)
}

func build(name string, opts []Option) *Node {
	n := &Node{Name: name}
	for _, o := range opts {
		o(n)
	}
	return n
}

// Set gives any setting, by its dotted path, a value written as in a file:
// Set("memory.max-size", "${cache.size:1GiB}").
func Set(path, value string) Option {
	return func(n *Node) { n.Put(path, Attr{Value: value}) }
}

// Add adds an element at a dotted path, with options relative to it:
// Add("backups.backup", Set("site", "NYC")).
func Add(path string, opts ...Option) Option {
	return func(n *Node) {
		name := path
		if i := strings.LastIndexByte(path, '.'); i >= 0 {
			n, name = n.Ensure(path[:i], Position{}), path[i+1:]
		}
		n.Children = append(n.Children, build(name, opts))
	}
}

func literal(path, value string) Option {
	return func(n *Node) { n.Put(path, Attr{Value: value, Literal: true}) }
}

// The typed settings are paths. Is gives one a value in a builder, and In reads
// it from a definition. Any declared path converts: IntSetting("query.default-max-results").
type (
	// TextSetting is a setting that holds text, a media type or one of a set of choices.
	TextSetting string
	// BoolSetting is a setting that is on or off.
	BoolSetting string
	// IntSetting is a setting that holds a count, or a size in bytes.
	IntSetting string
	// DurationSetting is a setting that holds a duration.
	DurationSetting string
	// ListSetting is a setting that holds names.
	ListSetting string
)

// The settings of a cache that programs use most.
const (
	Parent             TextSetting     = "configuration"
	Aliases            ListSetting     = "aliases"
	Statistics         BoolSetting     = "statistics"
	SimpleCache        BoolSetting     = "simple-cache"
	Mode               TextSetting     = "mode"
	Owners             IntSetting      = "owners"
	Segments           IntSetting      = "segments"
	MediaType          TextSetting     = "encoding.media-type"
	KeyMediaType       TextSetting     = "encoding.key.media-type"
	ValueMediaType     TextSetting     = "encoding.value.media-type"
	Lifespan           DurationSetting = "expiration.lifespan"
	MaxIdle            DurationSetting = "expiration.max-idle"
	ExpirationInterval DurationSetting = "expiration.interval"
	MaxCount           IntSetting      = "memory.max-count"
	MaxSize            IntSetting      = "memory.max-size"
	WhenFull           TextSetting     = "memory.when-full"
)

// Is sets the text, in which placeholders mean nothing.
func (s TextSetting) Is(v string) Option { return literal(string(s), v) }

// In returns the text in d.
func (s TextSetting) In(d *Definition) string { return d.Get(string(s)).Text }

// Is switches the setting on or off.
func (s BoolSetting) Is(v bool) Option { return literal(string(s), strconv.FormatBool(v)) }

// In reports whether the setting is on in d.
func (s BoolSetting) In(d *Definition) bool { return d.Get(string(s)).Bool() }

// Is sets the number.
func (s IntSetting) Is(v int64) Option { return literal(string(s), strconv.FormatInt(v, 10)) }

// In returns the number in d.
func (s IntSetting) In(d *Definition) int64 { return d.Get(string(s)).Int() }

// Is sets the duration, rounded up to a millisecond. A negative one means never.
func (s DurationSetting) Is(v time.Duration) Option {
	ms := v.Milliseconds()
	switch {
	case v < 0:
		ms = -1
	case v%time.Millisecond != 0:
		ms++
	}
	return literal(string(s), strconv.FormatInt(ms, 10))
}

// In returns the duration in d, negative for never.
func (s DurationSetting) In(d *Definition) time.Duration { return d.Get(string(s)).Duration() }

// Is sets the names, which cannot hold spaces.
func (s ListSetting) Is(v ...string) Option { return literal(string(s), strings.Join(v, " ")) }

// In returns the names in d.
func (s ListSetting) In(d *Definition) []string { return d.Get(string(s)).List() }
