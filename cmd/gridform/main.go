// Command gridform checks Infinispan-style configuration files, and serves the caches that they declare.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/server"
)

// The exit codes other than 0.
const (
	exitFailed = 1 // the configuration is invalid, or the command failed
	exitUsage  = 2
)

// failure is an error of a command that was called correctly. Any other is one of usage.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// errReported ends a command that has already said what is wrong.
var errReported = failure{errors.New("reported")}

func failed(err error) error {
	if err == nil {
		return nil
	}
	return failure{err}
}

// needsSubcommand is the RunE of a command that only holds others.
func needsSubcommand(cmd *cobra.Command, _ []string) error {
	cmd.SetOut(cmd.ErrOrStderr())
	return errors.Join(cmd.Help(), errors.New("a command is needed"))
}

func main() { os.Exit(execute(context.Background(), rootCommand(), os.Args[1:])) }

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "gridform",
		Short:         "A data grid that runs Infinispan's configuration files",
		Version:       server.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
		RunE:          needsSubcommand,
	}
	addGroup(root, "Run a node", initCommand(), serveCommand())
	addGroup(root, "Work on configuration files", validateCommand(), explainCommand(), planCommand(), convertCommand(), schemaCommand(), lspCommand())
	addGroup(root, "Use caches", shellCommand(), lsCommand(), describeCommand(), createCommand(), dropCommand(),
		getCommand(), putCommand(), removeCommand(), clearCommand(), statsCommand(), locateCommand(), counterCommand())
	addGroup(root, "Manage a cluster", statusCommand(), applyCommand(), historyCommand(), rollbackCommand(), exportCommand(), clusterCommand(),
		backupCommand(), restoreCommand(), migrateStoreCommand(), transactionsCommand())
	addGroup(root, "Manage access", userCommand(), credentialsCommand())
	finishHelp(root, addGroup(root, "Other commands", versionCommand()))
	return root
}

// execute runs a command line on a tree that has run none, says what went wrong, and returns the exit code.
func execute(ctx context.Context, root *cobra.Command, args []string) int {
	if len(args) > 0 && strings.HasPrefix(args[0], cobra.ShellCompRequestCmd) {
		completeFlags(root)
	}
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	stderr := root.ErrOrStderr()
	prefix := paint(stderr, red, "gridform:")
	if _, ok := errors.AsType[failure](err); !ok {
		fmt.Fprintf(stderr, "%s %v\nRun '%s --help' for usage.\n", prefix, err, cmd.CommandPath())
		return exitUsage
	}
	if diags, ok := errors.AsType[configparse.Diagnostics](err); ok {
		_ = writeDiagnostics(stderr, diags) // there is nowhere else to say it
	} else if !errors.Is(err, errReported) {
		fmt.Fprintf(stderr, "%s %v\n", prefix, err)
	}
	return exitFailed
}
