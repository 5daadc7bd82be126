package schema

import (
	"fmt"
	"slices"
	"strings"
)

// This file is the small language in which the lang_*.go files are written.
// A mistake in a declaration panics when the package loads.

// part is anything that can be listed inside an element.
type part interface{ addTo(*Element) }

// parts is a list that several elements share.
type parts []part

func (ps parts) addTo(e *Element) {
	for _, p := range ps {
		p.addTo(e)
	}
}

func (e *Element) addTo(parent *Element) {
	if parent.children[e.Name] != nil {
		panic(fmt.Sprintf("schema: <%s> declares <%s> twice", parent.Name, e.Name))
	}
	parent.Children = append(parent.Children, e)
	parent.children[e.Name] = e
}

func (a *Attribute) addTo(e *Element) {
	if e.attributes[a.Name] != nil {
		panic(fmt.Sprintf("schema: <%s> declares %s twice", e.Name, a.Name))
	}
	e.Attributes = append(e.Attributes, a)
	e.attributes[a.Name] = a
}

func element(name, doc string, ps ...part) *Element {
	e := &Element{
		Traits:     Traits{Name: name, Doc: doc},
		attributes: map[string]*Attribute{},
		children:   map[string]*Element{},
	}
	parts(ps).addTo(e)
	return e
}

// elementOption sets a field of the element in which it is listed.
type elementOption func(*Element)

func (o elementOption) addTo(e *Element) { o(e) }

var (
	optional  elementOption = func(e *Element) { e.Optional = true }
	repeats   elementOption = func(e *Element) { e.Optional, e.Repeats = true, true }
	replaces  elementOption = func(e *Element) { e.Replaces = true }
	nodeLocal elementOption = func(e *Element) { e.NodeLocal, e.Change = true, Restart }
	byKey     elementOption = func(e *Element) { e.ByKey = true }
	array     elementOption = func(e *Element) { e.Array = true }
)

func keyedBy(attr string) elementOption {
	return func(e *Element) { e.Optional, e.Repeats, e.Key = true, true, attr }
}

func oneOf(choice string) elementOption {
	return func(e *Element) { e.Optional, e.Choice = true, choice }
}

func inGroup(name string) elementOption    { return func(e *Element) { e.Group = name } }
func namespace(urn string) elementOption   { return func(e *Element) { e.Namespace = urn } }
func others(child *Element) elementOption  { return func(e *Element) { e.OtherChildren = child } }
func extendedBy(ex *Element) elementOption { return func(e *Element) { e.Extension = ex } }

// stillReads lets one store take a removed setting in a file of any version.
func stillReads(name string) elementOption {
	return func(e *Element) {
		own := *e.attributes[name]
		own.Deprecated, own.Removed = own.Removed, 0
		e.Attributes[slices.Index(e.Attributes, e.attributes[name])], e.attributes[name] = &own, &own
	}
}

// open lets an element hold any attributes and children, which are kept as written.
var open elementOption = func(e *Element) {
	other := text("*", "Any other attribute.")
	inner := element("*", "Any other element.", repeats)
	inner.OtherAttrs, inner.OtherChildren = other, inner
	e.OtherAttrs, e.OtherChildren = other, inner
}

// attrOption sets a field of an attribute.
type attrOption interface{ applyTo(*Attribute) }

type attrFunc func(*Attribute)

func (f attrFunc) applyTo(a *Attribute) { f(a) }

var (
	required     attrFunc = func(a *Attribute) { a.Required = true }
	pinned       attrFunc = func(a *Attribute) { a.Pinned = true }
	secret       attrFunc = func(a *Attribute) { a.Secret = true }
	notInherited attrFunc = func(a *Attribute) { a.NotInherited = true }
)

func byDefault(v string) attrFunc           { return func(a *Attribute) { a.Default = v } }
func ifPresent(v string) attrFunc           { return func(a *Attribute) { a.IfPresent = v } }
func atLeast(n int64) attrFunc              { return func(a *Attribute) { a.Type.Min = n } }
func atMost(n int64) attrFunc               { return func(a *Attribute) { a.Type.Max = n } }
func shorthandFor(paths ...string) attrFunc { return func(a *Attribute) { a.ShorthandFor = paths } }

func addedBy(urn string) attrFunc   { return func(a *Attribute) { a.Namespace = urn } }
func refersTo(kind string) attrFunc { return func(a *Attribute) { a.RefersTo = kind } }

// synonyms lets an enumeration read other spellings, given as "OLD=NEW".
func synonyms(pairs ...string) attrFunc {
	return func(a *Attribute) {
		a.Type.Synonyms = map[string]string{}
		for _, pair := range pairs {
			old, current, _ := strings.Cut(pair, "=")
			a.Type.Synonyms[old] = current
		}
	}
}

// among limits the items of a list to the given "A|B|C".
func among(values string) attrFunc {
	return func(a *Attribute) { a.Type.Values = strings.Split(values, "|") }
}

// gapIf lowers the support of the values that match.
func gapIf(match func(value string) bool, level Support, why string) attrFunc {
	return func(a *Attribute) {
		earlier := a.gap
		a.gap = func(value string) (Support, string) {
			if match(value) {
				return level, why
			}
			if earlier != nil {
				return earlier(value)
			}
			return 0, ""
		}
	}
}

func isAny(values ...string) func(string) bool {
	return func(v string) bool { return slices.Contains(values, v) }
}

// trait is an option of elements and attributes alike.
type trait func(*Traits)

func (t trait) addTo(e *Element)     { t(&e.Traits) }
func (t trait) applyTo(a *Attribute) { t(&a.Traits) }

var (
	live      trait = func(t *Traits) { t.Change = Live }
	rebalance trait = func(t *Traits) { t.Change = Rebalance }
	recreate  trait = func(t *Traits) { t.Change = Recreate }
	honoured  trait = func(t *Traits) { t.Support = Honoured }
)

func noEffect(why string) trait    { return func(t *Traits) { t.Support, t.Why = NoEffect, why } }
func notYet(why string) trait      { return func(t *Traits) { t.Support, t.Why = NotYet, why } }
func unsupported(why string) trait { return func(t *Traits) { t.Support, t.Why = Unsupported, why } }

func since(v string) trait { return func(t *Traits) { t.Since = mustVersion(v) } }

func deprecated(v, instead string) trait {
	return func(t *Traits) { t.Deprecated, t.Instead = mustVersion(v), instead }
}

func removed(v, instead string) trait {
	return func(t *Traits) { t.Removed, t.Instead = mustVersion(v), instead }
}

// dropped marks a setting that went without a successor, and does nothing here.
func dropped(v string) trait {
	return func(t *Traits) {
		removed(v, "")(t)
		obsolete(t)
	}
}

// ignored marks a setting that does nothing, but that Infinispan still reads in a file of any version.
func ignored(v string) trait {
	return func(t *Traits) {
		deprecated(v, "")(t)
		obsolete(t)
	}
}

func mustVersion(s string) Version {
	v, err := ParseVersion(s)
	if err != nil {
		panic(err)
	}
	return v
}

func attribute(name string, t Type, def, doc string, opts []attrOption) *Attribute {
	a := &Attribute{Traits: Traits{Name: name, Doc: doc}, Type: t, Default: def}
	for _, o := range opts {
		o.applyTo(a)
	}
	if a.Default != "" {
		canonical, err := a.Type.Parse(a.Default)
		if err != nil {
			panic(fmt.Sprintf("schema: default of %s: %v", name, err))
		}
		a.Default = canonical
	}
	return a
}

// The attribute constructors take the default as users would write it, or "" for none.

func text(name, doc string, opts ...attrOption) *Attribute {
	return attribute(name, typeOf(KindString), "", doc, opts)
}

func content(doc string) *Attribute { return text(TextAttr, doc) }

func list(name, doc string, opts ...attrOption) *Attribute {
	return attribute(name, typeOf(KindList), "", doc, opts)
}

func mediaType(name, doc string, opts ...attrOption) *Attribute {
	return attribute(name, typeOf(KindMediaType), "", doc, opts)
}

func flag(name, def, doc string, opts ...attrOption) *Attribute {
	return attribute(name, typeOf(KindBool), def, doc, opts)
}

func integer(name, def, doc string, opts ...attrOption) *Attribute {
	return attribute(name, Type{Kind: KindInt, Min: -1 << 31, Max: 1<<31 - 1}, def, doc, opts)
}

func long(name, def, doc string, opts ...attrOption) *Attribute {
	return attribute(name, typeOf(KindInt), def, doc, opts)
}

func number(name, def, doc string, opts ...attrOption) *Attribute {
	return attribute(name, typeOf(KindFloat), def, doc, opts)
}

func duration(name, def, doc string, opts ...attrOption) *Attribute {
	return attribute(name, typeOf(KindDuration), def, doc, opts)
}

func size(name, def, doc string, opts ...attrOption) *Attribute {
	return attribute(name, typeOf(KindSize), def, doc, opts)
}

// enum takes its values as "A|B|C".
func enum(name, values, def, doc string, opts ...attrOption) *Attribute {
	return attribute(name, Type{Kind: KindEnum, Values: strings.Split(values, "|")}, def, doc, opts)
}
