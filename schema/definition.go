package schema

// MaxNameLength is the longest name of a cache or template, in characters.
const MaxNameLength = 255

// Definition is a cache or a template with its placeholders resolved, its
// inherited settings merged in and its rules checked.
type Definition struct {
	Name     string
	Type     CacheType
	Template bool
	// Parent is the template or cache inherited from, or nil.
	Parent *Definition
	// Node holds the settings that were written or implied, in canonical form.
	*Node
}
