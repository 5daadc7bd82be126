package main

import (
	"bufio"
	"cmp"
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
		Use:   "plan OLD NEW",
		Short: "Show what a change of configuration would do to each cache",
		Args:  cobra.ExactArgs(2),
	}
	in := addInput(cmd)
	format := addChoice(cmd, "format", "write the plan in this format", "text", "json")
	failOn := cmd.Flags().StringSlice("fail-on", nil, "exit with 1 if the plan has one of these `actions`: "+strings.Join(actions, ", "))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		for _, action := range *failOn {
			if !slices.Contains(actions, action) {
				return fmt.Errorf("--fail-on takes %s, and not %q", strings.Join(actions, ", "), action)
			}
		}
		before, err := in.config(cmd, args[0])
		if err != nil {
			return err
		}
		after, err := in.config(cmd, args[1])
		if err != nil {
			return err
		}
		steps := append([]templates.Step{}, templates.Plan(before, after)...)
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
			if string(step.Action) != d.Change.String() {
				fmt.Fprintf(out, " (%s)", d.Change)
			}
			fmt.Fprintln(out)
		}
	}
	return out.Flush()
}
