package hotrod

import (
	"fmt"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/logs"
)

// beginLine starts the access log's line of a request that has just been read.
func (c *call) beginLine() *logs.Request {
	line := c.server.opts.Access.Begin()
	line.Client, line.User, line.In = c.conn.RemoteAddr().String(), c.client.Name(), int64(len(c.conn.Taken()))
	line.Protocol, line.Method, line.Resource = "HOTROD/"+c.Version.String(), c.Op.String(), c.Cache
	switch c.server.operations[c.Op].scope {
	case onKey:
		line.Key = logs.Clip(c.Key)
	case onCounter:
		line.Resource = c.Name
	default:
	}
	return line
}

// endLine takes the size of the answer.
func (c *call) endLine(size int) {
	c.line.Status, c.line.Out = statusName(c.reply.Status), int64(size)
	c.line.End()
	c.line = nil
}

func statusName(status wire.Status) string {
	switch status {
	case wire.OK:
		return "OK"
	case wire.NotExecuted:
		return "NOT_EXECUTED"
	case wire.NotFound:
		return "NOT_FOUND"
	case wire.InvalidIteration:
		return "INVALID_ITERATION"
	case wire.ParseError:
		return "PARSE_ERROR"
	case wire.ServerError:
		return "SERVER_ERROR"
	case wire.TimedOut:
		return "TIMED_OUT"
	case wire.NotRunning:
		return "NOT_RUNNING"
	default:
		return fmt.Sprintf("%#02x", uint8(status))
	}
}
