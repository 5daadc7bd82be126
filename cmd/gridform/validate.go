package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/templates"
)

func validateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "validate PATH...",
		Short: "Check configuration files, and report every problem",
		Long: "Check configuration files, and report every problem.\n" +
			"Each PATH is checked alone. The files of a directory are one configuration, as for serve.",
		Args: cobra.MinimumNArgs(1),
	}
	properties := addPropertyFlags(cmd)
	format := addChoice(cmd, "format", "write the report in this format", "text", "json")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		var diags configparse.Diagnostics
		for _, path := range paths {
			_, found := templates.Load(templates.Disk{}, templates.Inputs{
				Paths: []string{path}, PropertyFiles: properties.files, Overrides: properties.values,
				Scope: configparse.Scope{Env: os.LookupEnv, Lenient: true},
			})
			diags = append(diags, found...)
		}
		diags = diags.Sorted()
		if err := report(cmd.OutOrStdout(), diags, format.value); err != nil {
			return failed(err)
		}
		if diags.Err() != nil {
			return errReported
		}
		return nil
	}
	return cmd
}

func report(w io.Writer, diags configparse.Diagnostics, format string) error {
	if format == "json" {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(map[string]any{"diagnostics": append(configparse.Diagnostics{}, diags...)})
	}
	if err := diags.WriteText(w); err != nil {
		return err
	}
	verdict := "valid"
	if diags.Err() != nil {
		verdict = "invalid"
	}
	separator := ": "
	for _, severity := range []configparse.Severity{configparse.Error, configparse.Warning, configparse.Notice} {
		if n := diags.Count(severity); n > 0 {
			if verdict += fmt.Sprintf("%s%d %s", separator, n, severity); n > 1 {
				verdict += "s"
			}
			separator = ", "
		}
	}
	_, err := fmt.Fprintln(w, verdict)
	return err
}
