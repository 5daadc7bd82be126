package main

import (
	"context"
	"net/url"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"
)

// request calls the REST API, and prints the reply or the refusal: request URL METHOD PATH [BODY].
func request(ts *testscript.TestScript, wantRefusal bool, args []string) {
	server := &remote{url: args[0], accept: "*/*"}
	path, query, _ := strings.Cut(args[2], "?")
	values, err := url.ParseQuery(query)
	ts.Check(err)
	reply, err := server.send(context.Background(), args[1], "/rest/v2/"+path, values, []byte(strings.Join(args[3:], " ")))
	if (err != nil) != wantRefusal {
		ts.Fatalf("got %q, %v", reply, err)
	}
	_, err = ts.Stdout().Write(reply)
	ts.Check(err)
}
