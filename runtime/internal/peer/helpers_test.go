package peer

import (
	"cmp"
	"context"
	"log/slog"
	"net/netip"
	"testing"

	"go.uber.org/goleak"

	"github.com/gridform/gridform/runtime/internal/memnet"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

const key = "0123456789abcdef"

// end describes an endpoint. The zero value is a member of the cluster "blue" with no key.
type end struct {
	cluster, clusterID, id, key string
	unformed                    bool
	versions                    versions
}

// listen opens an endpoint that echoes the calls on Control and Requests.
func (e end) listen(t testing.TB, network Network, name, address string) *Endpoint {
	opts := Options{Address: netip.MustParseAddrPort(address), Network: network, Log: slog.New(slog.DiscardHandler)}
	self := Identity{Cluster: cmp.Or(e.cluster, "blue"), ClusterID: cmp.Or(e.clusterID, "one"), ID: cmp.Or(e.id, name), Incarnation: 1, Name: name}
	var err error
	if e.key != "" {
		opts.TLS, err = KeyTLS([]byte(e.key))
		check(t, err)
	}
	if e.unformed {
		self.ClusterID = ""
	}
	endpoint, err := Listen(self, opts)
	check(t, err)
	t.Cleanup(func() { check(t, endpoint.Close()) })
	if e.versions != (versions{}) {
		endpoint.versions = e.versions
	}
	for _, channel := range []Channel{Control, Requests} {
		endpoint.Serve(channel, func(c Call) { c.Reply(bytesOf(string(c.Body))) })
	}
	return endpoint
}

func pair(t testing.TB, a, b end) (caller, callee *Endpoint) {
	network := &memnet.Network{}
	return a.listen(t, network, "a", "127.0.0.1:7800"), b.listen(t, network, "b", "127.0.0.2:7800")
}

func bytesOf(text string) func([]byte) []byte {
	return func(b []byte) []byte { return append(b, text...) }
}

func call(ctx context.Context, c *Caller, to *Endpoint, text string) (string, error) {
	reply, err := c.Call(ctx, Target{to.Self().Address, to.Self().ID}, bytesOf(text))
	return string(reply), err
}
