package memcached

import (
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"
	"testing"
)

func u32(n uint32) string { return string(binary.BigEndian.AppendUint32(nil, n)) }
func u64(n uint64) string { return string(binary.BigEndian.AppendUint64(nil, n)) }

// request is written from the specification, with opcodes as numbers.
func request(op byte, cas uint64, extras, key, value string) string {
	return string([]byte{0x80, op, byte(len(key) >> 8), byte(len(key)), byte(len(extras)), 0, 0, 0}) +
		u32(uint32(len(extras+key+value))) + "opaq" + u64(cas) + extras + key + value
}

// responses shows each as its opcode, status, whether it has a CAS, and its parts that are not empty.
func responses(answer string) string {
	var all []string
	for b := []byte(answer); len(b) > 0; {
		if len(b) < 24 || b[0] != 0x81 || string(b[12:16]) != "opaq" || len(b) < 24+int(binary.BigEndian.Uint32(b[8:])) {
			return fmt.Sprintf("%s, and then %q", all, b)
		}
		keyAt := 24 + int(b[4])
		valueAt, end := keyAt+int(binary.BigEndian.Uint16(b[2:])), 24+int(binary.BigEndian.Uint32(b[8:]))
		shown := fmt.Sprintf("%02x:%x", b[1], binary.BigEndian.Uint16(b[6:]))
		if binary.BigEndian.Uint64(b[16:]) != 0 {
			shown += " cas"
		}
		for i, part := range [][]byte{b[24:keyAt], b[keyAt:valueAt], b[valueAt:end]} {
			if len(part) > 0 {
				shown += fmt.Sprintf([]string{" x=%x", " k=%s", " %s"}[i], part)
			}
		}
		all, b = append(all, shown), b[end:]
	}
	return strings.Join(all, "|")
}

func binaryScripts() [][2]string {
	bare := func(op byte, key string) string { return request(op, 0, "", key, "") }
	store := func(op byte, cas uint64, value string) string { return request(op, cas, u32(7)+u32(0), "k", value) }
	count := func(op byte, by uint64, expiry uint32) string {
		return request(op, 0, u64(by)+u64(5)+u32(expiry), "k", "")
	}
	touch := func(op byte) string { return request(op, 0, u32(100), "k", "") }
	set, get, noop := store(0x11, 0, "v"), bare(0, "k"), bare(0x0a, "")
	const hit, missing, exists = " cas x=00000007", ":1 Not found", ":2 Data exists for key."
	return [][2]string{
		{get + bare(0x09, "k") + bare(0x0c, "k") + bare(0x0d, "k") + noop, "00" + missing + "|0c:1 k=k|0a:0"},
		{store(1, 0, "v") + get + bare(0x09, "k") + bare(0x0c, "k") + bare(0x0d, "k"), "01:0 cas|00:0" + hit + " v|09:0" + hit + " v|0c:0" + hit + " k=k v|0d:0" + hit + " k=k v"},
		{store(3, 0, "a") + store(2, 0, "b") + store(2, 0, "c") + store(3, 0, "") + get, "03" + missing + "|02:0 cas|02" + exists + "|03:0 cas|00:0" + hit},
		{store(0x13, 0, "a") + store(0x12, 0, "b") + store(0x12, 0, "c") + store(0x13, 0, "d") + get, "13" + missing + "|12" + exists + "|00:0" + hit + " d"},
		{store(1, 1, "a") + set + store(1, 1, "b") + request(4, 1, "", "k", "") + request(0x0e, 1, "", "k", "c"), "01" + missing + "|01" + exists + "|04" + exists + "|0e" + exists},
		{bare(4, "k") + set + bare(4, "k") + set + bare(0x14, "k") + bare(0x14, "k"), "04" + missing + "|04:0|14" + missing},
		{
			request(0x0e, 0, "", "k", "x") + set + request(0x0e, 0, "", "k", "w") + request(0x0f, 0, "", "k", "u") + request(0x19, 0, "", "k", "x") + request(0x1a, 0, "", "k", "t") + get,
			"0e:5 Not stored.|0e:0 cas|0f:0 cas|00:0" + hit + " tuvwx",
		},
		{
			count(5, 1, 1<<32-1) + count(5, 1, 0) + count(0x15, 10, 0) + count(0x16, 2, 0) + count(6, 3, 0) + count(6, 11, 0),
			"05" + missing + "|05:0 cas " + u64(5) + "|06:0 cas " + u64(10) + "|06:0 cas " + u64(0),
		},
		{count(5, 1, 2592001) + get, "05:0 cas " + u64(5) + "|00" + missing},
		{set + count(0x15, 1, 0), "15:6 Non-numeric server-side value for incr or decr"},
		{touch(0x1c) + touch(0x1d) + touch(0x1e) + touch(0x23) + touch(0x24), "1c" + missing + "|1d" + missing + "|23:1 k=k"},
		{set + touch(0x1c) + touch(0x1e) + touch(0x23), "1c:0" + hit + "|1e:0" + hit + " v|23:0" + hit + " k=k v"},
		{set + bare(8, "") + get + set + request(0x18, 0, u32(0), "", "") + get, "08:0|00" + missing + "|00" + missing},
		{bare(0x0b, "") + bare(0x10, "slabs") + bare(0x10, "nonsense") + bare(7, "") + noop, "0b:0 " + version + "|10:0|10" + missing + "|07:0"},
		{bare(0x17, "") + noop, ""},
		{request(0x21, 0, "", "PLAIN", "secret") + bare(0xff, "") + noop, "21:81 Unknown command|ff:81 Unknown command|0a:0"},
		{bare(0, "") + bare(1, "k") + bare(5, "k") + bare(0, strings.Repeat("k", 251)) + noop, "00:4 Invalid arguments|01:4 Invalid arguments|05:4 Invalid arguments|00:4 Invalid arguments|0a:0"},
		{set + store(0x11, 0, strings.Repeat("v", limit)) + get, "11:3 Too large.|00:0" + hit + " v"},
		{get[:8] + u32(1<<32-1) + get[12:] + noop, "00:3 Too large."},
		{get[:8] + u32(0) + get[12:] + noop, "00:4 Invalid arguments"},
		{noop + "flush_all\r\n" + noop, "0a:0"},
	}
}

func TestBinaryAtEverySplit(t *testing.T) {
	r := serve(t, plain)
	for _, script := range binaryScripts() {
		r.wantAtEverySplit(script[0], func(answer string) string {
			if got := responses(answer); got != script[1] {
				return fmt.Sprintf(" got %q\nwant %q", got, script[1])
			}
			return ""
		})
	}
}

func TestBothProtocolsSeeOneEntry(t *testing.T) {
	r := serve(t, `<local-cache name="c"><encoding media-type="application/x-protostream"/></local-cache>`)
	cas := binary.BigEndian.Uint64(r.talk(request(1, 0, u32(7)+u32(0), "k", "v")).Bytes()[16:])
	r.want("gets k", "VALUE k 7 1 "+strconv.FormatUint(cas, 10)+"|v|END")
	if got := responses(r.talk(request(4, cas, "", "k", "")).String()); got != "04:0" {
		t.Errorf("a delete with the entry's CAS gave %s", got)
	}
}
