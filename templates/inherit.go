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
	implyTransactions(r.def)
	implyIsolation(r.def)
	implyReaper(r.def)
	r.findings = checkRules(r.def, r.merged)
	return r
}

// editable returns a child of d that is d's alone, or nil. d shares its children with its ancestors and heirs.
func editable(d *schema.Definition, name string) *schema.Node {
	i := slices.IndexFunc(d.Children, func(c *schema.Node) bool { return c.Name == name })
	if i < 0 {
		return nil
	}
	d.Children[i] = d.Children[i].Clone()
	return d.Children[i]
}

func implied(value string) schema.Attr {
	return schema.Attr{Value: value, From: schema.FromDefault, Literal: true}
}

// implyTransactions makes a cache transactional if it names a transaction manager and no mode.
func implyTransactions(d *schema.Definition) {
	if written := d.Find("transaction"); written.Attr("transaction-manager-lookup") != nil && written.Attr("mode") == nil {
		editable(d, "transaction").Put("mode", implied("NON_DURABLE_XA"))
	}
}

// implyIsolation replaces a level that has only a name with the one that it stands for.
func implyIsolation(d *schema.Definition) {
	switch level := d.Find("locking").Text("isolation"); {
	case level == "SERIALIZABLE":
		editable(d, "locking").Attr("isolation").Value = "REPEATABLE_READ"
	case level == "READ_UNCOMMITTED", level == "NONE" && d.Type != schema.Local:
		editable(d, "locking").Attr("isolation").Value = "READ_COMMITTED"
	}
}

// implyReaper keeps the sweep on in a cache with a store, whose expired entries nothing else would remove.
func implyReaper(d *schema.Definition) {
	if stores := d.Find("persistence"); stores != nil && len(stores.Children) > 0 && d.Get("expiration.interval").Int() < 0 {
		editable(d, "expiration").Unset("interval")
	}
}

// implyEviction makes a limit evict, and gives "no limit" one spelling.
func implyEviction(d *schema.Definition) {
	memory := editable(d, "memory")
	if memory == nil {
		return
	}
	if size := memory.Get("max-size"); known(size.Attr) && size.Int() <= 0 {
		memory.Unset("max-size")
	}
	if count := memory.Get("max-count"); known(count.Attr) && count.Int() <= 0 {
		count.Attr.Value = "-1"
	}
	if isBounded(d) && schema.WhenFull.In(d) == "NONE" {
		memory.Put("when-full", implied("REMOVE"))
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
