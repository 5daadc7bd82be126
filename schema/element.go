package schema

// Change is what it takes for a new value of a setting to apply. A greater
// Change is a more disruptive one.
type Change uint8

// The change classes. The zero value means that of the enclosing element.
const (
	Live      Change = iota + 1 // applies at once
	Rebalance                   // applies at once, and moves entries between nodes
	Restart                     // applies when the node next starts
	Recreate                    // needs a new cache, without the old one's entries
)

func (c Change) String() string {
	return [...]string{"", "live", "rebalance", "restart", "recreate"}[c]
}

// Support is how far gridform acts on a setting. A greater Support is a more
// serious gap.
type Support uint8

// The support levels. The zero value means that of the enclosing element.
const (
	Honoured    Support = iota + 1 // does what it says
	NoEffect                       // tunes something that gridform does not have
	NotYet                         // a missing feature that a cache can safely run without
	Unsupported                    // ignoring it would put data or security at risk
)

func (s Support) String() string {
	return [...]string{"", "honoured", "no effect", "not yet", "unsupported"}[s]
}

// Traits are what elements and attributes both declare.
type Traits struct {
	Name string
	Doc  string
	// Since, Deprecated and Removed are schema versions, zero if they do not apply.
	Since, Deprecated, Removed Version
	// Instead says what replaces a deprecated or removed setting.
	Instead string
	Change  Change
	Support Support
	// Why explains a Support other than Honoured.
	Why string
}

// within fills in what t leaves to its enclosing element.
func (t Traits) within(outer Traits) Traits {
	if t.Change == 0 {
		t.Change = outer.Change
	}
	if t.Support == 0 {
		t.Support, t.Why = outer.Support, outer.Why
	}
	return t
}

// Attribute declares one setting.
type Attribute struct {
	Traits
	Type Type
	// Default is canonical, or empty if there is none.
	Default string
	// IfPresent is the value taken when the element is written without this attribute.
	IfPresent string
	// ShorthandFor lists the paths, from the element, that this attribute sets in its own place.
	ShorthandFor []string
	Required     bool
	// Pinned settings must be equal on all nodes, so the proposer resolves their placeholders.
	Pinned bool
	// Namespace is set, without its version, on an attribute that another module adds to the element.
	Namespace string
	// Secret values are masked in output.
	Secret bool
	// NotInherited settings belong to one cache alone.
	NotInherited bool
	// RefersTo is set if the value names a declared element. It is that element's name, or its Group.
	RefersTo string

	// gap, if set, gives the support of particular values.
	gap func(value string) (Support, string)
}

// TextAttr is the name of the attribute that holds an element's text content.
const TextAttr = "#text"

// Element declares an element. One Element may appear under several parents.
type Element struct {
	Traits
	Attributes []*Attribute
	Children   []*Element

	// Namespace is the XML namespace without its version, or empty for the parent's.
	Namespace string
	// Optional elements mean something by being present; others just group settings.
	Optional bool
	// Repeats allows several of the element in one parent.
	Repeats bool
	// Key names the attribute that tells repeats apart, if any does.
	Key string
	// Replaces makes an heir's children take the place of the inherited ones.
	Replaces bool
	// Choice is shared by siblings of which at most one may be present.
	Choice string
	// NodeLocal settings describe one node, and are not replicated.
	NodeLocal bool

	// Cache is set on the elements that declare a cache or, with Template, a template.
	Cache    CacheType
	Template bool

	// OtherAttrs and OtherChildren, if set, declare any name that is not listed.
	OtherAttrs    *Attribute
	OtherChildren *Element
	// Extension, if set, declares any child from a namespace that the language lacks.
	Extension *Element

	// Group is the JSON and YAML key that collects elements of this kind, such as "caches".
	Group string
	// ByKey elements are written {key: {name: {…}}} in JSON and YAML.
	ByKey bool
	// Array elements are written in JSON and YAML as an array of their children.
	Array bool

	attributes map[string]*Attribute
	children   map[string]*Element
}

// Attribute returns the attribute declared with that name, or nil.
func (e *Element) Attribute(name string) *Attribute { return e.attributes[name] }

// Child returns the child declared with that name, or nil.
func (e *Element) Child(name string) *Element { return e.children[name] }

// CacheType is how a cache spreads its entries over a cluster.
type CacheType string

// The cache types, by the name of their element.
const (
	Local        CacheType = "local-cache"
	Replicated   CacheType = "replicated-cache"
	Distributed  CacheType = "distributed-cache"
	Invalidation CacheType = "invalidation-cache"
	Scattered    CacheType = "scattered-cache"
)

// templateSuffix turns the name of a cache element into that of its template.
const templateSuffix = "-configuration"

// Language returns the declaration of the root element, <infinispan>.
func Language() *Element { return root }
