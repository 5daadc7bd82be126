package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// remote is the server that a command talks to.
type remote struct {
	url string
	credentials
	// accept is the media type to ask for, and JSON if it is "".
	accept string
}

func addRemote(cmd *cobra.Command) *remote {
	r := &remote{}
	cmd.Flags().StringVar(&r.url, "server", cmp.Or(os.Getenv("GRIDFORM_SERVER"), "http://127.0.0.1:11222"), "talk to the node at this `URL`; GRIDFORM_SERVER sets the default")
	cmd.Flag("server").DefValue = schema.MaskURLs(r.url) // for --help
	r.addFlags(cmd)
	return r
}

// The limits of one request.
const (
	requestTime = 2 * time.Minute
	maxReply    = 256 << 20
)

// open makes a request with no limit of time or size, and returns a reply that says it succeeded.
func (r *remote) open(ctx context.Context, method, path string, query url.Values, body io.Reader) (*http.Response, error) {
	base := r.url
	if !strings.Contains(base, "://") {
		base = "http://" + base
	}
	if u, err := url.Parse(base); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, errors.New("--server must be a URL such as http://127.0.0.1:11222")
	} else if r.client == nil {
		if err := r.prepare(u); err != nil {
			return nil, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimSuffix(base, "/")+path+"?"+query.Encode(), body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept", cmp.Or(r.accept, "application/json"))
	request.Header.Set("Te", "trailers")
	response, err := r.do(request, strings.TrimSuffix(base, "/")+"/gridform/v1/cluster/status")
	if unreachable, ok := errors.AsType[*url.Error](err); ok {
		return nil, failed(fmt.Errorf("cannot reach %s: %w", request.URL.Host, unreachable.Err))
	} else if err != nil || response.StatusCode < http.StatusMultipleChoices {
		return response, failed(err)
	}
	defer response.Body.Close()
	reply, _ := io.ReadAll(io.LimitReader(response.Body, maxReply)) // the status will do without it
	lines := strings.Split(strings.TrimSpace(string(reply)), "\n")
	for i, line := range lines {
		lines[i] = plain(line)
	}
	return nil, failed(errors.New(cmp.Or(strings.Join(lines, "\n"), response.Status)))
}

// send makes a request, and returns the body of a reply that says it succeeded.
func (r *remote) send(ctx context.Context, method, path string, query url.Values, body []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTime)
	defer cancel()
	response, err := r.open(ctx, method, path, query, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(io.LimitReader(response.Body, maxReply))
	return reply, failed(err)
}

// call is like send, and decodes the reply. It returns the reply too, for --format json.
func (r *remote) call(ctx context.Context, method, path string, query url.Values, body []byte, into any) (json.RawMessage, error) {
	reply, err := r.send(ctx, method, "/gridform/v1/"+path, query, body)
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(reply, into); err != nil {
		return nil, failed(fmt.Errorf("the server's reply is not gridform's: %w", err))
	}
	return reply, nil
}

// remoteCommand returns a command that has --server and --format. run returns
// what to print as JSON, and a function that prints it as text.
func remoteCommand(use, short string, args cobra.PositionalArgs, run func(*cobra.Command, *remote, []string) (any, func(io.Writer) error, error)) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: args}
	server, format := addRemote(cmd), addChoice(cmd, "format", "write the result in this format", "text", "json")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		result, writeText, err := run(cmd, server, args)
		switch {
		case err != nil:
			return err
		case format.value == "json":
			return failed(writeJSON(cmd.OutOrStdout(), result))
		}
		return failed(writeText(cmd.OutOrStdout()))
	}
	return cmd
}

// says returns a function that prints one line.
func says(format string, args ...any) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := fmt.Fprintln(w, plain(fmt.Sprintf(format, args...)))
		return err
	}
}

func isError(d configparse.Diagnostic) bool { return d.Severity == configparse.Error }
