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
	checks := addChecks(cmd, in)

	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		validate, err := checks.validator()
		if err != nil {
			return failed(err)
		}
		together := 1
		if *overlay {
			together = len(paths)
		}
		var diags configparse.Diagnostics
		for group := range slices.Chunk(paths, together) {
			diags = append(diags, validate(in, in.inputs(group...))...)
		}
		diags = diags.Sorted()
		valid := diags.Err() == nil && (!*strict || diags.Count(configparse.Warning) == 0)
		if err := report(cmd.OutOrStdout(), format.value, diags, valid); err != nil || valid {
			return failed(err)
		}
		return errReported
	}
	return cmd
}

// checks are the flags that say what is a problem, to validate and to an editor alike.
type checks struct{ ignored, policyFiles []string }

func addChecks(cmd *cobra.Command, in *input) *checks {
	c, flags := &checks{}, cmd.Flags()
	flags.StringSliceVar(&c.ignored, "ignore", nil, "leave out the warnings and notices with these `codes`")
	flags.StringArrayVar(&c.policyFiles, "policy", nil, "hold each resolved cache to the JSON Schema in this `file`; may be repeated")
	flags.Var(&in.target, "target-version", "fail on what this version of Infinispan cannot read")
	return c
}

// validator returns the function that finds the problems of one configuration.
func (c *checks) validator() (func(templates.FileSystem, templates.Inputs) configparse.Diagnostics, error) {
	policies, err := readPolicies(c.policyFiles)
	if err != nil {
		return nil, err
	}
	return func(fsys templates.FileSystem, inputs templates.Inputs) configparse.Diagnostics {
		files, diags := templates.Load(fsys, inputs)
		if files != nil {
			for _, p := range policies {
				diags = append(diags, p.Check(files.Config)...)
			}
		}
		return only(diags, func(d configparse.Diagnostic) bool {
			return d.Severity == configparse.Error || !slices.Contains(c.ignored, d.Code)
		})
	}, nil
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
