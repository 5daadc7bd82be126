package peer

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/runtime/internal/memnet"
)

func TestHandshake(t *testing.T) {
	for name, tc := range map[string]struct {
		a, b    end
		channel Channel
		wantID  string
		// refused is part of the reason, and ends in an exclamation mark if trying again cannot help.
		refused string
		version uint8
	}{
		"plain":                     {version: 1},
		"one key":                   {a: end{key: key}, b: end{key: "\uFEFF" + key + "\r\n"}, version: 1},
		"the next release":          {a: end{versions: versions{1, 2}}, version: 1},
		"two later releases":        {a: end{versions: versions{1, 3}}, b: end{versions: versions{2, 4}}, version: 3},
		"a release too far":         {b: end{versions: versions{2, 3}}, refused: "this one speaks versions 1 to 1 of the peer protocol, and the other 2 to 3!"},
		"two keys":                  {a: end{key: key}, b: end{key: key + "x"}, refused: "do not have the same cluster key!"},
		"only the caller has a key": {a: end{key: key}, refused: "this node has a cluster key, and the other has none!"},
		"only the callee has a key": {b: end{key: key}, refused: "the other node has a cluster key, and this one has none!"},
		"another name":              {a: end{cluster: "green"}, refused: `"a" has "green", and "b" has "blue"!`},
		"another id":                {a: end{clusterID: "two"}, refused: "with the ids two and one!"},
		"a copied directory":        {a: end{id: "b"}, refused: "one's data directory is a copy!"},
		"a reused address":          {wantID: "c", refused: "another node has that address now"},
		"a joiner asks":             {a: end{unformed: true}, version: 1},
		"a joiner wants data":       {a: end{unformed: true}, channel: Requests, refused: "still starting"},
		"a joiner is sent data":     {b: end{unformed: true}, channel: Requests, refused: "still starting"},
		"a channel with no handler": {channel: Raft, refused: "still starting"},
	} {
		t.Run(name, func(t *testing.T) {
			a, b := pair(t, tc.a, tc.b)
			conn, err := a.Dial(t.Context(), b.Self().Address, tc.wantID, cmp.Or(tc.channel, Control))
			if tc.refused == "" {
				if check(t, err); conn.Version != tc.version || conn.Peer != b.Self() {
					t.Errorf("it speaks version %d with %+v", conn.Version, conn.Peer)
				}
				return
			}
			reason, lasting := strings.CutSuffix(tc.refused, "!")
			if r, ok := errors.AsType[*RefusedError](err); !ok || !strings.Contains(r.Reason, reason) || r.Lasting != lasting || r.Formed == tc.b.unformed {
				t.Errorf("%#v, want %s", err, tc.refused)
			}
		})
	}
}

// A node that would talk to anyone must still be kept out by the one that it calls.
func TestCalleeChecksTheKey(t *testing.T) {
	a, b := pair(t, end{key: "another key, and long enough"}, end{key: key})
	a.opts.TLS.VerifyConnection = nil
	if _, err := a.Dial(t.Context(), b.Self().Address, "", Control); err == nil {
		t.Error("a node with another key got in")
	}
}

func TestShortKeyIsRefused(t *testing.T) {
	if _, err := KeyTLS([]byte("  " + key[1:] + "\n")); err == nil || !strings.Contains(err.Error(), "has 15 bytes") {
		t.Errorf("KeyTLS: %v", err)
	}
}

// tap is a network that records what its node's own connections send.
type tap struct {
	Network
	sent bytes.Buffer
}

type tapped struct {
	net.Conn
	io.Writer
}

func (c tapped) Write(p []byte) (int, error) { return c.Writer.Write(p) }

func (n *tap) Dial(ctx context.Context, from netip.Addr, to string) (net.Conn, error) {
	conn, err := n.Network.Dial(ctx, from, to)
	return tapped{conn, io.MultiWriter(&n.sent, conn)}, err
}

func sent(t *testing.T, key string) string {
	network := &tap{Network: &memnet.Network{}}
	a, b := end{key: key}.listen(t, network, "a", "127.0.0.1:7800"), end{key: key}.listen(t, network, "b", "127.0.0.2:7800")
	_, err := call(t.Context(), a.NewCaller(Control), b, "the body")
	check(t, err)
	return network.sent.String()
}

func TestKeyHidesAllButThePreface(t *testing.T) {
	if text := sent(t, key); !strings.HasPrefix(text, "GRDF\x01\x01\x03") || strings.Contains(text, "blue") || strings.Contains(text, "the body") {
		t.Errorf("the caller sent %q", text)
	}
}

// The files under testdata/version1 are what released nodes send: a handshake and
// one call, from each side. They are never written again.
func fixture(t testing.TB, name string) []byte {
	data, err := os.ReadFile("testdata/version1/" + name)
	check(t, err)
	return data
}

func TestVersion1(t *testing.T) {
	if got, want := sent(t, ""), fixture(t, "caller.bin"); got != string(want) {
		t.Errorf("the caller sent\n%q, want\n%q", got, want)
	}
	synctest.Test(t, func(t *testing.T) {
		_, b := pair(t, end{}, end{})
		conn := connect(t, b)
		for _, one := range fixture(t, "caller.bin") {
			_, err := conn.Write([]byte{one})
			check(t, err)
			synctest.Wait()
		}
		check(t, conn.SetDeadline(time.Now().Add(time.Second)))
		if got, _ := io.ReadAll(conn); !bytes.Equal(got, fixture(t, "callee.bin")) {
			t.Errorf("the callee sent\n%q, want\n%q", got, fixture(t, "callee.bin"))
		}
	})
}

// Nodes of different releases must derive the same pair from a key.
func TestVersion1Key(t *testing.T) {
	config, err := KeyTLS([]byte(key))
	check(t, err)
	const want = "41113654ab5b893378c8fb6908aed5dba8b6ad0ff539d7ca960f8a6980d8694f"
	if got := hex.EncodeToString(config.Certificates[0].PrivateKey.(ed25519.PrivateKey)[ed25519.SeedSize:]); got != want {
		t.Errorf("the public key is %s", got)
	}
}

func connect(t testing.TB, to *Endpoint) net.Conn {
	conn, err := to.opts.Network.Dial(t.Context(), netip.MustParseAddr("127.0.0.1"), to.Self().Address)
	check(t, err)
	return conn
}

func TestSilenceEndsAHandshake(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := pair(t, end{}, end{})
		began := time.Now()
		if _, err := io.ReadAll(connect(t, b)); err != nil || time.Since(began) != handshakeTimeout {
			t.Errorf("a silent caller was dropped after %v, with %v", time.Since(began), err)
		}
		mute, err := a.opts.Network.Listen(netip.MustParseAddrPort("127.0.0.3:7800"))
		check(t, err)
		go mute.Accept() //nolint:errcheck // it says nothing either way
		if _, err := a.Dial(t.Context(), mute.Addr().String(), "", Control); err == nil || !strings.Contains(err.Error(), "no answer to the handshake") {
			t.Errorf("calling a silent port: %v", err)
		}
	})
}

// Whatever a stranger sends, the port drops it or answers it, and goes on serving.
func FuzzPort(f *testing.F) {
	for _, seed := range []string{string(fixture(f, "caller.bin")), "GET / HTTP/1.1\r\n\r\n", "GRDF\x01\x01\x00\xff\xff{", "GRDF\x01\x01\x01\x16\x03\x01\x00\x01\x01"} {
		f.Add([]byte(seed), false)
		f.Add([]byte(seed), true)
	}
	f.Fuzz(func(t *testing.T, data []byte, keyed bool) {
		synctest.Test(t, func(t *testing.T) {
			both := map[bool]end{true: {key: key}}[keyed]
			a, b := pair(t, both, both)
			conn := connect(t, b)
			_, _ = conn.Write(data) // it may hang up first
			synctest.Wait()
			if reply, err := call(t.Context(), a.NewCaller(Control), b, "next"); reply != "next" {
				t.Errorf("the next call got %q, %v", reply, err)
			}
		})
	})
}
