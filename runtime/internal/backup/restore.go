package backup

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"golang.org/x/sync/errgroup"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/archive"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/node"
)

// restoreWriters is how many writes are under way at once, so that they share round trips and syncs.
const restoreWriters = 64

// Report says how far a restore has come.
type Report struct {
	// Total is how many entries it has to do. Of those, it has written Entries and passed over Expired.
	Total    int64 `json:"total"`
	Entries  int64 `json:"entries"`
	Expired  int64 `json:"expired"`
	Caches   int   `json:"caches"`
	Counters int   `json:"counters,omitempty"`
	// Added are the definitions and schemas that the cluster lacked.
	Added []string `json:"added,omitempty"`
	// Kept are those that it has in another form, which stays.
	Kept []string `json:"kept,omitempty"`
}

// verified is an archive that was read to its end, and found whole.
type verified struct {
	manifest archive.Manifest
	counts   map[string]int64 // of the caches whose entries it has
}

func verify(ctx context.Context, in io.Reader) (verified, error) {
	r, err := archive.NewReader(in)
	if err != nil {
		return verified{}, err
	}
	v, current := verified{counts: map[string]int64{}}, ""
	err = r.Entries(func(name string) error {
		current, v.counts[name] = name, 0
		return nil
	}, func(cache.Entry) error {
		v.counts[current]++
		return ctx.Err()
	})
	v.manifest = r.Manifest
	return v, err
}

// restore adds to the cluster what it lacks of the archive's definitions and
// schemas, and then writes the entries. It calls progress for each entry.
func (v verified) restore(ctx context.Context, n *node.Node, request node.Request, in io.Reader, only Selection, progress func(Report)) (report Report, err error) {
	manifest, wanted, err := only.of(v.manifest, "the backup")
	if err != nil {
		return report, err
	}
	for name, count := range v.counts {
		if wanted[name] {
			report.Caches, report.Total = report.Caches+1, report.Total+count
		}
	}
	// Those that exist are checked first, so that a refusal changes nothing.
	before := n.View()
	if _, err := targets(before, manifest, func(name string) bool { return wanted[name] && before.State.Entry(name) != nil }); err != nil {
		return report, err
	}
	if err := define(ctx, n, request, manifest, &report); err != nil {
		return report, err
	}
	if err := writeCounters(ctx, n.View(), manifest.Counters); err != nil {
		return report, err
	}
	report.Counters = len(manifest.Counters)
	caches, err := targets(n.View(), manifest, func(name string) bool { return wanted[name] })
	if err != nil {
		return report, err
	}
	r, err := archive.NewReader(in)
	if err != nil {
		return report, err
	}
	writers, writing := errgroup.WithContext(ctx)
	writers.SetLimit(restoreWriters)
	var current *node.Cache
	err = r.Entries(func(name string) error {
		current = caches[name]
		return nil
	}, func(e cache.Entry) error {
		c := current
		if c == nil {
			return writing.Err()
		}
		if at := cache.Expires(e); at >= 0 && at < n.Now().UnixMilli() {
			report.Expired++
		} else {
			report.Entries++
			writers.Go(func() error { return put(writing, c, e) })
		}
		progress(report)
		return writing.Err()
	})
	return report, cmp.Or(writers.Wait(), err)
}

// put keeps the entry's times, so that it expires when it would have.
func put(ctx context.Context, c *node.Cache, e cache.Entry) error {
	_, err := c.Write(ctx, e.Key, cache.Write{
		Value: e.Value, Flags: e.Flags, Created: max(e.Created, 0), LastUsed: max(e.LastUsed, 0), Sync: true, Outside: true,
		Lifespan: cmp.Or(e.Lifespan, 1), MaxIdle: cmp.Or(e.MaxIdle, 1), // zero would ask for the cache's
	})
	if err != nil {
		return inCache(c.Entry.Name, err)
	}
	return nil
}

// targets returns the wanted caches, if they can take the archive's entries as they are.
func targets(v *node.View, m archive.Manifest, wanted func(name string) bool) (map[string]*node.Cache, error) {
	caches := map[string]*node.Cache{}
	for _, d := range m.Definitions {
		if !wanted(d.Name) {
			continue
		}
		c, err := v.Running(d.Name)
		if err != nil {
			return nil, inCache(d.Name, err)
		}
		if key, value := c.Storage.Key.String(), c.Storage.Value.String(); key != d.KeyType || value != d.ValueType {
			return nil, fmt.Errorf("%w: the cache %s has keys of %s and values of %s, but in the backup they are %s and %s", ErrRefused,
				configparse.Quote(d.Name), key, value, configparse.Quote(d.KeyType), configparse.Quote(d.ValueType))
		}
		caches[d.Name] = c
	}
	return caches, nil
}

func define(ctx context.Context, n *node.Node, request node.Request, m archive.Manifest, report *Report) error {
	v := n.View()
	var missing []node.Addition
	for _, d := range m.Definitions {
		if e := v.State.Entry(d.Name); e != nil {
			if definitionOf(v, e).XML != d.XML {
				report.Kept = append(report.Kept, d.Name)
			}
			continue
		}
		if d.Masked {
			return fmt.Errorf("%w: the definition of %s has secrets, which a backup leaves out: define it first, and then restore", ErrRefused, configparse.Quote(d.Name))
		}
		decl, diags := node.ParseCache("<backup>", []byte(d.XML), configparse.XML, d.Name)
		if err := diags.Err(); err != nil {
			return fmt.Errorf("%w: %w", node.ErrInvalid, err)
		}
		if d.Template {
			node.MakeTemplate(decl)
		}
		missing, report.Added = append(missing, node.Addition{Decl: decl, Volatile: d.Volatile}), append(report.Added, d.Name)
	}
	schemas := map[string]string{}
	for _, s := range m.Schemas {
		if old, exists := v.Schemas.Schema(s.Name); !exists {
			schemas[s.Name], report.Added = s.Text, append(report.Added, s.Name)
		} else if old.Text != s.Text {
			report.Kept = append(report.Kept, s.Name)
		}
	}
	counters, err := missingCounters(v, m.Counters, report)
	if err != nil {
		return err
	}
	return n.AddMissing(ctx, request, missing, schemas, counters)
}
