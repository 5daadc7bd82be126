package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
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
	// header has any other headers to send.
	header http.Header
	// cmd shows that a request is taking long. It may be nil.
	cmd *cobra.Command
}

// A remote is the value of its command's --server, which is how remoteOf finds it.
func (r *remote) String() string       { return r.url }
func (r *remote) Type() string         { return "string" }
func (r *remote) Set(url string) error { r.url = url; return nil }

func remoteOf(cmd *cobra.Command) *remote { return cmd.Flag("server").Value.(*remote) }

// refusal is a reply that says a request did not succeed.
type refusal struct {
	status int
	// text is the server's reason, fit for a terminal. It may have given none.
	text string
}

func (r *refusal) Error() string {
	return cmp.Or(r.text, fmt.Sprint(r.status, " ", http.StatusText(r.status)))
}

// statusOf returns the status of a refusal, and 0 for any other error.
func statusOf(err error) int {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.status
	}
	return 0
}

func addRemote(cmd *cobra.Command) *remote {
	r := &remote{url: cmp.Or(os.Getenv("GRIDFORM_SERVER"), "http://127.0.0.1:11222"), cmd: cmd}
	cmd.Flags().Var(r, "server", "talk to the node at this `URL`; GRIDFORM_SERVER sets the default")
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
	if s := shellOf(ctx); s != nil {
		r.url, r.credentials = s.server.url, s.server.credentials
	}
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
	maps.Copy(request.Header, r.header)
	var response *http.Response
	if err = r.authorize(request, strings.TrimSuffix(base, "/")+"/gridform/v1/cluster/status", r.do); err == nil {
		response, err = r.do(request)
	}
	if err != nil && ctx.Err() != nil {
		return nil, failed(fmt.Errorf("gave up waiting for %s, which may still act on the request: %w", request.URL.Host, context.Cause(ctx)))
	} else if unreachable, ok := errors.AsType[*url.Error](err); ok {
		return nil, failed(fmt.Errorf("cannot reach %s: %w", request.URL.Host, unreachable.Err))
	} else if err != nil || response.StatusCode < http.StatusMultipleChoices {
		return response, failed(err)
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusUnauthorized && request.Header.Get("Authorization") == "" {
		return nil, failed(errors.New("the server asks for a login: give --user, --token or a --cert that it knows"))
	}
	reply, _ := io.ReadAll(io.LimitReader(response.Body, maxReply)) // the status will do without it
	return nil, failed(&refusal{response.StatusCode, plainLines(strings.TrimSpace(string(reply)))})
}

func (r *remote) do(request *http.Request) (*http.Response, error) {
	isStream := request.Body != nil && request.Body != http.NoBody && request.GetBody == nil // which has a bar of its own
	if r.cmd != nil && !isStream {
		defer showWaiting(r.cmd)()
	}
	return r.client.Do(request)
}

// send makes a request, and returns the body of a reply that says it succeeded.
func (r *remote) send(ctx context.Context, method, path string, query url.Values, body []byte) ([]byte, error) {
	reply, _, err := r.exchange(ctx, method, path, query, body)
	return reply, err
}

// exchange is like send, and returns the reply's headers too.
func (r *remote) exchange(ctx context.Context, method, path string, query url.Values, body []byte) ([]byte, http.Header, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTime)
	defer cancel()
	response, err := r.open(ctx, method, path, query, bytes.NewReader(body))
	if err != nil {
		return nil, nil, err
	}
	defer response.Body.Close()
	reply, err := readAtMost(response.Body, maxReply, "the reply")
	return reply, response.Header, failed(err)
}

// readAtMost reads all of r, and never passes a part for the whole.
func readAtMost(r io.Reader, limit int64, what string) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("%s is larger than the limit of %d bytes", what, limit)
	}
	return data, err
}

// call is like send, and decodes the reply. It returns the reply too, for --format json.
func (r *remote) call(ctx context.Context, method, path string, query url.Values, body []byte, into any) (json.RawMessage, error) {
	return r.decode(ctx, method, "/gridform/v1/"+path, query, body, into)
}

// read is like call, for a GET of any path and, unless it is "", ?action.
func (r *remote) read(ctx context.Context, path, action string, into any) (json.RawMessage, error) {
	return r.decode(ctx, http.MethodGet, path, withAction(action), nil, into)
}

func withAction(action string) url.Values {
	if action == "" {
		return url.Values{}
	}
	return url.Values{"action": {action}}
}

func (r *remote) decode(ctx context.Context, method, path string, query url.Values, body []byte, into any) (json.RawMessage, error) {
	reply, err := r.send(ctx, method, path, query, body)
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
