package node

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// candidate is a change together with what it would lead to.
type candidate struct {
	change   raftmeta.Change
	resolver *templates.Resolver
	before   *raftmeta.State
	state    *raftmeta.State
	config   *templates.Config
	diags    configparse.Diagnostics
	steps    []templates.Step
}

// consider works out what a change would do, and refuses it if that is harmful. It needs mu.
func (n *Node) consider(change raftmeta.Change, resolver *templates.Resolver) (*candidate, error) {
	if n.closed {
		return nil, ErrClosed
	}
	state, view := n.meta.State(), n.View()
	change.Base, change.Time = state.Revision().Number, n.opts.Now()
	c := &candidate{change: change, resolver: resolver, before: state, state: state.With(change)}
	if unused := unusedOrphans(c.state, view); len(unused) > 0 {
		c.change.Put = slices.DeleteFunc(c.change.Put, func(e *raftmeta.Entry) bool { return unused[e.Name] })
		for name := range unused {
			c.change.Delete = append(c.change.Delete, name)
		}
		c.state = state.With(c.change)
	}
	c.config, c.diags = resolve(resolver, c.state)
	if view.Config == nil {
		return c, nil // the node is starting: it has no entries to lose, and reports each cache that fails
	}
	if err := c.newProblems(view).Sorted().Err(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	c.steps = templates.Plan(view.Config, c.config)
	if err := c.losses(view).Sorted().Err(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDataLoss, err)
	}
	return c, nil
}

// commit makes a candidate the next revision, and runs it. It needs mu.
func (n *Node) commit(c *candidate) error {
	if c.change.Summary == "" {
		c.change.Summary = summarise(c)
	}
	if err := n.meta.Propose(c.change); err != nil {
		return err
	}
	n.resolver = c.resolver
	n.reconcile()
	n.logRevision(c)
	return nil
}

// unusedOrphans returns the orphans that neither hold entries nor have an heir.
func unusedOrphans(state *raftmeta.State, view *View) map[string]bool {
	unused := map[string]bool{}
	for e := range state.Entries() {
		if e.Orphaned && view.running(e) == nil {
			unused[e.Name] = true
		}
	}
	for e := range state.Entries() {
		if len(unused) == 0 {
			break
		}
		for heir := e; !unused[heir.Name] && unused[parentOf(heir)]; heir = state.Entry(parentOf(heir)) {
			delete(unused, parentOf(heir))
		}
	}
	return unused
}

func parentOf(e *raftmeta.Entry) string { return e.Node.Text(string(schema.Parent)) }

// newProblems returns the errors that the change brings. A cache that was
// already failing, say for want of a property, does not block changes to others.
func (c *candidate) newProblems(view *View) configparse.Diagnostics {
	problems := slices.Clone(c.config.Problems(""))
	written := map[string]bool{}
	for _, e := range c.change.Put {
		written[e.Name] = !c.orphans(e)
	}
	for def := range c.config.Definitions() {
		e := c.state.Entry(def.Name)
		if written[def.Name] || len(view.Config.Problems(def.Name)) == 0 {
			problems = append(problems, attributed(def.Name, c.config.Problems(def.Name))...)
		}
		// A file's new cache is refused alone, by failing. An API's caller is told at once.
		running := view.running(e)
		if running != nil && running.Definition != def || written[def.Name] && e.Source != raftmeta.FromFiles && !def.Template {
			problems = append(problems, attributed(def.Name, refusals(c.state, def))...)
		}
	}
	return problems
}

// orphans reports whether putting e does nothing but mark it as an orphan.
func (c *candidate) orphans(e *raftmeta.Entry) bool {
	return e.Orphaned && !c.before.Entry(e.Name).Orphaned
}

// attributed names the cache in those diagnostics that have no place to show it by.
func attributed(name string, diags configparse.Diagnostics) configparse.Diagnostics {
	diags = slices.Clone(diags)
	for i, d := range diags {
		if quoted := configparse.Quote(name); d.Pos.Line == 0 && !strings.Contains(d.Message, quoted) {
			diags[i].Message = "in " + quoted + ", " + d.Message
		}
	}
	return diags
}

// losses returns the steps that would empty a running cache which nobody asked to remove.
func (c *candidate) losses(view *View) configparse.Diagnostics {
	const hint = "undo the change, or delete the cache to have it made anew"
	var diags configparse.Diagnostics
	for _, step := range c.steps {
		if view.running(c.state.Entry(step.Cache)) == nil {
			continue
		}
		if step.Action == templates.Remove {
			diags.Add(configparse.Error, "would-lose-entries", c.config.Definition(step.Cache).Pos,
				"%s would lose its entries by becoming a template", configparse.Quote(step.Cache)).WithHint(hint)
		}
		for _, d := range step.Settings {
			if d.Change == schema.Recreate {
				diags.Add(configparse.Error, "would-lose-entries", d.Pos,
					"%s would lose its entries by changing %s", configparse.Quote(step.Cache), d).WithHint(hint)
			}
		}
	}
	return diags
}
