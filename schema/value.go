package schema

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Value is the effective value of one setting of an evaluated node, whose
// texts are canonical. The conversions return zero for a value that is absent.
type Value struct {
	// Path is dotted and in kebab-case, such as "expiration.lifespan".
	Path string
	Text string
	// Attr is where the value was written, and nil for a default.
	Attr *Attr
}

// Get returns the value at a dotted path, or its default. A cache has the
// default for a setting that only other cache types have. Get panics on a path
// that is not declared, so check one that a user gave with [Element.Lookup].
func (n *Node) Get(path string) Value {
	decl, _ := n.Decl.Lookup(path)
	if decl == nil && n.IsCache() {
		for _, other := range cacheContainer.Children {
			if decl, _ = other.Lookup(path); decl != nil && other.Cache != "" {
				return Value{Path: path, Text: decl.Default}
			}
		}
	}
	if decl == nil {
		panic(fmt.Sprintf("schema: <%s> has no setting %s", n.Name, path))
	}
	if i := strings.LastIndexByte(path, '.'); i >= 0 {
		n = n.Find(path[:i])
	}
	if a := n.Attr(decl.Name); a != nil {
		return Value{Path: path, Text: a.Value, Attr: a}
	}
	return Value{Path: path, Text: decl.Default}
}

// Lookup returns the attribute at a dotted path below a cache or another
// element, and what changing it takes. The attribute is nil if there is none.
func (e *Element) Lookup(path string) (*Attribute, Change) {
	change := e.Change
	for {
		name, rest, nested := strings.Cut(path, ".")
		if !nested {
			a := e.Attribute(name)
			if a != nil && a.Change != 0 {
				change = a.Change
			}
			return a, change
		}
		if e, path = e.Child(name), rest; e == nil {
			return nil, 0
		}
		if e.Change != 0 {
			change = e.Change
		}
	}
}

// Written reports whether a configuration gave the value.
func (v Value) Written() bool { return v.Attr != nil && v.Attr.From != FromDefault }

// Bool returns a boolean value.
func (v Value) Bool() bool { return v.Text == "true" }

// Int returns an integer, a size in bytes or a duration in milliseconds.
func (v Value) Int() int64 {
	n, _ := strconv.ParseInt(v.Text, 10, 64)
	return n
}

// Float returns a number.
func (v Value) Float() float64 {
	f, _ := strconv.ParseFloat(v.Text, 64)
	return f
}

// Duration returns a duration, held to the 292 years that time.Duration spans.
func (v Value) Duration() time.Duration {
	const longest = math.MaxInt64 / int64(time.Millisecond)
	return time.Duration(max(min(v.Int(), longest), -longest)) * time.Millisecond
}

// List returns the items of a list.
func (v Value) List() []string { return strings.Fields(v.Text) }
