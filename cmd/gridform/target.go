package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/configparse"
)

const cachesPath = "/rest/v2/caches"

func cachePath(name string) string { return cachesPath + "/" + url.PathEscape(name) }

// named refuses an empty first argument, as from a variable that is not set. Its path would be that of something else.
func named(count cobra.PositionalArgs) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if count(cmd, args) != nil {
			return fmt.Errorf("the arguments are %s", strings.TrimPrefix(cmd.Use, cmd.Name()+" "))
		} else if len(args) > 0 && args[0] == "" {
			return errors.New("the name is empty")
		}
		return nil
	}
}

// impliedCache returns the cache that --cache names or else the shell has selected, if any.
func impliedCache(cmd *cobra.Command) string {
	if flag := cmd.Flag("cache"); flag.Changed {
		return flag.Value.String()
	} else if s := shellOf(cmd.Context()); s != nil {
		return s.cache
	}
	return ""
}

func addCacheFlag(cmd *cobra.Command) {
	cmd.Flags().StringP("cache", "c", "", "use the cache with this `name`, in place of the argument CACHE")
}

// takeCache parts the cache from the other arguments, which are named by own.
// Only if there are none of those may there be no cache.
func takeCache(cmd *cobra.Command, args []string, own ...string) (cache string, rest []string, err error) {
	given, flagged := len(args) == len(own)+1, cmd.Flags().Changed("cache")
	if cache, rest = impliedCache(cmd), args; given && !flagged {
		cache, rest = args[0], args[1:]
	}
	switch {
	case cache == "" && (given || flagged):
		err = errors.New("the cache's name is empty")
	case given && flagged:
		err = errors.New("there is one argument too many: with --cache, leave out CACHE")
	case len(rest) != len(own) || cache == "" && len(own) > 0:
		err = fmt.Errorf("the arguments are %s", strings.Join(slices.Insert(own, 0, "CACHE"), " "))
	}
	return cache, rest, err
}

// cacheCommand returns a command on one cache or, if run is given "", on them all.
func cacheCommand(name, short string, run func(*cobra.Command, *remote, string) (any, func(io.Writer) error, error)) *cobra.Command {
	cmd := remoteCommand(name+" [CACHE]", short, cobra.MaximumNArgs(1), func(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
		cache, _, err := takeCache(cmd, args)
		if err != nil {
			return nil, nil, err
		}
		return run(cmd, server, cache)
	})
	addCacheFlag(cmd)
	cmd.ValidArgsFunction = first(offer(cacheNames))
	return cmd
}

// entry is what a command's arguments name.
type entry struct {
	cache, key string
	// rest are the arguments after the key.
	rest []string
}

func (e entry) path() string { return cachePath(e.cache) + "/" + url.PathEscape(e.key) }

// explain words the 404 of a missing entry, which unlike that of a missing cache has no text.
func (e entry) explain(err error) error {
	if r, ok := errors.AsType[*refusal](err); ok && r.status == http.StatusNotFound && r.text == "" {
		return failed(fmt.Errorf("%s has no entry %s", plain(e.cache), configparse.Quote(e.key)))
	}
	return err
}

// entryCommand returns a command on one key. A VALUE follows that if the command has --file and is not given it.
func entryCommand(use, short string, run func(*cobra.Command, *remote, entry) (any, func(io.Writer) error, error)) *cobra.Command {
	var keyType string
	cmd := remoteCommand(use, short, cobra.ArbitraryArgs, func(cmd *cobra.Command, server *remote, args []string) (any, func(io.Writer) error, error) {
		own := []string{"KEY"}
		if file := cmd.Flag("file"); file != nil && !file.Changed {
			own = append(own, "VALUE")
		}
		cache, rest, err := takeCache(cmd, args, own...)
		if err != nil {
			return nil, nil, err
		} else if rest[0] == "" { // the path would be the cache's own
			return nil, nil, errors.New("the key is empty")
		}
		server.header = http.Header{"Key-Content-Type": {keyType}}
		return run(cmd, server, entry{cache, rest[0], rest[1:]})
	})
	addCacheFlag(cmd)
	cmd.Flags().StringVar(&keyType, "key-encoding", "text/plain", "read the key as this media `type`, such as 'application/octet-stream; encoding=hex'")
	cmd.ValidArgsFunction = completeEntry
	return cmd
}
