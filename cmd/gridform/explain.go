package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

func explainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain FILE [CACHE]",
		Short: "Show each effective value of a cache, and where it came from",
		Long: "Show each effective value of a cache, and where it came from.\n" +
			"CACHE is a cache, a template, an alias, or a name that a wildcard matches. It may be left out if FILE has one cache.",
		Args: cobra.RangeArgs(1, 2),
	}
	in := addInput(cmd)
	format := addChoice(cmd, "format", "write the settings in this format", "text", "json")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		config, err := in.config(cmd, args[0])
		if err != nil {
			return err
		}
		def, err := pickDefinition(config, args[1:])
		if err != nil {
			return err
		}
		if format.value == "json" {
			return failed(explainJSON(cmd.OutOrStdout(), def))
		}
		return failed(explainText(cmd.OutOrStdout(), def))
	}
	return cmd
}

func pickDefinition(config *templates.Config, name []string) (*schema.Definition, error) {
	all := slices.Collect(config.Definitions())
	if len(name) == 0 {
		if caches := slices.DeleteFunc(slices.Clone(all), func(d *schema.Definition) bool { return d.Template }); len(caches) > 0 {
			all = caches
		}
	}
	var names []string
	for _, def := range all {
		names = append(names, def.Name)
	}
	switch {
	case len(name) > 0:
	case len(all) == 0:
		return nil, failed(errors.New("the file declares no cache"))
	case len(all) == 1:
		return all[0], nil
	default:
		const shown = 20
		return nil, fmt.Errorf("name one of the file's %d caches, such as %s", len(all), strings.Join(names[:min(len(names), shown)], ", "))
	}
	def, diags := config.Effective(name[0])
	if def == nil && diags == nil {
		diags.Add(configparse.Error, "unknown-reference", schema.Position{}, "no cache, template, alias or wildcard has the name %s", configparse.Quote(name[0])).
			WithHint(schema.DidYouMean(name[0], names))
	}
	return def, failed(diags.Err())
}

func explainJSON(w io.Writer, def *schema.Definition) error {
	type origin struct {
		Value string `json:"value"`
		From  string `json:"from"`
		File  string `json:"file"`
		Line  int    `json:"line"`
	}
	settings := map[string]origin{}
	for _, s := range def.Settings() {
		settings[s.Path] = origin{s.Masked(), s.From, s.Pos.File(), s.Pos.Line}
	}
	return writeJSON(w, struct {
		Cache    string            `json:"cache"`
		Type     schema.CacheType  `json:"type"`
		Settings map[string]origin `json:"settings"`
	}{def.Name, def.Type, settings})
}

// explainText lists what was written first, since most settings are defaults.
func explainText(w io.Writer, def *schema.Definition) error {
	heading := def.Name + ": " + string(def.Type)
	for parent, joint := def.Parent, ", inherits from "; parent != nil; parent, joint = parent.Parent, ", then " {
		heading += joint + parent.Name
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "%s\n\nSETTING\tVALUE\tFROM\n", heading)
	settings := def.Settings()
	for _, defaults := range []bool{false, true} {
		for _, s := range settings {
			if (s.From == schema.FromDefault) != defaults {
				continue
			}
			value, from := plain(s.Masked()), s.From
			if s.Attr != nil && s.Attr.Spelling != "" {
				value += " (" + plain(s.Attr.Spelling) + ")"
			}
			if s.Pos.Line != 0 {
				from += fmt.Sprintf(" (%s:%d)", plain(s.Pos.File()), s.Pos.Line)
			}
			fmt.Fprintf(table, "%s\t%s\t%s\n", plain(s.Path), value, from)
		}
	}
	return table.Flush()
}
