package node

import (
	"context"
	"log/slog"
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// gapsOf tells of the settings in a declaration that are not honoured. It is
// resolved alone, since a whole configuration names each such setting only once. It needs mu.
func (n *Node) gapsOf(decl *schema.Node) configparse.Diagnostics {
	_, diags := templates.NewResolver(n.applied.scope).Resolve(&schema.Node{Decl: schema.Language()}, []templates.Declaration{{Node: decl}})
	return slices.DeleteFunc(diags, func(d configparse.Diagnostic) bool {
		return !slices.Contains([]string{"no-effect", "not-implemented", "unsupported"}, d.Code)
	})
}

// warnings returns those that are new since a view, and those that point into
// the change's own text: what came from the log has no positions.
func (c *candidate) warnings(since *View) configparse.Diagnostics {
	said := messages(since.diags)
	return slices.DeleteFunc(slices.Clone(c.diags), func(d configparse.Diagnostic) bool {
		return d.Severity == configparse.Error || d.Pos.Source == nil && said[d.Message]
	})
}

func newDiagnostics(before, after configparse.Diagnostics) configparse.Diagnostics {
	said := messages(before)
	return slices.DeleteFunc(slices.Clone(after), func(d configparse.Diagnostic) bool { return said[d.Message] })
}

func messages(diags configparse.Diagnostics) map[string]bool {
	said := make(map[string]bool, len(diags))
	for _, d := range diags {
		said[d.Message] = true
	}
	return said
}

// tell logs what an API's caller is to hear about a cache, and returns it without repeats.
func (n *Node) tell(cache string, diags configparse.Diagnostics) configparse.Diagnostics {
	diags = diags.Sorted()
	logDiagnostics(n.log.With("cache", cache), diags)
	return diags
}

func logDiagnostics(log *slog.Logger, diags configparse.Diagnostics) {
	for _, d := range diags {
		level := slog.LevelWarn
		if d.Severity == configparse.Notice {
			level = slog.LevelInfo
		}
		log.Log(context.Background(), level, "configuration", "code", d.Code, "detail", d.String())
	}
}
