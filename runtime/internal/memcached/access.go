package memcached

import (
	"fmt"
	"strings"

	"github.com/gridform/gridform/runtime/internal/logs"
)

// beginLine starts the access log's line of a request, of which some has been read.
func (c *session) beginLine(protocol, method string, key []byte) *logs.Request {
	line := c.server.opts.Access.Begin()
	line.Client, line.User, line.Protocol = c.conn.RemoteAddr().String(), c.client.Name(), protocol
	line.Method, line.Resource, line.Key = method, c.server.opts.Cache, logs.Clip(key)
	line.In, line.Out = int64(len(c.conn.Taken()))-c.conn.Consumed(), -c.conn.Answered()
	return line
}

func (c *session) endLine(line *logs.Request, status string) {
	line.Status, line.In, line.Out = status, line.In+c.conn.Consumed(), line.Out+c.conn.Answered()
	line.End()
}

// executeLogged is execute, while the access log is on. Of several keys it logs the first.
func (t *text) executeLogged(command []byte) bool {
	name, rest := nextWord(command)
	var key []byte
	switch string(name) {
	case "gat", "gats":
		_, rest = nextWord(rest)
		fallthrough
	case "get", "gets", "set", "add", "replace", "cas", "append", "prepend", "delete", "incr", "decr", "touch":
		key, _ = nextWord(rest)
	case "flush_all", "stats", "verbosity", "version", "quit":
	default:
		name = []byte("unknown") // it may be the value of a command that was refused
	}
	line := t.beginLine("MCTXT", string(name), key)
	t.replied = ""
	goesOn := t.execute(command)
	status, _, _ := strings.Cut(t.replied, " ")
	if line.Method == "incr" || line.Method == "decr" {
		if _, isValue := parseUint([]byte(status), 64); isValue {
			status = "OK"
		}
	}
	t.endLine(line, status)
	return goesOn
}

// answerLogged is answer, while the access log is on.
func (c *session) answerLogged(r *frame) error {
	line := c.beginLine("MCBIN", r.op.String(), r.key)
	c.responded = 0 // a quiet request gets no response
	err := c.answer(r)
	c.endLine(line, fmt.Sprintf("%#04x", uint16(c.responded)))
	return err
}

func (op opcode) String() string {
	names := strings.Fields(`get set add replace delete increment decrement quit flush getq noop version getk getkq append prepend stat
		setq addq replaceq deleteq incrementq decrementq quitq flushq appendq prependq verbosity touch gat gatq
		unknown sasl-list sasl-auth sasl-step gatk gatkq`)
	if int(op) >= len(names) {
		return "unknown"
	}
	return names[op]
}
