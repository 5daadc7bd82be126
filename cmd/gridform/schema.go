package main

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/schema/derive"
)

func schemaCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "schema",
		Short: "Write the schema of configuration files, or manage a cluster's Protobuf schemas",
		Long:  "With no command, write the schema of configuration files, for editors.\nThe commands manage a running cluster's Protobuf schemas.",
		Args:  cobra.NoArgs,
	}
	cmd.AddCommand(protobufCommands()...)
	format := addChoice(cmd, "format", "write a JSON Schema, which serves YAML too, or an XSD", "json", "xsd")
	module := addChoice(cmd, "module", "write the XSD of this XML namespace", derive.Modules()...)
	var version versionFlag
	cmd.Flags().Var(&version, "target-version", "write the XSD of this version, not the newest")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		var text []byte
		switch {
		case format.value == "xsd":
			text = derive.XSD(module.value, cmp.Or(schema.Version(version), schema.Newest))
		case version != 0 || cmd.Flags().Changed("module"):
			return errors.New("--module and --target-version are for --format xsd")
		default:
			text = derive.JSONSchema()
		}
		_, err := cmd.OutOrStdout().Write(text)
		return failed(err)
	}
	return cmd
}
