package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/schema"
)

// propertyFlags are -D and -P, which give placeholders their values.
type propertyFlags struct {
	values definitions
	files  []string
}

func addPropertyFlags(cmd *cobra.Command) *propertyFlags {
	p := &propertyFlags{values: definitions{}}
	cmd.Flags().VarP(p.values, "define", "D", "set a property; may be repeated, and overrules -P")
	cmd.Flags().StringArrayVarP(&p.files, "properties", "P", nil, "read properties from a `file`; may be repeated")
	return p
}

// definitions is a repeated name=value flag. pflag's own would split a value at its commas.
type definitions map[string]string

func (definitions) String() string { return "" }
func (definitions) Type() string   { return "name=value" }

func (d definitions) Set(text string) error {
	name, value, ok := strings.Cut(text, "=")
	if !ok || name == "" {
		return errors.New("write it as name=value")
	}
	d[name] = value
	return nil
}

// choice is a flag that takes one of a few words.
type choice struct {
	value string
	among []string
}

// addChoice adds a flag whose default is the first of its words.
func addChoice(cmd *cobra.Command, name, usage string, among ...string) *choice {
	c := &choice{among[0], among}
	cmd.Flags().Var(c, name, usage)
	return c
}

func (c *choice) String() string { return c.value }
func (c *choice) Type() string   { return strings.Join(c.among, "|") }

func (c *choice) Set(text string) error {
	if !slices.Contains(c.among, strings.ToLower(text)) {
		return errors.New("it must be one of " + strings.Join(c.among, ", "))
	}
	c.value = strings.ToLower(text)
	return nil
}

// versionFlag is a schema version, and zero if it is not given.
type versionFlag schema.Version

func (*versionFlag) Type() string { return "version" }

func (v *versionFlag) String() string {
	if *v == 0 {
		return ""
	}
	return schema.Version(*v).String()
}

func (v *versionFlag) Set(text string) error {
	// An Infinispan release, such as 15.0.14.Final, has the schema of its first two numbers.
	parts := strings.SplitN(text, ".", 3)
	version, err := schema.ParseVersion(strings.Join(parts[:min(len(parts), 2)], "."))
	if err == nil && (version.Major() < 7 || version > schema.Newest) {
		err = fmt.Errorf("it must be from 7.0 to %s", schema.Newest)
	}
	*v = versionFlag(version)
	return err
}
