package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/signal"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// candidate is a change together with what it would lead to.
type candidate struct {
	change     raftmeta.Change
	files      *Files // whose properties it was resolved with
	before     *raftmeta.State
	view       *View
	earlier    *templates.Config // what before resolves to
	extensions extension.Set
	// alone is set if no other node can have entries.
	alone  bool
	state  *raftmeta.State
	config *templates.Config
	diags  configparse.Diagnostics
	steps  []templates.Step
}

// holds reports whether the cache that e defines may have entries.
func (c *candidate) holds(e *raftmeta.Entry) bool {
	if c.before.Starting {
		return e != nil && !e.Volatile && c.before.Entry(e.Name) != nil && c.hadStores(e.Name)
	}
	cache := c.view.same(e)
	// One that this node cannot start, for want of a property, may run on the others.
	return cache != nil && (cache.Cache != nil || !c.alone && len(refusals(c.before, cache.Definition, c.extensions)) == 0)
}

// hadStores reports whether a cache's entries were kept through the stop of the whole cluster.
func (c *candidate) hadStores(name string) bool {
	def := c.earlier.Definition(name)
	return def != nil && !def.Template && backing.IsDurable(def) && len(refusals(c.before, def, c.extensions)) == 0
}

// consider works out what a change would do, and refuses it if that is harmful.
// If lossy is set, it removes the orphans and makes anew the caches that must be. It needs mu.
func (n *Node) consider(change raftmeta.Change, files *Files, r *cluster.Roster, lossy bool) (*candidate, error) {
	if err := refuseMasks(change); err != nil {
		return nil, err
	}
	change.Base, change.Time = r.Revision().Number, n.opts.Now()
	c := &candidate{change: change, files: files, before: r.State, view: n.View(), extensions: n.opts.Extensions, alone: len(r.Members) == 1, state: r.With(change)}
	if c.earlier = c.view.Config; r.Starting {
		c.earlier = &templates.Config{}
		if r.Container != nil && hasPersistence(r.State) {
			c.earlier, _ = resolve(templates.NewResolver(files.scope), r.State)
		}
	}
	if unused := unusedOrphans(c.state, func(e *raftmeta.Entry) bool { return !lossy && c.holds(e) }); len(unused) > 0 {
		c.change.Put = slices.DeleteFunc(c.change.Put, func(e *raftmeta.Entry) bool { return unused[e.Name] })
		c.change.Delete = append(c.change.Delete, slices.Sorted(maps.Keys(unused))...)
		c.state = r.With(c.change)
	}
	if err := n.followPrimitives(c, lossy); err != nil {
		return c, err
	}
	if change.Starts { // only stores have entries to lose, and each cache that fails is reported
		err := c.lossesAtStart()
		return c, err
	}
	c.config, c.diags = resolve(files.resolver, c.state)
	if err := c.newProblems().Sorted().Err(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	c.steps = templates.Plan(c.view.Config, c.config)
	names, losses := c.losses()
	if len(names) > 0 && !lossy {
		return c, fmt.Errorf("%w: %w", ErrDataLoss, losses.Sorted())
	}
	for _, name := range names {
		if !slices.ContainsFunc(c.change.Put, func(e *raftmeta.Entry) bool { return e.Name == name }) {
			c.change.Put = append(c.change.Put, c.state.Entry(name))
		}
		c.change.Delete = append(c.change.Delete, name)
	}
	if len(names) > 0 {
		c.state = r.With(c.change)
	}
	c.steps = append(c.steps, c.removedCounters()...)
	return c, nil
}

func hasPersistence(state *raftmeta.State) bool {
	for e := range state.Entries() {
		if e.Node.Find("persistence") != nil {
			return true
		}
	}
	return false
}

func (c *candidate) lossesAtStart() error {
	if c.earlier.Settings == nil || c.change.IsEmpty() {
		return nil
	}
	c.config, _ = resolve(c.files.resolver, c.state)
	c.steps = templates.Plan(c.earlier, c.config)
	if names, losses := c.losses(); len(names) > 0 {
		return fmt.Errorf("%w: %w", ErrDataLoss, losses.Sorted())
	}
	return nil
}

// commit makes the next revision of what prepare makes of the latest, and asks
// again if another node's change came first. prepare runs under mu, and may
// return nil for nothing. commit needs turn.
func (n *Node) commit(ctx context.Context, prepare func(*View, *cluster.Roster) (*candidate, error)) (*candidate, error) {
	const attempts = 100
	for attempt := range attempts {
		c, err := n.prepare(prepare)
		if err != nil || c == nil {
			return c, err
		}
		var index uint64
		// Properties are a node's own, so only a lone node's make a revision.
		if !c.change.IsEmpty() || c.change.Starts || c.alone && len(c.steps) > 0 {
			c.change.Summary = cmp.Or(c.change.Summary, summarise(c))
			if index, err = n.cluster.Propose(ctx, c.change); errors.Is(err, raftmeta.ErrStale) {
				// Or the leader, which hears of a revision first, would always win.
				signal.Pause(ctx, rand.N(time.Duration(min(attempt+1, 20))*2*time.Millisecond), nil)
				continue
			} else if err != nil {
				return nil, err
			}
		}
		n.mu.Lock()
		n.applied = c.files
		n.reconcile(n.cluster.Roster())
		n.mu.Unlock()
		n.logSteps(c)
		if index != 0 && !c.change.Starts {
			n.awaitMembers(ctx, index)
			n.forgetRemoved(ctx, c)
		}
		return c, nil
	}
	return nil, ErrBusy
}

func (n *Node) prepare(prepare func(*View, *cluster.Roster) (*candidate, error)) (*candidate, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.ctx.Err() != nil {
		return nil, ErrClosed
	}
	r := n.cluster.Roster()
	n.reconcile(r)
	return prepare(n.View(), r)
}

// unusedOrphans returns the orphans that neither hold entries nor have an heir.
func unusedOrphans(state *raftmeta.State, holds func(*raftmeta.Entry) bool) map[string]bool {
	unused := map[string]bool{}
	for e := range state.Entries() {
		if e.Orphaned && !holds(e) {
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
func (c *candidate) newProblems() configparse.Diagnostics {
	view := c.view
	problems := slices.Clone(c.config.Problems(""))
	written := map[string]bool{}
	for _, e := range c.change.Put {
		written[e.Name] = !c.orphans(e)
	}
	changed := map[*schema.Definition]bool{}
	touched := slices.Collect(c.config.Since(view.Config))
	for _, def := range touched {
		changed[def] = true
	}
	for _, e := range c.change.Put {
		if def := c.config.Definition(e.Name); def != nil && !changed[def] {
			touched = append(touched, def)
		}
	}
	for _, def := range touched {
		e := c.state.Entry(def.Name)
		if written[def.Name] || len(view.Config.Problems(def.Name)) == 0 {
			problems = append(problems, attributed(def.Name, c.config.Problems(def.Name))...)
		}
		// A file's new cache is refused alone, by failing. An API's caller is told at once.
		old := view.same(e)
		if old != nil && old.Cache != nil && old.Outdated == nil && old.Definition != def || written[def.Name] && e.Source != raftmeta.FromFiles && !def.Template {
			problems = append(problems, attributed(def.Name, refusals(c.state, def, c.extensions))...)
		}
	}
	return problems
}

// orphans reports whether putting e does nothing but mark it as an orphan.
func (c *candidate) orphans(e *raftmeta.Entry) bool {
	old := c.before.Entry(e.Name)
	return e.Orphaned && old != nil && !old.Orphaned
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

// losses returns the caches that the change would empty though nobody asked to remove them, and why.
func (c *candidate) losses() (names []string, diags configparse.Diagnostics) {
	const hint = "undo the change, or let the cache be made anew: delete it, or run gridform apply --allow-data-loss"
	for _, step := range c.steps {
		if !c.holds(c.state.Entry(step.Cache)) || step.Action != templates.Remove && step.Action != templates.Recreate {
			continue
		}
		if names = append(names, step.Cache); step.Action == templates.Remove {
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
	return names, diags
}
