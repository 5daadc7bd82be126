package memcached

import (
	"strconv"

	"github.com/gridform/gridform/runtime/internal/cache"
)

// storage reads: key flags exptime bytes [cas] [noreply], and then the value.
func (t *text) storage(name []byte, args [][]byte) {
	words, version, versionOK := 4, uint64(0), true
	if string(name) == "cas" {
		words++
	}
	if !t.takes(&args, words, words+1) { // memcached ignores another word in the place of noreply
		return
	}
	flags, flagsOK := parseUint(args[1], 32)
	expiry, expiryOK := parseExpiry(args[2])
	size, sizeOK := parseUint(args[3], 30)
	if words > 4 {
		version, versionOK = parseUint(args[4], 64)
	}
	// A value that is refused is passed over if its length is known, so that it is not read as commands.
	switch {
	case !sizeOK:
		t.refuseSize(args[3])
		return
	case len(args[0]) > maxKey || !flagsOK || !expiryOK || !versionOK:
		t.reply(badLine)
		t.conn.Skip(int64(size) + 2)
		return
	case !t.conn.Fits(int(size) + 2):
		t.refuseSize(args[3])
		return
	}
	data := t.conn.Next(int(size) + 2)
	if data == nil {
		return
	}
	if string(data[size:]) != "\r\n" {
		t.reply("CLIENT_ERROR bad data chunk")
		return
	}
	if string(name) == "set" && t.client.IsStranger() {
		t.login(data[:size])
		return
	}
	it := item{key: args[0], value: data[:size], flags: uint32(flags), expiry: expiry}
	var err error
	switch string(name) {
	case "set":
		_, err = t.store(it, cache.Always, 0)
	case "add":
		_, err = t.store(it, cache.IfAbsent, 0)
	case "replace":
		_, err = t.store(it, cache.IfPresent, 0)
	case "cas":
		_, err = t.store(it, cache.IfVersion, version)
	case "append":
		_, err = t.concat(it.key, nil, it.value, 0)
	case "prepend":
		_, err = t.concat(it.key, it.value, nil, 0)
	}
	t.conclude("STORED", err)
}

func (t *text) refuseSize(word []byte) {
	size, ok := parseUint(word, 62)
	if !ok {
		t.reply(badLine)
		return
	}
	t.conclude("", cache.ErrTooLarge)
	t.conn.Skip(int64(size) + 2)
}

// keyed is takes for a command whose first argument is a key.
func (t *text) keyed(args *[][]byte, least, most int) bool {
	if !t.takes(args, least, most) {
		return false
	}
	if len((*args)[0]) > maxKey {
		t.reply(badLine)
		return false
	}
	return true
}

func (t *text) delete(args [][]byte) {
	switch {
	case !t.keyed(&args, 1, 2):
	case len(args) == 2 && string(args[1]) != "0": // old clients send a hold time
		t.reply(badLine + ".  Usage: delete <key> [noreply]")
	default:
		t.conclude("DELETED", t.remove(args[0], 0))
	}
}

func (t *text) arithmetic(args [][]byte, down bool) {
	if !t.keyed(&args, 2, 2) {
		return
	}
	by, ok := parseUint(args[1], 64)
	if !ok {
		t.reply("CLIENT_ERROR invalid numeric delta argument")
		return
	}
	n, _, err := t.count(args[0], step{by: by, down: down})
	t.conclude(strconv.FormatUint(n, 10), err)
}

func (t *text) touchCommand(args [][]byte) {
	if !t.keyed(&args, 2, 2) {
		return
	}
	expiry, ok := parseExpiry(args[1])
	if !ok {
		t.reply(badExpiry)
		return
	}
	_, err := t.touch(args[0], expiry)
	t.conclude("TOUCHED", err)
}

func (t *text) flushAll(args [][]byte) {
	if !t.takes(&args, 0, 1) {
		return
	}
	delay, ok := int64(0), true
	if len(args) > 0 {
		delay, ok = parseExpiry(args[0])
	}
	if !ok {
		t.reply(badExpiry)
		return
	}
	t.conclude("OK", t.flush(delay))
}

func (t *text) stats(args [][]byte) {
	var group string
	if len(args) > 0 {
		group = string(args[0])
	}
	if err := t.mayReport(group); err != nil {
		t.conclude("", err)
		return
	}
	switch known := t.report(group, func(name, value string) { t.reply("STAT " + name + " " + value) }); {
	case !known:
		t.reply(unknownCommand)
	case group == "reset":
		t.reply("RESET")
	default:
		t.reply("END")
	}
}
