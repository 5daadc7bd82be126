package main

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"

	"github.com/spf13/cobra"
)

func lsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "ls [CACHE]", Short: "List the caches, or the keys of one", Args: cobra.MaximumNArgs(1), ValidArgsFunction: first(offer(cacheNames))}
	server, format := addRemote(cmd), addChoice(cmd, "format", "write the list in this format", "text", "json")
	addCacheFlag(cmd)
	var l listing
	cmd.Flags().BoolVarP(&l.long, "long", "l", false, "list each key with its expiry and value")
	limit := cmd.Flags().Uint64P("limit", "m", 0, "list at most this `number` of keys")
	templates := cmd.Flags().Bool("templates", false, "list the templates")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cache, _, err := takeCache(cmd, args)
		out, limited := cmd.OutOrStdout(), cmd.Flags().Changed("limit")
		switch l.asJSON = format.value == "json"; {
		case err != nil:
			return err
		case *templates && (len(args) > 0 || cmd.Flags().Changed("cache")):
			return errors.New("--templates takes no cache")
		case (*templates || cache == "") && (l.long || limited):
			return errors.New("--long and --limit are for the keys of a cache")
		case *templates:
			names, err := templateNames(cmd.Context(), server)
			if err == nil && l.asJSON {
				return failed(writeJSON(out, names))
			}
			printNames(cmd, names)
			return err
		case cache == "":
			return listCaches(cmd, server, l.asJSON)
		}
		query := withAction("keys")
		if l.long {
			query.Set("action", "entries")
			query.Set("metadata", "true")
		}
		if limited {
			query.Set("limit", strconv.FormatUint(*limit, 10))
		}
		response, err := server.open(cmd.Context(), http.MethodGet, cachePath(cache), query, nil)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if !isTerminal(out) { // where the list is its own progress
			l.bar = showProgress(cmd, "listing", inEntries, 0)
			defer l.bar.end()
		}
		return failed(l.write(out, response.Body))
	}
	return cmd
}

func listCaches(cmd *cobra.Command, server *remote, asJSON bool) error {
	var caches []cacheSummary
	raw, err := server.read(cmd.Context(), cachesPath, "detailed", &caches)
	if err != nil {
		return err
	} else if asJSON {
		return failed(writeJSON(cmd.OutOrStdout(), raw))
	}
	t := newTable(cmd.OutOrStdout())
	t.row("CACHE", "MODE", "HEALTH", "FEATURES")
	for _, c := range caches {
		t.row(c.Name, c.Mode, c.Health, cmp.Or(c.features(), "-"))
	}
	return failed(t.Flush())
}

// listing prints a cache's keys as they arrive, in memory that does not grow with the cache.
type listing struct {
	long, asJSON bool
	bar          *progress
}

// rowsAligned is how many rows share the widths of their columns.
const rowsAligned = 1000

func (l listing) write(w io.Writer, reply io.Reader) error {
	out, items := bufio.NewWriter(w), json.NewDecoder(reply)
	t, separator := newTable(out), "\n  "
	if opening, err := items.Token(); err != nil || opening != json.Delim('[') {
		return errors.New("the server's reply is not a list")
	} else if l.asJSON {
		fmt.Fprint(out, "[")
	} else if l.long {
		t.row("KEY", "TTL", "MAX-IDLE", "VALUE")
	}
	var err error
	for count := int64(1); items.More(); count++ {
		var item json.RawMessage
		if err = items.Decode(&item); err != nil {
			break
		}
		if l.asJSON {
			fmt.Fprint(out, separator, plainJSON(string(item)))
			separator = ",\n  "
		} else if err = l.row(t, item); err != nil {
			break
		}
		if count%rowsAligned == 0 {
			if err := cmp.Or(t.Flush(), out.Flush()); err != nil {
				return err
			}
			l.bar.set(count)
		}
	}
	if err == nil {
		_, err = items.Token() // a server that fails on the way leaves the list open
	}
	if err != nil {
		err = fmt.Errorf("the list is not whole: %w", err)
	} else if l.asJSON {
		fmt.Fprintln(out, "\n]")
	}
	return errors.Join(err, cmp.Or(t.Flush(), out.Flush()))
}

func (l listing) row(t table, item json.RawMessage) error {
	if !l.long {
		t.row(textOf(item))
		return nil
	}
	var e struct {
		Key, Value json.RawMessage
		TTL        int64 `json:"timeToLiveSeconds"`
		MaxIdle    int64 `json:"maxIdleTimeSeconds"`
	}
	if err := json.Unmarshal(item, &e); err != nil {
		return err
	}
	t.row(textOf(e.Key), expiry(e.TTL).shown(), expiry(e.MaxIdle).shown(), textOf(e.Value))
	return nil
}

// textOf gives a listed key or value as get would: a string bare, also one in ProtoStream's wrapper, and the rest as JSON.
func textOf(item json.RawMessage) string {
	var wrapped struct {
		Type  string          `json:"_type"`
		Value json.RawMessage `json:"_value"`
	}
	if bytes.HasPrefix(item, []byte("{")) && json.Unmarshal(item, &wrapped) == nil && wrapped.Type == "string" {
		item = wrapped.Value
	}
	var text string
	if json.Unmarshal(item, &text) != nil {
		return string(item)
	}
	return text
}
