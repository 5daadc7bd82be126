package main

import (
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/schema/derive"
)

//go:embed starter.yaml
var starterYAML string

// The schemas are in a directory of their own, or serve would take them for a part of the configuration.
const (
	jsonSchemaFile = ".gridform/gridform.schema.json"
	xsdFile        = ".gridform/gridform-config.xsd"
)

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init [FILE]",
		Short: "Write a configuration to start from",
		Long: "Write a commented configuration to start from: gridform.yaml, or FILE in the format of its extension.\n" +
			"It names a schema that is written to .gridform/ beside it, with which an editor completes and checks it.",
		Args: named(cobra.MaximumNArgs(1)),
	}
	force := cmd.Flags().Bool("force", false, "replace the file if it exists")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		path := append(args, "gridform.yaml")[0]
		format := configparse.FormatOf(path)
		if format == "" {
			return errors.New("the file's name must end in .yaml, .yml, .xml or .json")
		}
		text, schemaPath, schemaText, err := starter(format)
		if err != nil {
			return failed(err)
		}
		schemaPath = filepath.Join(filepath.Dir(path), schemaPath)
		if err = writeNew(path, []byte(text), *force); errors.Is(err, fs.ErrExist) {
			err = fmt.Errorf("%s exists; --force replaces it", plain(path))
		} else if err == nil {
			err = writeNew(schemaPath, schemaText, true)
		}
		if err == nil {
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "wrote %s and %s\nrun it with: gridform serve -c %s\n", plain(path), plain(schemaPath), plain(quoteWord(filepath.ToSlash(path))))
		}
		return failed(err)
	}
	return cmd
}

// starter returns the starter file in a format, and the schema that it names.
func starter(format configparse.Format) (text, schemaPath string, schemaText []byte, err error) {
	if format == configparse.YAML {
		return "# yaml-language-server: $schema=" + jsonSchemaFile + "\n" + starterYAML, jsonSchemaFile, derive.JSONSchema(), nil
	}
	doc, diags := configparse.Parse("starter.yaml", []byte(starterYAML), configparse.Options{})
	if err := diags.Err(); err != nil {
		return "", "", nil, err
	}
	text = string(configparse.Write(doc.Fragment(), format))
	if format == configparse.JSON {
		return strings.Replace(text, "{\n", "{\n  \"$schema\": \"./"+jsonSchemaFile+"\",\n", 1), jsonSchemaFile, derive.JSONSchema(), nil
	}
	root := regexp.MustCompile(`<infinispan xmlns="(urn:infinispan:config:([\d.]+))"`).FindStringSubmatch(text)
	version, err := schema.ParseVersion(root[2])
	const indent = "\n            "
	tied := root[0] + indent + `xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"` + indent + `xsi:schemaLocation="` + root[1] + " " + xsdFile + `"`
	return strings.Replace(text, root[0], tied, 1), xsdFile, derive.XSD("config", version), err
}

// writeNew makes a file with its directory.
func writeNew(path string, data []byte, replace bool) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	mode := os.O_EXCL
	if replace {
		mode = os.O_TRUNC
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|mode, 0o666)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Close())
}
