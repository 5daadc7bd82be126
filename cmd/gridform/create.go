package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/spf13/cobra"
)

func createCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "create", Short: "Add a cache or a counter", Args: cobra.NoArgs, RunE: needsSubcommand}
	cmd.AddCommand(createCacheCommand(), createCounterCommand("counter"))
	return cmd
}

func createCacheCommand() *cobra.Command {
	var template, file string
	var volatile bool
	cmd := remoteCommand("cache NAME [DEFINITION]", "Add a cache", named(cobra.RangeArgs(1, 2)), func(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
		definition, err := definitionOf(cmd, args[1:], file)
		if err != nil {
			return nil, nil, err
		}
		query := url.Values{}
		if template != "" {
			query.Set("template", template)
		} else if cmd.Flags().Changed("template") {
			return nil, nil, errors.New("the template's name is empty")
		}
		if volatile {
			server.header = http.Header{"Flags": {"VOLATILE"}}
		}
		reply, err := server.send(cmd.Context(), http.MethodPost, cachePath(args[0]), query, definition)
		// The server knows the definition only as the body of a request.
		placed := func(text string) string {
			return strings.ReplaceAll("\n"+text, "\nbody:", "\n"+plain(cmp.Or(pathOf(file), "definition"))+":")[1:]
		}
		if r, ok := errors.AsType[*refusal](err); ok {
			r.text = placed(r.text)
		}
		fmt.Fprint(cmd.ErrOrStderr(), placed(plainLines(string(reply)))) // its warnings
		return object{"created": args[0]}, says("created %s", args[0]), err
	})
	cmd.Long = "Add a cache to a running cluster, from a template or from a definition in XML, JSON or YAML.\n" +
		"With neither, it takes the wildcard template that matches its name, or else the default cache."
	cmd.ValidArgsFunction = cobra.NoFileCompletions
	cmd.Flags().StringVarP(&template, "template", "t", "", "inherit from the template or cache with this `name`")
	cmd.Flags().StringVarP(&file, "file", "f", "", "take the definition from this `file`, or for - from standard input")
	cmd.Flags().BoolVarP(&volatile, "volatile", "v", false, "keep the cache only until all nodes have stopped")
	cmd.MarkFlagsMutuallyExclusive("template", "file")
	return cmd
}

// definitionOf returns nil if no definition is given.
func definitionOf(cmd *cobra.Command, inline []string, file string) (definition []byte, err error) {
	switch fromFile := cmd.Flags().Changed("file"); {
	case len(inline) > 0 && (fromFile || cmd.Flags().Changed("template")):
		return nil, errors.New("give only one of DEFINITION, --file and --template")
	case len(inline) > 0:
		definition = []byte(inline[0])
	case fromFile:
		definition, err = readArgument(cmd, file)
	default:
		return nil, nil
	}
	if err == nil && len(bytes.TrimSpace(definition)) == 0 { // the server would look for a template
		err = failed(errors.New("the definition is empty"))
	}
	return definition, err
}

func dropCommand() *cobra.Command {
	cache := remoteCommand("cache NAME", "Remove a cache with its entries", named(cobra.ExactArgs(1)),
		func(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
			_, err := server.send(cmd.Context(), http.MethodDelete, cachePath(args[0]), nil, nil)
			return object{"dropped": args[0]}, says("dropped %s", args[0]), err
		})
	cache.Long = cache.Short + ".\nOne that the files declare comes back, empty, when they are next read."
	cache.ValidArgsFunction = first(offer(cacheNames))
	cmd := &cobra.Command{Use: "drop", Short: "Remove a cache or a counter", Args: cobra.NoArgs, RunE: needsSubcommand}
	cmd.AddCommand(cache, dropCounterCommand("counter"))
	return cmd
}
