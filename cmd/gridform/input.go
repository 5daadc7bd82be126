package main

import (
	"io"
	"os"
	"sync"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// stdinName stands for "-" in messages.
const stdinName = "<stdin>"

// input reads the configurations that a command's arguments name, away from any server.
type input struct {
	templates.Disk
	properties *propertyFlags
	target     versionFlag
	stdin      func() ([]byte, error)
}

func addInput(cmd *cobra.Command) *input {
	in := newInput(cmd)
	in.properties = addPropertyFlags(cmd)
	return in
}

// newInput is for a command that has no flags for properties.
func newInput(cmd *cobra.Command) *input {
	return &input{
		properties: &propertyFlags{},
		stdin: sync.OnceValues(func() ([]byte, error) {
			return io.ReadAll(io.LimitReader(cmd.InOrStdin(), configparse.MaxFileSize+1))
		}),
	}
}

func (in *input) ReadFile(path string, limit int64) ([]byte, error) {
	if path == stdinName {
		return in.stdin()
	}
	return in.Disk.ReadFile(path, limit)
}

func pathOf(argument string) string {
	if argument == "-" {
		return stdinName
	}
	return argument
}

func (in *input) inputs(arguments ...string) templates.Inputs {
	inputs := templates.Inputs{
		PropertyFiles: in.properties.files, Overrides: in.properties.values, Target: schema.Version(in.target),
		Scope: configparse.Scope{Env: os.LookupEnv, Lenient: true},
	}
	for _, argument := range arguments {
		inputs.Paths = append(inputs.Paths, pathOf(argument))
	}
	return inputs
}

// config returns a valid configuration. Of its warnings it prints only those
// that leave a value unknown; the rest are for validate.
func (in *input) config(cmd *cobra.Command, argument string) (*templates.Config, error) {
	files, diags := templates.Load(in, in.inputs(argument))
	if err := diags.Err(); err != nil {
		return nil, failed(only(diags, isError))
	}
	unknown := only(diags, func(d configparse.Diagnostic) bool { return d.Code == "unresolved-placeholder" })
	return files.Config, failed(writeDiagnostics(cmd.ErrOrStderr(), unknown))
}

func only(diags configparse.Diagnostics, keep func(configparse.Diagnostic) bool) configparse.Diagnostics {
	kept := configparse.Diagnostics{}
	for _, d := range diags {
		if keep(d) {
			kept = append(kept, d)
		}
	}
	return kept
}
