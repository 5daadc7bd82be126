package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

func convertCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "convert FILE --to xml|json|yaml",
		Short: "Write a configuration in another format, or a newer schema",
		Long: "Write a configuration in another format, or a newer schema, to standard output.\n" +
			"Templates, placeholders, secrets and, in XML and YAML, comments are kept. Included files are written in place.",
		Args: cobra.ExactArgs(1),
	}
	in := addInput(cmd)
	to := &choice{among: []string{"xml", "json", "yaml"}}
	cmd.Flags().Var(to, "to", "write this format")
	upgrade := cmd.Flags().Bool("upgrade", false, "rewrite it in the newest schema, and list what is not carried over")
	var version versionFlag
	cmd.Flags().Var(&version, "target-version", "upgrade to this schema, not the newest")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if to.value == "" {
			return errors.New("--to is needed")
		}
		upgrading, format, path := *upgrade || version != 0, configparse.Format(to.value), pathOf(args[0])
		scope, diags := templates.ReadScope(in, in.inputs())
		data, err := in.ReadFile(path, configparse.MaxFileSize)
		if err != nil {
			return failed(fmt.Errorf("%s: %w", path, configparse.Cause(err)))
		}
		// Only XML says which version it is in, so only there can old forms stay.
		doc, more := configparse.Parse(path, data, configparse.Options{Files: in, Scope: scope, KeepOldForms: !upgrading && format == configparse.XML})
		if diags = append(diags, more...); doc != nil {
			if upgrading {
				diags = slices.DeleteFunc(diags, func(d configparse.Diagnostic) bool { return d.Code == "removed" })
				diags = append(diags, doc.Upgrade(cmp.Or(schema.Version(version), schema.Newest))...)
			}
			_, more = configparse.Evaluate(doc.Root, scope)
			diags = append(diags, more...)
		}
		diags = only(diags, isAboutConversion).Sorted()
		if err := diags.Err(); err != nil {
			return failed(err)
		}
		_, err = cmd.OutOrStdout().Write(configparse.Write(doc.Fragment(), format))
		return failed(errors.Join(err, writeDiagnostics(cmd.ErrOrStderr(), diags)))
	}
	return cmd
}

// isAboutConversion keeps errors, and the warnings that the output says less than the input.
func isAboutConversion(d configparse.Diagnostic) bool {
	return d.Severity == configparse.Error ||
		slices.Contains([]string{"not-carried-over", "placeholder-ignored", "duplicate-element", "overridden", "not-checked", "no-cache-resource"}, d.Code)
}
