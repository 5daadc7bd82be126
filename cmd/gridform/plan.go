package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/templates"
)

var actions = []string{
	string(templates.Create), string(templates.Live), string(templates.Rebalance),
	string(templates.Recreate), string(templates.Remove), string(templates.Restart),
}

func planCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "plan OLD NEW | plan --server URL FILE",
		Short: "Show what a change of configuration would do to each cache",
		Args:  cobra.RangeArgs(1, 2),
	}
	server := addRemote(cmd)
	in := addInput(cmd)
	format := addChoice(cmd, "format", "write the plan in this format", "text", "json")
	failOn := cmd.Flags().StringSlice("fail-on", nil, "exit with 1 if the plan has one of these `actions`: "+strings.Join(actions, ", "))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		for _, action := range *failOn {
			if !slices.Contains(actions, action) {
				return fmt.Errorf("--fail-on takes %s, and not %q", strings.Join(actions, ", "), action)
			}
		}
		var steps []templates.Step
		var err error
		switch remote := cmd.Flags().Changed("server") || shellOf(cmd.Context()) != nil && len(args) == 1; {
		case remote && len(args) == 1:
			var o outcome
			o, err = server.submit(cmd, in, "plan", nil, args[0])
			steps = o.Changes
		case !remote && len(args) == 2:
			steps, err = planFiles(cmd, in, args[0], args[1])
		default:
			err = errors.New("give two files, or --server and one")
		}
		if err != nil {
			return err
		}
		if format.value == "json" {
			err = writeJSON(cmd.OutOrStdout(), object{"changes": steps})
		} else {
			err = writePlan(cmd.OutOrStdout(), steps)
		}
		if i := slices.IndexFunc(steps, func(s templates.Step) bool { return slices.Contains(*failOn, string(s.Action)) }); i >= 0 && err == nil {
			err = fmt.Errorf("the plan has the action %s, for %s", steps[i].Action, subjectOf(steps[i]))
		}
		return failed(err)
	}
	return cmd
}

func planFiles(cmd *cobra.Command, in *input, old, next string) ([]templates.Step, error) {
	before, err := in.config(cmd, old)
	if err != nil {
		return nil, err
	}
	after, err := in.config(cmd, next)
	if err != nil {
		return nil, err
	}
	return append([]templates.Step{}, templates.Plan(before, after)...), nil
}

func subjectOf(s templates.Step) string { return cmp.Or(plain(s.Cache), "the node and its container") }

func writePlan(w io.Writer, steps []templates.Step) error {
	out := bufio.NewWriter(w)
	if len(steps) == 0 {
		fmt.Fprintln(out, "no changes")
	}
	for _, step := range steps {
		fmt.Fprintf(out, "%-9s  %s\n", step.Action, subjectOf(step))
		for _, d := range step.Settings {
			fmt.Fprintf(out, "             %s", plain(d.String()))
			if d.Change != 0 && string(step.Action) != d.Change.String() {
				fmt.Fprintf(out, " (%s)", d.Change)
			}
			fmt.Fprintln(out)
		}
	}
	return out.Flush()
}
