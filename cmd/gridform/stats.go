package main

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/spf13/cobra"
)

// figures are those that the text form shows.
type figures struct {
	Hits, Misses, Stores, Evictions, Expirations int64
	Entries                                      int64         `json:"current_number_of_entries_in_memory"`
	Bytes                                        int64         `json:"data_memory_used"`
	Removals                                     int64         `json:"remove_hits"`
	Read                                         time.Duration `json:"average_read_time_nanos"`
	Write                                        time.Duration `json:"average_write_time_nanos"`
	Seconds                                      int64         `json:"time_since_reset"`
}

func (f *figures) write(w io.Writer) error {
	t, ratio := newTable(w), "-"
	if reads := f.Hits + f.Misses; reads > 0 {
		ratio = fmt.Sprintf("%.1f%%", 100*float64(f.Hits)/float64(reads))
	}
	t.row("entries in memory", f.Entries)
	t.row("bytes in memory", f.Bytes)
	t.row("hits", f.Hits)
	t.row("misses", f.Misses)
	t.row("hit ratio", ratio)
	t.row("writes", f.Stores)
	t.row("removals", f.Removals)
	t.row("evictions", f.Evictions)
	t.row("expirations", f.Expirations)
	t.row("average read", f.Read)
	t.row("average write", f.Write)
	t.row("counted for", time.Duration(f.Seconds)*time.Second)
	return t.Flush()
}

func statsCommand() *cobra.Command {
	var reset bool
	cmd := cacheCommand("stats", "Show a node's statistics, for one cache or all", func(cmd *cobra.Command, server *remote, cache string) (any, func(io.Writer) error, error) {
		path, reading, resetting, subject := cachePath(cache), "stats", "stats-reset", cmp.Or(cache, "the cache-container")
		if cache == "" {
			path, reading, resetting = "/rest/v2/container/stats", "", "reset"
		}
		if reset {
			_, err := server.send(cmd.Context(), http.MethodPost, path, withAction(resetting), nil)
			return object{"reset": true}, says("reset the statistics of %s", subject), err
		}
		f := &figures{}
		raw, err := server.read(cmd.Context(), path, reading, f)
		if err == nil && f.Hits < 0 {
			err = failed(fmt.Errorf("%s keeps no statistics; set its attribute statistics to true", plain(subject)))
		}
		return raw, f.write, err
	})
	cmd.Long = "Show the statistics of a cache, or the sum over all caches. They are those of the node that answers."
	cmd.Flags().BoolVar(&reset, "reset", false, "start the counts again from 0")
	return cmd
}
