package templates

import (
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// resolved is one declaration merged with its ancestors. It never changes.
type resolved struct {
	def    *schema.Definition
	parent *resolved
	// own is what the declaration itself says, and merged what an heir inherits,
	// which may include settings of another cache type.
	own, merged *schema.Node
	// findings are the rules that def breaks.
	findings []finding
}

func inherit(own *schema.Node, parent *resolved) *resolved {
	r := &resolved{own: own, merged: own, parent: parent}
	r.def = &schema.Definition{Name: own.Text("name"), Type: own.Decl.Cache, Template: own.Decl.Template}
	if parent != nil {
		base := *parent.merged
		base.Attrs = slices.DeleteFunc(slices.Clone(base.Attrs), func(a schema.Attr) bool { return a.Decl.NotInherited })
		r.merged, r.def.Parent = schema.Merge(&base, own), parent.def
	}
	r.def.Node = r.merged.Trimmed()
	implyEviction(r.def)
	r.findings = checkRules(r.def)
	return r
}

// implyEviction makes a limit evict, and gives "no limit" one spelling.
func implyEviction(d *schema.Definition) {
	i := slices.IndexFunc(d.Children, func(c *schema.Node) bool { return c.Name == "memory" })
	if i < 0 {
		return
	}
	memory := d.Children[i].Clone()
	d.Children[i] = memory
	if size := memory.Get("max-size"); known(size.Attr) && size.Int() <= 0 {
		memory.Unset("max-size")
	}
	if count := memory.Get("max-count"); known(count.Attr) && count.Int() <= 0 {
		count.Attr.Value = "-1"
	}
	if isBounded(d) && schema.WhenFull.In(d) == "NONE" {
		memory.Put("when-full", schema.Attr{Value: "REMOVE", From: schema.FromDefault, Literal: true})
	}
}

func isBounded(d *schema.Definition) bool {
	return schema.MaxCount.In(d) > 0 || schema.MaxSize.In(d) > 0
}

// finding is a rule that a definition breaks.
type finding struct {
	configparse.Diagnostic
	// incomplete is set if an heir can mend it by adding a setting.
	incomplete bool
}

// inherited reports whether the parent has the same finding, and so tells of it.
func (r *resolved) inherited(f finding) bool {
	return r.parent != nil && f.Pos.Line != 0 && !f.incomplete &&
		slices.ContainsFunc(r.parent.findings, func(p finding) bool { return p.Code == f.Code && p.Pos == f.Pos })
}
