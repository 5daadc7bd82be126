package templates

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

// Action is what a change does to a cache.
type Action string

// The actions. Those for a cache that stays are named after its most disruptive [schema.Change].
const (
	Create    Action = "create"
	Live      Action = "live"
	Rebalance Action = "rebalance"
	Restart   Action = "restart"
	Recreate  Action = "recreate"
	Remove    Action = "remove"
)

// Step is the change to one cache or, if Cache is "", to the other settings.
type Step struct {
	Cache    string       `json:"cache"`
	Action   Action       `json:"action"`
	Settings []Difference `json:"settings"`
}

// Difference is one setting that changes. Values are canonical, with secrets
// masked, and empty where the setting has none.
type Difference struct {
	Path   string          `json:"path"`
	Old    string          `json:"old"`
	New    string          `json:"new"`
	Change schema.Change   `json:"-"`
	Pos    schema.Position `json:"-"` // of the new value, if it was written
}

func (d Difference) String() string {
	return d.Path + " from " + cmp.Or(d.Old, "nothing") + " to " + cmp.Or(d.New, "nothing")
}

// Plan lists what it takes to go from one configuration to another, by the
// caches' names. An edit of a template shows in each cache that inherits it.
func Plan(before, after *Config) []Step {
	var steps []Step
	add := func(cache string, diffs []Difference) {
		if len(diffs) > 0 {
			steps = append(steps, Step{cache, Action(Severest(diffs).String()), diffs})
		}
	}
	isCache := func(r *resolved) bool { return r != nil && !r.def.Template }
	add("", Diff(before.Settings, after.Settings))
	for i, r := range after.ordered {
		if before.has(i, r) {
			continue
		}
		switch old := before.named(r.def.Name); {
		case isCache(r) && isCache(old):
			add(r.def.Name, Diff(old.def.Node, r.def.Node))
		case isCache(r):
			steps = append(steps, Step{r.def.Name, Create, []Difference{}})
		}
	}
	for i, r := range before.ordered {
		if !after.has(i, r) && isCache(r) && !isCache(after.named(r.def.Name)) {
			steps = append(steps, Step{r.def.Name, Remove, []Difference{}})
		}
	}
	slices.SortFunc(steps, func(a, b Step) int { return strings.Compare(a.Cache, b.Cache) })
	return steps
}

// Severest returns the most disruptive change among diffs, or zero if there are none.
func Severest(diffs []Difference) schema.Change {
	var severest schema.Change
	for _, d := range diffs {
		severest = max(severest, d.Change)
	}
	return severest
}

// Diff compares two evaluated nodes by value, defaults included. The name of a
// cache, and of what it inherits from, are not settings.
func Diff(before, after *schema.Node) []Difference {
	if identical(before, after) {
		return nil
	}
	var diffs []Difference
	retyped := before.Decl.Cache != after.Decl.Cache
	if retyped {
		diffs = append(diffs, Difference{"type", string(before.Decl.Cache), string(after.Decl.Cache), schema.Recreate, after.Pos})
	}
	before, after = differing(before, after), differing(after, before)
	olds, existed := before.Settings(), map[string]bool{"": true}
	unmatched := make(map[string]schema.Setting, len(olds))
	for _, s := range olds {
		unmatched[s.Path], existed[s.Within] = s, true
	}
	for _, s := range after.Settings() {
		old, had := unmatched[s.Path]
		delete(unmatched, s.Path)
		if !existed[s.Within] && strings.HasPrefix(s.Within, "persistence.") || !had && isOfCounter(s) {
			s.Change = schema.Live // a new store or counter takes nothing away
		}
		// A default changes only because some other setting did, which tells of it.
		if unwritten := s.From == schema.FromDefault && (old.From == schema.FromDefault || retyped && !had); old.Text != s.Text && !unwritten {
			diffs = append(diffs, Difference{s.Path, old.Masked(), s.Masked(), s.Change, s.Pos})
		}
	}
	for _, s := range olds {
		if _, gone := unmatched[s.Path]; gone && s.Text != "" && (!retyped || s.From != schema.FromDefault) {
			if isOfCounter(s) {
				s.Change = schema.Live // it stays, as an orphan
			}
			diffs = append(diffs, Difference{Path: s.Path, Old: s.Masked(), Change: s.Change})
		}
	}
	return diffs
}

func isOfCounter(s schema.Setting) bool { return s.Within == "cache-container.counters" }

// differing returns n without the groups of settings that other has just the
// same, since flattening their defaults is most of the cost of a large plan.
func differing(n, other *schema.Node) *schema.Node {
	pruned, decl := *n, *n.Decl
	pruned.Decl = &decl
	decl.Children = slices.DeleteFunc(slices.Clone(decl.Children), func(group *schema.Element) bool {
		return other.Decl.Child(group.Name) == group && identical(n.Find(group.Name), other.Find(group.Name))
	})
	return &pruned
}

// identical spares flattening the many caches that a reload leaves as they were.
func identical(a, b *schema.Node) bool {
	return a == b || a != nil && b != nil && a.Name == b.Name &&
		slices.EqualFunc(a.Attrs, b.Attrs, func(x, y schema.Attr) bool { return x.Name == y.Name && x.Value == y.Value }) &&
		slices.EqualFunc(a.Children, b.Children, identical)
}
