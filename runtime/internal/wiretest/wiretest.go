// Package wiretest holds what nodes send each other as JSON to the text that released nodes send.
package wiretest

import (
	"context"
	"encoding/json"
	"strings"
	"testing"
)

// JSON checks that a T reads all of a text, and writes the same again. The text should give every field a value.
func JSON[T any](t *testing.T, text string) T {
	t.Helper()
	var value T
	text = strings.Join(strings.Fields(text), "")
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Errorf("a %T cannot read %s: %v", value, text, err)
	} else if again, err := json.Marshal(value); string(again) != text {
		t.Errorf("a %T is written as\n%s, %v; want\n%s", value, again, err, text)
	}
	return value
}

// method is a cluster.Method, which cannot be named here because that package's own tests use this one.
type method[Cluster, Request, Reply any] interface {
	~string
	Call(context.Context, Cluster, string, Request) (Reply, error)
}

// Call checks the name, the request and the reply of a control call.
func Call[M method[Cluster, Request, Reply], Cluster, Request, Reply any](t *testing.T, m M, name, request, reply string) {
	t.Helper()
	if string(m) != name {
		t.Errorf("the method %s is now named %s", name, m)
	}
	JSON[Request](t, request)
	JSON[Reply](t, reply)
}
