package backup

import (
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/archive"
	"github.com/gridform/gridform/runtime/internal/counter"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

// countersOf leaves the values out.
func countersOf(v *node.View) (all []archive.Counter) {
	for _, name := range v.CounterNames() {
		decl := counter.Declaration(v.CounterDefinition(name).CounterSettings)
		c := archive.Counter{Name: name, Element: decl.Name, Attributes: map[string]string{}}
		for _, a := range decl.Attrs {
			c.Attributes[a.Name] = a.Value
		}
		all = append(all, c)
	}
	return all
}

// eachCounter does several at once, since each may take a round trip.
func eachCounter(ctx context.Context, v *node.View, all []archive.Counter, do func(context.Context, counter.Counter, *archive.Counter) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(restoreWriters)
	for i := range all {
		group.Go(func() error {
			c, err := v.Counter(all[i].Name)
			if err != nil {
				return err
			}
			return do(ctx, c, &all[i])
		})
	}
	return group.Wait()
}

func readCounters(ctx context.Context, v *node.View, all []archive.Counter) error {
	return eachCounter(ctx, v, all, func(ctx context.Context, c counter.Counter, kept *archive.Counter) error {
		r, err := c.Do(ctx, counter.Op{Verb: counter.Get})
		kept.Value, kept.Since = r.Value, r.Since
		return err
	})
}

func writeCounters(ctx context.Context, v *node.View, all []archive.Counter) error {
	return eachCounter(ctx, v, all, func(ctx context.Context, c counter.Counter, kept *archive.Counter) error {
		_, err := c.Do(ctx, counter.Op{Verb: counter.Restore, Value: kept.Value, Since: kept.Since})
		return err
	})
}

// missingCounters returns those that the cluster lacks, and refuses a value that its own definition has no room for.
func missingCounters(v *node.View, all []archive.Counter, report *Report) (map[string]raftmeta.CounterSettings, error) {
	missing := map[string]raftmeta.CounterSettings{}
	for _, c := range all {
		decl := &schema.Node{Name: c.Element}
		for name, value := range c.Attributes {
			decl.Attrs = append(decl.Attrs, schema.Attr{Name: name, Value: value, Literal: true})
		}
		settings, err := node.CheckCounter(c.Name, decl)
		if err != nil {
			return nil, err
		}
		switch def := v.CounterDefinition(c.Name); {
		case def == nil:
			missing[c.Name], report.Added = settings, append(report.Added, "counter "+c.Name)
		case def.CounterSettings == settings:
		case counter.Beyond(&def.CounterSettings, c.Value) != counter.NoBound:
			return nil, fmt.Errorf("%w: the counter %s has %d in the backup, which is outside its bounds here", ErrRefused, configparse.Quote(c.Name), c.Value)
		default:
			report.Kept = append(report.Kept, "counter "+c.Name)
		}
	}
	return missing, nil
}
