package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

func putCommand() *cobra.Command {
	var file, encoding string
	var ttl, maxIdle expiry
	var ifAbsent bool
	cmd := entryCommand("put CACHE KEY VALUE", "Write an entry", func(cmd *cobra.Command, server *remote, e entry) (any, func(io.Writer) error, error) {
		value, method := []byte(strings.Join(e.rest, "")), http.MethodPut
		if len(e.rest) == 0 {
			var err error
			if value, err = readArgument(cmd, file); err != nil {
				return nil, nil, err
			}
		}
		guessed := "application/octet-stream"
		if utf8.Valid(value) {
			guessed = "text/plain; charset=UTF-8"
		}
		server.header.Set("Content-Type", cmp.Or(encoding, guessed))
		server.header.Set("timeToLiveSeconds", ttl.String())
		server.header.Set("maxIdleTimeSeconds", maxIdle.String())
		if ifAbsent {
			method = http.MethodPost
		}
		_, header, err := server.exchange(cmd.Context(), method, e.path(), nil, value)
		if ifAbsent && statusOf(err) == http.StatusConflict && strings.Contains(err.Error(), "already has an entry") {
			err = failed(fmt.Errorf("%s already has an entry %s", plain(e.cache), configparse.Quote(e.key)))
		}
		return object{"stored": e.key, "version": strings.Trim(header.Get("Etag"), `"`)}, says("stored %s in %s", e.key, e.cache), err
	})
	flags := cmd.Flags()
	flags.StringVarP(&file, "file", "f", "", "take the value from this `file`, or for - from standard input, in place of VALUE")
	flags.StringVarP(&encoding, "encoding", "e", "", "read the value as this media `type`, and not as text or, if it is not UTF-8, as bytes")
	flags.VarP(&ttl, "ttl", "l", "expire the entry after this `time`: seconds, a duration such as 10m, or never (default: the cache's lifespan)")
	flags.VarP(&maxIdle, "max-idle", "i", "expire the entry once it is unused for this `time` (default: the cache's max-idle)")
	flags.BoolVarP(&ifAbsent, "if-absent", "a", false, "fail if the key has an entry")
	return cmd
}

// readArgument reads the file that an argument names, which for - is standard input.
func readArgument(cmd *cobra.Command, path string) ([]byte, error) {
	in := cmd.InOrStdin()
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, failed(err)
		}
		defer file.Close()
		in = file
	}
	data, err := readAtMost(in, maxReply, pathOf(path)) // so that get can read what put wrote
	return data, failed(err)
}

// expiry is whole seconds, which is what the REST API takes. As a flag, 0 is the cache's setting. Less is never.
type expiry int64

func (*expiry) Type() string     { return "time" }
func (e *expiry) String() string { return strconv.FormatInt(int64(*e), 10) }

func (e *expiry) Set(text string) error {
	if text == "never" {
		text = "-1"
	}
	if seconds, err := strconv.ParseInt(text, 10, 64); err == nil {
		*e = expiry(max(seconds, -1))
		return nil
	}
	canonical, err := schema.Type{Kind: schema.KindDuration, Max: math.MaxInt64}.Parse(text)
	millis, _ := strconv.ParseInt(canonical, 10, 64) // it is 0 after an error
	switch {
	case err != nil || !strings.ContainsAny(strings.ToLower(text), "smhd"): // with no unit it would be read as milliseconds
		return errors.New("write seconds, a duration such as 90s, 10m, 2h or 7d, or never")
	case millis == 0 || millis%1000 != 0:
		return errors.New("it must be whole seconds, and at least one")
	}
	*e = expiry(millis / 1000)
	return nil
}

// shown uses the largest unit that loses nothing.
func (e expiry) shown() string {
	const minute, hour, day = 60, 60 * 60, 24 * 60 * 60
	switch {
	case e < 0:
		return "never"
	case e == 0 || e%minute != 0:
		return fmt.Sprintf("%ds", e)
	case e%hour != 0:
		return fmt.Sprintf("%dm", e/minute)
	case e%day != 0:
		return fmt.Sprintf("%dh", e/hour)
	}
	return fmt.Sprintf("%dd", e/day)
}
