package legacy

import (
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

// element is the rule for an old element.
type element struct {
	name string
	// to is the dotted path of its counterpart, from that of its parent. If it is
	// empty, the two share one.
	to       string
	attrs    []attribute
	children []*element
	// lost says why neither it nor anything in it is carried over.
	lost string
	// repeats makes a counterpart for each one. Those of a named cache add to those of <default>.
	repeats bool
	// replaces makes a named cache's take the place of that of <default>.
	replaces bool
	// enabled, if set, is the default of the attribute that switches it on.
	enabled string
	// extensible elements keep the children of other modules as they are written.
	extensible bool

	// before and after adjust the element as written, around its check.
	before, after func(t *translator, old *schema.Node)
	// finish completes the counterpart.
	finish func(t *translator, old, out *schema.Node)
}

// attribute is the rule for an old attribute.
type attribute struct {
	name string
	// to has the dotted paths that take its value, from its element's counterpart.
	to []string
	// lost says why it is not carried over.
	lost string
	// choice is set if the translation depends on the value, which is then made canonical.
	choice *schema.Type
	// values maps old values, in upper case, to today's. Others pass unchanged.
	values map[string]string
	// implied is the old default, where today's would behave differently.
	implied string
}

func (e *element) child(name string) *element {
	if i := slices.IndexFunc(e.children, func(c *element) bool { return c.name == name }); i >= 0 {
		return e.children[i]
	}
	return nil
}

func (e *element) attribute(name string) *attribute {
	if i := slices.IndexFunc(e.attrs, func(a attribute) bool { return a.name == name }); i >= 0 {
		return &e.attrs[i]
	}
	return nil
}

type (
	attrs    = []attribute
	children = []*element
)

func moved(name string, to ...string) attribute { return attribute{name: name, to: to} }

func same(name string) attribute { return moved(name, name) }

func lost(name, why string) attribute { return attribute{name: name, lost: why} }

// names lists attributes that no rule carries: those of a lost element, or those that a function reads.
func names(all ...string) attrs {
	var list attrs
	for _, name := range all {
		list = append(list, attribute{name: name})
	}
	return list
}

func flag(name string, to ...string) attribute {
	return attribute{name: name, to: to, choice: &schema.Type{Kind: schema.KindBool}}
}

// enum takes its values as "A|B|C".
func enum(name, values string, to ...string) attribute {
	return attribute{name: name, to: to, choice: &schema.Type{Kind: schema.KindEnum, Values: strings.Split(values, "|")}}
}

// mapping takes its pairs as "OLD=new".
func (a attribute) mapping(pairs ...string) attribute {
	a.values = map[string]string{}
	for _, pair := range pairs {
		old, current, _ := strings.Cut(pair, "=")
		a.values[old] = current
	}
	return a
}

func (a attribute) byDefault(value string) attribute {
	a.implied = value
	return a
}

// Reasons that several rules give.
const (
	whyGone    = "the feature is gone"
	whyTuning  = "it tuned internals that are gone"
	whyClass   = "that class cannot be replaced any more"
	whyNoQueue = "asynchronous writes are no longer queued"
	whyThreads = "that work no longer has threads of its own"
)

// properties is the list of named values that many elements hold.
var properties = &element{name: "properties", children: children{
	{name: "property", to: "property", repeats: true, attrs: attrs{same("name"), moved("value", schema.TextAttr)}},
}}

func lostProperties(why string) *element {
	return &element{name: properties.name, lost: why, children: properties.children}
}
