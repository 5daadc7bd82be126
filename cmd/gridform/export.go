package main

import (
	"net/http"

	"github.com/spf13/cobra"
)

func exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export",
		Short: "Write the cluster's definitions as a configuration file",
		Long:  "Write the cluster's definitions as a configuration file.\nTemplates and placeholders are kept, and secrets that were written out are masked.",
		Args:  cobra.NoArgs,
	}
	server, format := addRemote(cmd), addChoice(cmd, "format", "write the file in this format", "xml", "json", "yaml")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		server.accept = "application/" + format.value
		text, err := server.send(cmd.Context(), http.MethodGet, "/gridform/v1/config/export", nil, nil)
		if err != nil {
			return err
		}
		_, err = cmd.OutOrStdout().Write(text)
		return failed(err)
	}
	return cmd
}
