package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestEveryCommandHasExamplesThatParse(t *testing.T) {
	unused := examples()
	for cmd := range tree(rootCommand()) {
		path, shown := cmd.CommandPath(), 0
		delete(unused, path)
		if cmd.HasParent() && !cmd.Parent().HasParent() && cmd.GroupID == "" {
			t.Errorf("%s is in no group of the help", path)
		}
		for line := range strings.Lines(cmd.Example) {
			args := splitWords(strings.TrimSpace(line)).list
			if end := slices.IndexFunc(args, func(word string) bool { return word == "|" || word == ">" || word == "<" }); end >= 0 {
				args = args[:end]
			}
			if len(args) == 0 {
				continue
			}
			if shown++; !strings.HasPrefix(strings.Join(args, " ")+" ", path+" ") {
				t.Errorf("%s has an example of something else: %s", path, line)
			} else if err := parses(args[1:]); err != nil {
				t.Errorf("%s: %v", strings.TrimSpace(line), err)
			}
		}
		if shown == 0 || !strings.Contains(cmd.UsageString(), cmd.Example) {
			t.Errorf("the help of %s has no example; add one to examples.txt", path)
		}
	}
	for path := range unused {
		t.Errorf("examples.txt has %q, which is no command", path)
	}
}

// parses takes a line as far as the running of its command.
func parses(args []string) error {
	root := rootCommand()
	for cmd := range tree(root) {
		cmd.Run, cmd.RunE = func(*cobra.Command, []string) {}, nil
	}
	root.SetArgs(append([]string{}, args...))
	return root.Execute()
}
