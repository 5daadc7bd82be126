package main

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// The limits of a completion, for which somebody is waiting.
const (
	completionTime = 2 * time.Second
	mostKeys       = 1000
)

// lister asks a server for names.
type lister func(ctx context.Context, server *remote) ([]string, error)

// offer completes a word from a server's names. It asks for no password, and reports no failure.
func offer(list lister) cobra.CompletionFunc {
	return func(cmd *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
		ctx, cancel := context.WithTimeout(cmd.Context(), completionTime)
		defer cancel()
		server := remoteOf(cmd)
		server.unattended, server.cmd = true, nil
		names, _ := list(ctx, server)
		// A tab or a line's end in a name would be taken for a part of the protocol.
		names = slices.DeleteFunc(names, func(name string) bool { return name == "" || plain(name) != name || !strings.HasPrefix(name, typed) })
		// A name must not become an option or a command. Of several, bash puts the common start on the line
		// with no quotes, and evaluates that at the next Tab.
		unquoted := len(names) > 1 && shellOf(ctx) == nil
		names = slices.DeleteFunc(names, func(name string) bool { return name[0] == '-' || unquoted && quoteWord(name) != name })
		slices.Sort(names)
		return names, cobra.ShellCompDirectiveNoFileComp
	}
}

// first completes only the first argument.
func first(complete cobra.CompletionFunc) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		if len(args) > 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return complete(cmd, args, typed)
	}
}

// completeEntry completes CACHE KEY, or KEY alone where the cache is known.
func completeEntry(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	switch cache := impliedCache(cmd); {
	case cache == "" && len(args) == 0:
		return offer(cacheNames)(cmd, args, typed)
	case cache == "" && len(args) == 1:
		return offer(keysOf(args[0]))(cmd, args, typed)
	case len(args) == 0:
		return offer(keysOf(cache))(cmd, args, typed)
	}
	return nil, cobra.ShellCompDirectiveNoFileComp
}

func cacheNames(ctx context.Context, server *remote) (names []string, err error) {
	err = server.getJSON(ctx, cachesPath, &names)
	return names, err
}

func counterNames(ctx context.Context, server *remote) (names []string, err error) {
	err = server.getJSON(ctx, countersPath, &names)
	return names, err
}

func templateNames(ctx context.Context, server *remote) ([]string, error) {
	return namesAt(ctx, server, "/rest/v2/cache-configs/templates")
}

func schemaNames(ctx context.Context, server *remote) ([]string, error) {
	return namesAt(ctx, server, schemasPath)
}

// namesAt reads a list of objects that each have a name.
func namesAt(ctx context.Context, server *remote, path string) ([]string, error) {
	var items []struct{ Name string }
	err := server.getJSON(ctx, path, &items)
	names := make([]string, len(items))
	for i, item := range items {
		names[i] = item.Name
	}
	return names, err
}

// keysOf lists none of a large cache: among only some, a key could look like the one match.
func keysOf(cache string) lister {
	return func(ctx context.Context, server *remote) (keys []string, err error) {
		query := url.Values{"action": {"keys"}, "limit": {strconv.Itoa(mostKeys + 1)}}
		if _, err = server.decode(ctx, http.MethodGet, cachePath(cache), query, nil, &keys); len(keys) > mostKeys {
			return nil, err
		}
		return keys, err
	}
}

// completeFlags says how the values of flags complete. cobra keeps that for the
// life of the process, so it is not said of each tree that a shell makes.
func completeFlags(root *cobra.Command) {
	listers := map[string]lister{"cache": cacheNames, "counter": counterNames, "template": templateNames}
	for cmd := range tree(root) {
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			var complete cobra.CompletionFunc
			if c, ok := flag.Value.(*choice); ok {
				complete = cobra.FixedCompletions(c.among, cobra.ShellCompDirectiveNoFileComp)
			} else if list := listers[flag.Name]; list != nil && cmd.Flag("server") != nil {
				complete = offer(list)
			} else {
				return
			}
			_ = cmd.RegisterFlagCompletionFunc(flag.Name, complete) // the flag exists, and has none yet
		})
	}
}
