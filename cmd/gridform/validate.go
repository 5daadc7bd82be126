package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/templates"
	"github.com/gridform/gridform/templates/policy"
)

func validateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "validate PATH...",
		Short: "Check configuration files, and report every problem",
		Long: "Check configuration files, and report every problem.\n" +
			"Each PATH is checked alone, and - is standard input. The files of a directory are one configuration, as for serve.",
		Args: cobra.MinimumNArgs(1),
	}
	flags, in := cmd.Flags(), addInput(cmd)
	format := addChoice(cmd, "format", "write the report in this format", "text", "json", "sarif", "github")
	strict := flags.Bool("strict", false, "fail on warnings too")
	overlay := flags.Bool("overlay", false, "check the paths as one configuration, in which later ones overlay earlier ones")
	ignored := flags.StringSlice("ignore", nil, "leave out the warnings and notices with these `codes`")
	policyFiles := flags.StringArray("policy", nil, "hold each resolved cache to the JSON Schema in this `file`; may be repeated")
	flags.Var(&in.target, "target-version", "fail on what this version of Infinispan cannot read")

	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		policies, err := readPolicies(*policyFiles)
		if err != nil {
			return failed(err)
		}
		together := 1
		if *overlay {
			together = len(paths)
		}
		var diags configparse.Diagnostics
		for group := range slices.Chunk(paths, together) {
			files, found := templates.Load(in, in.inputs(group...))
			if diags = append(diags, found...); files != nil {
				for _, p := range policies {
					diags = append(diags, p.Check(files.Config)...)
				}
			}
		}
		diags = only(diags, func(d configparse.Diagnostic) bool {
			return d.Severity == configparse.Error || !slices.Contains(*ignored, d.Code)
		}).Sorted()
		valid := diags.Err() == nil && (!*strict || diags.Count(configparse.Warning) == 0)
		if err := report(cmd.OutOrStdout(), format.value, diags, valid); err != nil || valid {
			return failed(err)
		}
		return errReported
	}
	return cmd
}

func readPolicies(paths []string) ([]*policy.Policy, error) {
	policies := make([]*policy.Policy, len(paths))
	for i, path := range paths {
		data, err := templates.Disk{}.ReadFile(path, configparse.MaxFileSize)
		if err == nil {
			policies[i], err = policy.Compile(data)
		}
		if err != nil {
			return nil, fmt.Errorf("policy %s: %w", path, configparse.Cause(err))
		}
	}
	return policies, nil
}
