package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/signal"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// shell runs many commands with one server and one login.
type shell struct {
	server *remote
	// cache is the selected one, or "".
	cache    string
	out, err io.Writer
	ended    bool
}

type shellKey struct{}

// shellOf returns the shell that runs a command, or nil.
func shellOf(ctx context.Context) *shell {
	s, _ := ctx.Value(shellKey{}).(*shell)
	return s
}

func shellCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "shell",
		Short: "Type commands to a server, with history and completion",
		Long: "Type commands to a server, without the word gridform, and with one login for them all.\n" +
			"Tab completes, the arrows recall, Ctrl-C drops a line or stops a command, and Ctrl-D ends the shell.\n" +
			"If standard input is not a terminal, its lines are run until one fails.",
		Args: cobra.NoArgs,
	}
	server := addRemote(cmd)
	file := cmd.Flags().StringP("file", "f", "", "run the commands in this `file`, until one fails")
	history := cmd.Flags().String("history", "", "keep the history in this `file`, or for '' nowhere (default: ~/"+historyName+")")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		s, in, name := &shell{server: server, out: cmd.OutOrStdout(), err: cmd.ErrOrStderr()}, cmd.InOrStdin(), stdinName
		if cmd.Flags().Changed("file") && *file != "-" {
			script, err := os.Open(*file)
			if err != nil {
				return failed(err)
			}
			defer script.Close()
			in, name = script, *file
		}
		// This logs in. A node that is still joining can at least be asked for its status.
		if _, err := cacheNames(cmd.Context(), server); err != nil && statusOf(err) != http.StatusServiceUnavailable {
			return err
		}
		server.unattended = true
		ctx := context.WithValue(cmd.Context(), shellKey{}, s)
		if !isTerminal(in) {
			return failed(s.runScript(ctx, in, name))
		}
		if !cmd.Flags().Changed("history") {
			*history = defaultHistory()
		}
		return failed(s.converse(ctx, in.(*os.File), *history))
	}
	return cmd
}

// longestScriptLine is above the largest request that a server takes by default.
const longestScriptLine = 16 << 20

func (s *shell) runScript(ctx context.Context, script io.Reader, name string) error {
	lines, number := bufio.NewScanner(script), 1
	lines.Buffer(nil, longestScriptLine)
	for ; !s.ended && lines.Scan(); number++ {
		if !s.run(ctx, lines.Text()) {
			return fmt.Errorf("stopped at %s:%d", plain(name), number)
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("%s:%d is longer than the limit of %d bytes", plain(name), number, longestScriptLine)
	}
	return lines.Err()
}

// run reports whether a line succeeded. Ctrl-C ends only that line.
func (s *shell) run(ctx context.Context, line string) bool {
	w := splitWords(line)
	if w.open {
		s.complain("the line ends inside quotes, or with a backslash")
		return false
	} else if len(w.list) > 0 && w.list[0] == "gridform" { // as in the examples
		w.list = w.list[1:]
	}
	if len(w.list) == 0 {
		return true
	}
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt)
	defer stop()
	return execute(ctx, s.commands(), w.list) == 0 && ctx.Err() == nil
}

func (s *shell) complain(format string, args ...any) {
	fmt.Fprintln(s.err, paint(s.err, red, "gridform:"), fmt.Sprintf(format, args...))
}

// loginFlags belong to the shell itself, so that its login goes to no other server.
func loginFlags() []string {
	return []string{"server", "user", "password", "token", "ca", "cert", "key"}
}

// commands returns a tree for one line, since flags keep their values.
func (s *shell) commands() *cobra.Command {
	root := rootCommand()
	root.SetIn(noInput{})
	root.SetOut(s.out)
	root.SetErr(s.err)
	root.Example = "  cache sessions\n  put ada hello --ttl 1h\n  ls -l"
	selecting, exit := s.selectCommand(), &cobra.Command{
		Use: "exit", Aliases: []string{"quit"}, Short: "End the shell", Example: "  exit", Args: cobra.NoArgs,
		Run: func(*cobra.Command, []string) { s.ended = true },
	}
	group := root.Groups()[0] // that of init and serve, which are left out
	group.Title, selecting.GroupID, exit.GroupID = "The shell:", group.ID, group.ID
	root.AddCommand(selecting, exit)
	for _, cmd := range slices.Collect(tree(root)) {
		if leftOut(cmd) {
			cmd.Parent().RemoveCommand(cmd)
		} else if cmd.Flag("server") != nil {
			for _, name := range loginFlags() {
				cmd.Flag(name).Hidden = true
			}
		}
	}
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if i := slices.IndexFunc(loginFlags(), cmd.Flags().Changed); i >= 0 {
			return fmt.Errorf("--%s is given when the shell starts", loginFlags()[i])
		}
		return nil
	}
	return root
}

// leftOut is true of commands that run for good, read a password or set up a node.
func leftOut(cmd *cobra.Command) bool {
	path := strings.TrimPrefix(cmd.CommandPath(), "gridform ")
	return slices.Contains([]string{"init", "serve", "shell", "lsp", "completion", "credentials", "migrate-store"}, path) ||
		cmd.Flag("users-file") != nil
}

func (s *shell) selectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "cache [NAME]", Short: "Select the cache that commands use if they name none; with no NAME, select none",
		Example: "  cache sessions\n  get ada", Args: named(cobra.MaximumNArgs(1)), ValidArgsFunction: first(offer(cacheNames)),
	}
	server := addRemote(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			s.cache = ""
			return nil
		}
		_, err := server.send(cmd.Context(), http.MethodHead, cachePath(args[0]), nil, nil)
		if err == nil {
			s.cache = args[0]
		} else if statusOf(err) == http.StatusNotFound { // such a reply has no text
			err = failed(fmt.Errorf("no such cache: %q", args[0]))
		}
		return err
	}
	return cmd
}

// noInput keeps a command from reading the lines that follow it.
type noInput struct{}

func (noInput) Read([]byte) (int, error) {
	return 0, errors.New("a command in the shell has no standard input")
}
