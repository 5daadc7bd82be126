package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"
)

// fetched is an entry as get prints it. It has Bytes in place of Value if that is not UTF-8.
type fetched struct {
	Value     *string `json:"value,omitempty"`
	Bytes     []byte  `json:"value_base64,omitempty"`
	MediaType string  `json:"media_type"`
	Version   string  `json:"version"`
	// TTL and MaxIdle are in seconds, and -1 for never.
	TTL     int64     `json:"ttl"`
	MaxIdle int64     `json:"max_idle"`
	Expires time.Time `json:"expires,omitzero"`
}

func fetchedFrom(value []byte, header http.Header) fetched {
	seconds := func(name string) int64 {
		n, err := strconv.ParseInt(header.Get(name), 10, 64)
		if err != nil {
			return -1
		}
		return n
	}
	f := fetched{
		Bytes: value, MediaType: header.Get("Content-Type"), Version: strings.Trim(header.Get("Etag"), `"`),
		TTL: seconds("timeToLiveSeconds"), MaxIdle: seconds("maxIdleTimeSeconds"),
	}
	f.Expires, _ = http.ParseTime(header.Get("Expires")) // an entry that lasts has none
	if utf8.Valid(value) {
		f.Value, f.Bytes = new(string(value)), nil
	}
	return f
}

func (f fetched) writeMetadata(w io.Writer) error {
	t, expires := newTable(w), "never"
	if !f.Expires.IsZero() {
		expires = f.Expires.Format(time.RFC3339)
	}
	t.row("media type", f.MediaType)
	t.row("version", f.Version)
	t.row("ttl", expiry(f.TTL).shown())
	t.row("max idle", expiry(f.MaxIdle).shown())
	t.row("expires", expires)
	t.row()
	return t.Flush()
}

func getCommand() *cobra.Command {
	var accept string
	var extended bool
	cmd := entryCommand("get CACHE KEY", "Print an entry's value", func(cmd *cobra.Command, server *remote, e entry) (any, func(io.Writer) error, error) {
		if server.accept = accept; accept == "" {
			server.accept = "text/plain, */*;q=0.5"
		}
		value, header, err := server.exchange(cmd.Context(), http.MethodGet, e.path(), nil, nil)
		f := fetchedFrom(value, header)
		return f, func(w io.Writer) error {
			if extended {
				if err := f.writeMetadata(w); err != nil {
					return err
				}
			}
			if followed := extended || shellOf(cmd.Context()) != nil; followed && !bytes.HasSuffix(value, []byte("\n")) {
				value = fmt.Appendln(value)
			}
			return writeDocument(w, value)
		}, e.explain(err)
	})
	cmd.Long = cmd.Short + ", or fail if there is none.\nA pipe or a file gets its bytes and no more. On a terminal, a line with control characters is quoted."
	cmd.Flags().StringVarP(&accept, "encoding", "e", "", "convert the value to this media `type`, and not to text")
	cmd.Flags().BoolVarP(&extended, "extended", "x", false, "print the entry's version and expiry first")
	return cmd
}
