package main

import (
	"github.com/spf13/cobra"

	"github.com/gridform/gridform/runtime/server"
	"github.com/gridform/gridform/templates/lsp"
)

func lspCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lsp",
		Short: "Serve an editor with diagnostics, completion, hover and quick fixes",
		Long: "Serve an editor with diagnostics, completion, hover and quick fixes.\n" +
			"The editor starts this command, and speaks the Language Server Protocol on standard input and output.",
		Args: cobra.NoArgs,
	}
	in := addInput(cmd)
	checks := addChecks(cmd, in)
	paths := cmd.Flags().StringArrayP("config", "c", nil, "check this file or directory as a part of one configuration, as serve reads it; may be repeated")
	cmd.Flags().Bool("stdio", true, "accepted for the editors that pass it; there is no other transport")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		validate, err := checks.validator()
		if err != nil {
			return failed(err)
		}
		opts := lsp.Options{Inputs: in.inputs(*paths...), Validate: validate, Version: server.Version()}
		return failed(lsp.Serve(cmd.InOrStdin(), cmd.OutOrStdout(), opts))
	}
	return cmd
}
