//go:build unix

package harness

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os/exec"
	"strings"
)

// StatusError is an answer that is not a success. Any other error of a request leaves its outcome unknown.
type StatusError struct {
	Status int
	Body   string
}

func (r *StatusError) Error() string { return fmt.Sprintf("%d %s", r.Status, r.Body) }

// Do sends a method, a path and perhaps a body, with spaces between them, and returns the
// answer's body. The path is below /rest/v2/ unless it starts with a slash. Any goroutine may call it.
func (n *Node) Do(line string) (string, error) {
	body, _, err := n.Send(context.Background(), line, nil)
	return body, err
}

// Send is like Do, with headers both ways.
func (n *Node) Send(ctx context.Context, line string, header http.Header) (string, http.Header, error) {
	method, rest, _ := strings.Cut(line, " ")
	path, body, _ := strings.Cut(rest, " ")
	if !strings.HasPrefix(path, "/") {
		path = "/rest/v2/" + path
	}
	request, err := http.NewRequestWithContext(ctx, method, n.URL()+path, strings.NewReader(body))
	if err != nil {
		return "", nil, err
	}
	if n.cluster.authorization != "" {
		request.Header.Set("Authorization", n.cluster.authorization)
	}
	maps.Copy(request.Header, header)
	response, err := n.cluster.client.Do(request)
	if err != nil {
		return "", nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode >= http.StatusMultipleChoices {
		return "", nil, &StatusError{response.StatusCode, string(answer)}
	}
	return string(answer), response.Header, err
}

// Must is like Do, and ends the test if the request fails.
func (n *Node) Must(line string) string {
	n.cluster.Helper()
	answer, err := n.Do(line)
	if err != nil {
		n.cluster.Fatalf("%s on %s: %v", line, n.Name, err)
	}
	return answer
}

// Command runs gridform with this node as its --server, and returns all that it printed.
func (n *Node) Command(args ...string) (string, error) {
	cmd := exec.CommandContext(n.cluster.Context(), n.cluster.Binary, append(args, "--server", n.REST.String())...)
	cmd.Dir = n.Dir
	output, err := cmd.CombinedOutput()
	return string(output), err
}

// Status is part of what gridform status shows.
type Status struct {
	ID, Leader, Waiting string
	Quorum              bool
	Revision            uint64
	Members             []Member
}

// Member is one node in a [Status].
type Member struct {
	Name, State, Files string
	Voter              bool
	Revision           uint64
	Goroutines         int
}

// Status returns how the node sees its cluster.
func (n *Node) Status() (s Status, err error) {
	answer, err := n.Do("GET /gridform/v1/cluster/status")
	if err == nil {
		err = json.Unmarshal([]byte(answer), &s)
	}
	return s, err
}
