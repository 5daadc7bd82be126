package main

import (
	_ "embed"
	"iter"
	"strings"

	"github.com/spf13/cobra"
)

// examplesText has a paragraph for each command: its path in brackets, and then its examples.
//
//go:embed examples.txt
var examplesText string

func examples() map[string]string {
	byPath := map[string]string{}
	// A checkout on Windows may have changed the ends of lines.
	for paragraph := range strings.SplitSeq(strings.TrimSpace(strings.ReplaceAll(examplesText, "\r", "")), "\n\n") {
		heading, lines, _ := strings.Cut(paragraph, "\n")
		byPath[strings.Trim(heading, "[]")] = "  " + strings.ReplaceAll(lines, "\n", "\n  ")
	}
	return byPath
}

// addGroup adds commands under one heading of the help, and returns the group's id.
func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) string {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, cmd := range commands {
		cmd.GroupID = title
	}
	root.AddCommand(commands...)
	return title
}

// finishHelp adds cobra's own commands to a group, and gives every command its examples.
func finishHelp(root *cobra.Command, group string) {
	root.SetHelpCommandGroupID(group)
	root.SetCompletionCommandGroupID(group)
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	byPath := examples()
	for cmd := range tree(root) {
		if text, ok := byPath[cmd.CommandPath()]; ok {
			cmd.Example = text
		}
		if !cmd.Runnable() { // or an unknown subcommand would succeed
			cmd.RunE = needsSubcommand
		}
	}
}

// tree yields a command and all below it.
func tree(root *cobra.Command) iter.Seq[*cobra.Command] {
	return func(yield func(*cobra.Command) bool) {
		for queue := []*cobra.Command{root}; len(queue) > 0 && yield(queue[0]); {
			queue = append(queue[1:], queue[0].Commands()...)
		}
	}
}
