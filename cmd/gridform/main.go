// Command gridform checks Infinispan-style configuration files, and serves the caches that they declare.
package main

import (
	"errors"
	"fmt"
	"os"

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

func main() { os.Exit(run()) }

func run() int {
	root := &cobra.Command{
		Use:           "gridform",
		Short:         "A data grid that runs Infinispan's configuration files",
		Version:       server.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cmd.SetOut(cmd.ErrOrStderr())
			return errors.Join(cmd.Help(), errors.New("a command is needed"))
		},
	}
	root.AddCommand(serveCommand(), userCommand(), validateCommand(), explainCommand(), convertCommand(), planCommand(), schemaCommand(),
		statusCommand(), applyCommand(), historyCommand(), rollbackCommand(), exportCommand(), clusterCommand(), counterCommand(),
		backupCommand(), restoreCommand(), migrateStoreCommand(), credentialsCommand(), transactionsCommand())
	cmd, err := root.ExecuteC()
	if err == nil {
		return 0
	}
	if _, ok := errors.AsType[failure](err); !ok {
		fmt.Fprintf(os.Stderr, "gridform: %v\nRun '%s --help' for usage.\n", err, cmd.CommandPath())
		return exitUsage
	}
	if diags, ok := errors.AsType[configparse.Diagnostics](err); ok {
		_ = diags.WriteText(os.Stderr) // there is nowhere else to say it
	} else if !errors.Is(err, errReported) {
		fmt.Fprintf(os.Stderr, "gridform: %v\n", err)
	}
	return exitFailed
}
