//go:build linux

package main

import "testing"

func TestExchangesCarryTheirKey(t *testing.T) {
	const key, value = "key-000012345678", "key-000012345678vv"
	const hotRodRest = "\x05bench\x00\x01\x00\x01\x0D\x00\x01\x03\x00\x00\x10" + key
	for _, tc := range []struct {
		*exchange
		wantRequest, wantReply string
	}{
		{protocol(memcachedText).get(18), "get " + key + "\r\n", "VALUE " + key + " 0 18\r\n" + value + "\r\nEND\r\n"},
		{protocol(memcachedText).put(18), "set " + key + " 0 0 18\r\n" + value + "\r\n", "STORED\r\n"},
		{protocol(resp).get(18), "*2\r\n$3\r\nGET\r\n$16\r\n" + key + "\r\n", "$18\r\n" + value + "\r\n"},
		{protocol(resp).put(18), "*3\r\n$3\r\nSET\r\n$16\r\n" + key + "\r\n$18\r\n" + value + "\r\n", "+OK\r\n"},
		{protocol(hotRod).get(18), "\xA0\x01\x29\x03" + hotRodRest, "\xA1\x01\x04\x00\x00\x12" + value},
		{protocol(hotRod).put(18), "\xA0\x01\x29\x01" + hotRodRest + "\x77\x12" + value, "\xA1\x01\x02\x00\x00"},
	} {
		for want, message := range map[string]template{tc.wantRequest: tc.request, tc.wantReply: tc.reply} {
			if got := message.appendTo([]byte("before"), digitsOf(12345678)); string(got) != "before"+want {
				t.Errorf("got %q, want %q", got, want)
			}
		}
	}
}

func TestRepliesMatchWhereverTheyAreSplit(t *testing.T) {
	replies := []byte("STORED\r\nSTORED\r\n")
	for at := range replies {
		due, err := match(replies, replies[:at])
		if err != nil || len(due) != len(replies)-at {
			t.Fatalf("after %d bytes: %q, %v", at, due, err)
		}
		if due, err = match(due, replies[at:]); err != nil || len(due) != 0 {
			t.Fatalf("split at %d: %q, %v", at, due, err)
		}
	}
}

func TestWrongRepliesAreRefused(t *testing.T) {
	reply := protocol(memcachedText).get(valueSize).reply
	due := reply.appendTo(nil, digitsOf(1))
	for name, got := range map[string]string{
		"a miss":              "END\r\n",
		"an error":            "SERVER_ERROR out of memory\r\n",
		"another key's value": string(reply.appendTo(nil, digitsOf(2))),
		"one too many":        string(due) + string(due),
	} {
		if _, err := match(due, []byte(got)); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}
