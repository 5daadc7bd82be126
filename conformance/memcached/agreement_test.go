//go:build conformance && unix

package memcached

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/conformance/internal/harness"
)

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

// A protocol makes random commands, each followed by one whose answer marks the end, and reads up to that mark.
type protocol struct {
	command func(*rand.Rand) string
	answer  func(*bufio.Reader) (string, error)
}

// No count gets shorter, since memcached then pads it with spaces, which its protocol leaves open.
func randomText(r *rand.Rand) string {
	key, value, quiet := pick(r, "a", "b", "c"), pick(r, "", "x", "5000", "7123", "a\r\nb"), pick(r, "", "", "", " noreply")
	expiry := pick(r, "0", "0", "1000", "2592000", "2592001", "2147483647", "-1")
	return pick(r,
		fmt.Sprintf("%s %s %d %s %d%s\r\n%s", pick(r, "set", "add", "replace"), key, r.Uint32(), expiry, len(value), quiet, value),
		fmt.Sprintf("%s %s 1 0 1%s\r\n%s", pick(r, "append", "prepend"), key, quiet, pick(r, "5", "x")),
		fmt.Sprintf("cas %s 0 0 1 %d%s\r\nv", key, pick(r, 0, 1<<62), quiet),
		"get a b c", "get "+key+" "+key, "gat "+expiry+" "+key, "touch "+key+" "+expiry+quiet,
		pick(r, "incr ", "decr ")+key+" "+pick(r, "0", "1", "x", "-1")+quiet,
		pick(r, "delete "+key+quiet, "delete "+key+" 0", "delete "+key+" 1", "nonsense", "get", "touch a x", "incr a", "set a 0 0 x", "stats nonsense"),
	) + "\r\nverbosity 0\r\n"
}

func readText(in *bufio.Reader) (answer string, err error) {
	for err == nil && !strings.HasSuffix("\n"+answer, "\nOK\r\n") {
		var line string
		line, err = in.ReadString('\n')
		answer += line
	}
	return answer, err
}

const noop = 0x0a

func frame(op byte, cas uint64, extras []byte, key, value string) string {
	b := binary.BigEndian.AppendUint32([]byte{0x80, op, 0, byte(len(key)), byte(len(extras)), 0, 0, 0}, uint32(len(extras)+len(key)+len(value)))
	return string(binary.BigEndian.AppendUint64(append(b, "opaq"...), cas)) + string(extras) + key + value
}

func randomBinary(r *rand.Rand) string {
	key, cas := pick(r, "a", "b", "c"), pick[uint64](r, 0, 0, 0, 1<<62)
	expiry := binary.BigEndian.AppendUint32(nil, pick[uint32](r, 0, 0, 1000, 2592001, 1<<31-1))
	step := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, r.Uint64N(2)), 5000)
	return pick(r,
		frame(pick[byte](r, 1, 2, 3, 0x11, 0x12, 0x13), cas, append(binary.BigEndian.AppendUint32(nil, r.Uint32()), expiry...), key, pick(r, "x", "5000", "7123")),
		frame(pick[byte](r, 0x0e, 0x0f, 0x19, 0x1a), cas, nil, key, pick(r, "5", "x")),
		frame(pick[byte](r, 0, 9, 0x0c, 0x0d), 0, nil, key, ""),
		frame(pick[byte](r, 0x1c, 0x1d, 0x1e, 0x23, 0x24), 0, expiry, key, ""),
		frame(pick[byte](r, 5, 6, 0x15, 0x16), 0, slices.Concat(step, pick(r, expiry, []byte{255, 255, 255, 255})), key, ""),
		frame(pick[byte](r, 4, 0x14), cas, nil, key, ""),
		frame(pick[byte](r, 0x7f, 0x20), 0, nil, "", ""),
	) + frame(noop, 0, nil, "", "")
}

// readBinary keeps of a CAS only whether there is one.
func readBinary(in *bufio.Reader) (answer string, err error) {
	header := make([]byte, 24)
	for err == nil && header[1] != noop {
		if _, err = io.ReadFull(in, header); err == nil {
			var body bytes.Buffer
			_, err = io.CopyN(&body, in, int64(binary.BigEndian.Uint32(header[8:])))
			answer += fmt.Sprintf("%x cas=%t %q; ", header[:16], binary.BigEndian.Uint64(header[16:]) != 0, &body)
		}
	}
	return answer, err
}

// The commands go in turn to each of three nodes, and all to memcached.
func TestRandomCommandsGetMemcachedsAnswers(t *testing.T) {
	t.Parallel()
	c := harness.New(t)
	addresses := []netip.AddrPort{startMemcached(c)}
	for _, n := range c.Start(3, `<distributed-cache name="memcachedCache"/>`) {
		addresses = append(addresses, n.REST)
	}
	for name, p := range map[string]protocol{"text": {randomText, readText}, "binary": {randomBinary, readBinary}} {
		var ask []func(string) string
		for _, address := range addresses {
			conn, err := net.Dial("tcp", address.String())
			c.Check(err)
			t.Cleanup(func() { c.Check(conn.Close()) })
			c.Check(conn.SetDeadline(time.Now().Add(20 * time.Second)))
			in := bufio.NewReader(conn)
			ask = append(ask, func(command string) string {
				_, err := io.WriteString(conn, command)
				c.Check(err)
				answer, err := p.answer(in)
				if err != nil {
					t.Fatalf("%s answers %q with %q, and then: %v", address, command, answer, err)
				}
				return answer
			})
		}
		r, history := rand.New(rand.NewPCG(1, 2)), ""
		for i := range 3000 {
			command := p.command(r)
			want, got := ask[0](command), ask[1+i%3](command)
			if history += fmt.Sprintf("%q: %q\n", command, want); got != want {
				t.Errorf("%s: command %d is answered %q, after\n%s", name, i, got, history[max(0, len(history)-2000):])
				break
			}
		}
	}
}
