package memcached

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clientconn"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/security"
)

// maxLine leaves room for a get of 16,000 of the longest keys.
const maxLine = 4 << 20

// The faults of a command line. Clients know these words from memcached.
const (
	unknownCommand = "ERROR"
	badLine        = "CLIENT_ERROR bad command line format"
	badExpiry      = "CLIENT_ERROR invalid exptime argument"
)

// text is a session in the text protocol.
type text struct {
	*session
	noreply bool   // of the command in hand
	replied string // its last line, also if that was not sent, for the access log
}

func (c *session) serveText() {
	t := text{session: c}
	if c.server.opts.NoText {
		t.reply("SERVER_ERROR this connector speaks only the binary protocol")
		return
	}
	for first := true; c.conn.Begin(); first = false {
		longest := min(maxLine, c.conn.Limits.MaxRequest)
		line := c.conn.Line(longest)
		switch t.noreply = false; {
		case errors.Is(c.conn.Err(), clientconn.ErrTooLong):
			t.reply(fmt.Sprintf("CLIENT_ERROR a line may have %d bytes", longest))
		case c.conn.Err() != nil:
		case first && isHTTP(line):
			// A web page can make a browser send a lower-case method, and then any commands as the body.
			t.reply("CLIENT_ERROR this is an HTTP request")
			return
		case c.server.opts.Access.IsOn():
			if !t.executeLogged(line) {
				return
			}
		case !t.execute(line):
			return
		}
		if !c.client.GoesOn() {
			return
		}
	}
}

// execute reports whether the connection goes on.
func (t *text) execute(line []byte) bool {
	name, rest := nextWord(line)
	switch string(name) {
	case "get", "gets", "gat", "gats":
		t.retrieve(rest, name[1] == 'a', len(name) == len("gets"))
		return true
	}
	var room [7][]byte // one more than any command has
	args := split(room[:0], rest)
	switch string(name) {
	case "set", "add", "replace", "cas", "append", "prepend":
		t.storage(name, args)
	case "delete":
		t.delete(args)
	case "incr", "decr":
		t.arithmetic(args, name[0] == 'd')
	case "touch":
		t.touchCommand(args)
	case "flush_all":
		t.flushAll(args)
	case "stats":
		t.stats(args)
	case "verbosity": // the log's level is not a client's to set
		if t.takes(&args, 0, 1) && t.takes(&args, 1, 1) {
			t.reply("OK")
		}
	case "version":
		if len(args) > 0 {
			t.reply(unknownCommand)
			break
		}
		t.reply("VERSION " + version)
	case "quit":
		if len(args) == 0 {
			return false
		}
		t.reply(unknownCommand)
	case "ms": // the one meta command with a value, which must not be read as commands
		if len(args) > 1 {
			if size, ok := parseUint(args[1], 31); ok {
				t.conn.Skip(int64(size) + 2)
			}
		}
		fallthrough
	default:
		t.reply(unknownCommand)
	}
	return true
}

// takes drops a last "noreply" from args, and then checks their number. A key may be that word too.
func (t *text) takes(args *[][]byte, least, most int) bool {
	if n := len(*args); n > least && string((*args)[n-1]) == "noreply" {
		t.noreply, *args = true, (*args)[:n-1]
	}
	if n := len(*args); n < least || n > most {
		t.reply(unknownCommand)
		return false
	}
	return true
}

// reply says nothing after noreply, even of an error, which the client would take for the answer to its next command.
func (t *text) reply(line string) {
	if t.replied = line; !t.noreply {
		t.conn.Out = append(append(t.conn.Out, line...), "\r\n"...)
	}
}

// conclude replies with success, or with what err stands for.
func (t *text) conclude(success string, err error) {
	switch {
	case err == nil:
		t.reply(success)
	case isMiss(err):
		t.reply("NOT_FOUND")
	case errors.Is(err, errExists):
		t.reply("EXISTS")
	case errors.Is(err, errNotStored):
		t.reply("NOT_STORED")
	case errors.Is(err, cache.ErrTooLarge):
		t.reply("SERVER_ERROR object too large for cache")
	case errors.Is(err, cache.ErrFull):
		t.reply("SERVER_ERROR out of memory storing object")
	case errors.Is(err, security.ErrNoLogin):
		t.reply("CLIENT_ERROR unauthenticated")
	case isRefusal(err), errors.Is(err, errNotNumber), errors.Is(err, encoding.ErrMalformed):
		t.reply("CLIENT_ERROR " + oneLine(err))
	default:
		t.reply("SERVER_ERROR " + oneLine(err))
	}
}

// oneLine keeps an error, which may quote a client's bytes, from passing for further replies.
func oneLine(err error) string {
	const longest = 500
	message := err.Error()
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, message[:min(len(message), longest)])
}

func (t *text) retrieve(keys []byte, touch, versions bool) {
	var expiry int64
	if first, rest := nextWord(keys); len(first) == 0 {
		t.reply(unknownCommand)
		return
	} else if touch {
		var ok bool
		if expiry, ok = parseExpiry(first); !ok {
			t.reply(badExpiry)
			return
		}
		keys = rest
	}
	for rest := keys; len(rest) > maxKey; {
		var key []byte
		if key, rest = nextWord(rest); len(key) > maxKey {
			t.reply(badLine)
			return
		}
	}
	for key, rest := nextWord(keys); len(key) > 0 && t.conn.Err() == nil; key, rest = nextWord(rest) {
		var e cache.Entry
		var err error
		if touch {
			e, err = t.getAndTouch(key, expiry)
		} else {
			e, err = t.get(key)
		}
		if err == nil {
			t.conn.Out = appendValue(t.conn.Out, key, &e, versions)
			t.conn.Spill()
		} else if !isMiss(err) {
			t.conclude("", err)
			return
		}
	}
	t.reply("END")
}

func appendValue(out, key []byte, e *cache.Entry, version bool) []byte {
	out = append(append(out, "VALUE "...), key...)
	out = strconv.AppendUint(append(out, ' '), uint64(e.Flags), 10)
	out = strconv.AppendInt(append(out, ' '), int64(len(e.Value)), 10)
	if version {
		out = strconv.AppendUint(append(out, ' '), e.Version, 10)
	}
	return append(append(append(out, "\r\n"...), e.Value...), "\r\n"...)
}
