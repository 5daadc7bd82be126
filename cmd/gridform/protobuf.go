package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

const schemasPath = "/rest/v2/schemas"

func schemaPath(name string) string { return schemasPath + "/" + url.PathEscape(name) }

// listedSchema has an Error if it does not compile.
type listedSchema struct {
	Name  string
	Error *struct{ Cause string }
}

func protobufCommands() []*cobra.Command {
	get := remoteCommand("get NAME", "Print a Protobuf schema", named(cobra.ExactArgs(1)), func(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
		text, err := server.send(cmd.Context(), http.MethodGet, schemaPath(args[0]), nil, nil)
		return object{"name": args[0], "text": string(text)}, func(w io.Writer) error { return writeDocument(w, text) }, err
	})
	remove := remoteCommand("remove NAME", "Remove a Protobuf schema, and leave the entries of its types", named(cobra.ExactArgs(1)),
		func(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
			_, err := server.send(cmd.Context(), http.MethodDelete, schemaPath(args[0]), nil, nil)
			return object{"removed": args[0]}, says("removed %s", args[0]), err
		})
	get.ValidArgsFunction, remove.ValidArgsFunction, remove.Aliases = first(offer(schemaNames)), first(offer(schemaNames)), []string{"rm"}
	upload := remoteCommand("upload FILE... | --file FILE NAME", "Register Protobuf schemas, or replace them", named(cobra.MinimumNArgs(1)), uploadSchemas)
	upload.Long = upload.Short + ", each under its file's name. They may import each other.\n" +
		"The command fails if one does not compile. The cluster keeps that one too, and it defines no type until it does."
	upload.Flags().StringP("file", "f", "", "read the schema from this `file`, or for - from standard input, and take the argument for its name")
	return []*cobra.Command{upload, remoteCommand("ls", "List the Protobuf schemas, with their errors", cobra.NoArgs, listSchemas), get, remove}
}

func uploadSchemas(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
	paths, renamed := args, cmd.Flags().Changed("file")
	if renamed {
		paths = []string{cmd.Flag("file").Value.String()}
	}
	if len(paths) != len(args) || !renamed && slices.Contains(paths, "-") {
		return nil, nil, errors.New("give files, or --file and one name")
	}
	names, texts := make([]string, len(args)), make([][]byte, len(args))
	for i, path := range paths { // all are read before any is sent
		name := filepath.Base(path)
		if renamed {
			name = args[i]
		}
		if name = strings.TrimSuffix(name, ".proto") + ".proto"; slices.Contains(names, name) {
			return nil, nil, fmt.Errorf("two files would be the schema %s; upload each with --file and a name", plain(name))
		}
		text, err := readArgument(cmd, path)
		if err != nil {
			return nil, nil, err
		}
		names[i], texts[i] = name, text
	}
	for i, name := range names {
		if _, err := server.send(cmd.Context(), http.MethodPut, schemaPath(name), nil, texts[i]); err != nil {
			return nil, nil, fmt.Errorf("%s: %w", plain(name), err)
		}
	}
	// Only now are the errors final, since an earlier one may import a later one.
	var all []listedSchema
	err := server.getJSON(cmd.Context(), schemasPath, &all)
	for _, s := range all {
		if s.Error != nil && slices.Contains(names, s.Name) {
			err = errors.Join(err, fmt.Errorf("%s is registered, and does not compile:\n%s", plain(s.Name), plainLines(s.Error.Cause)))
		}
	}
	return object{"uploaded": names}, says("uploaded %s", strings.Join(names, ", ")), failed(err)
}

func listSchemas(cmd *cobra.Command, server *remote, _ []string) (any, func(io.Writer) error, error) {
	var all []listedSchema
	raw, err := server.read(cmd.Context(), schemasPath, "", &all)
	return raw, func(w io.Writer) error {
		t := newTable(w)
		t.row("SCHEMA", "FIRST ERROR")
		for _, s := range all {
			problem := "-"
			if s.Error != nil {
				problem, _, _ = strings.Cut(s.Error.Cause, "\n")
			}
			t.row(s.Name, problem)
		}
		return t.Flush()
	}, err
}
