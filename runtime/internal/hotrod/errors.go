package hotrod

import (
	"context"
	"errors"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clientconn"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
)

var (
	errWouldWait = cache.ErrWouldWait
	errPanicked  = errors.New("the request caused a panic")
)

// failure returns the answer to a request that was read whole.
func failure(err error) wire.Response {
	status, prefix := wire.ServerError, ""
	switch {
	case errors.Is(err, node.ErrNoCache):
		status, prefix = wire.ParseError, "CacheNotFoundException: " // clients look for that name
	case errors.Is(err, security.ErrDenied), errors.Is(err, security.ErrNoLogin), errors.Is(err, security.ErrRefused):
		prefix = "SecurityException: " // as applications know it from Infinispan
	case errors.Is(err, cache.ErrTimeout), errors.Is(err, cache.ErrLocked):
		status = wire.TimedOut
	case errors.Is(err, cache.ErrStopped), errors.Is(err, node.ErrClosed), errors.Is(err, node.ErrStarting), errors.Is(err, context.Canceled):
		status = wire.NotRunning
	}
	return wire.Response{Status: status, Message: prefix + err.Error()}
}

// statusOfReading returns what a client is told of a request that could not be read, if it is to be told.
func statusOfReading(err error) (wire.Status, bool) {
	switch {
	case errors.Is(err, wire.ErrMagic):
		return wire.BadMagic, true
	case errors.Is(err, wire.ErrVersion):
		return wire.UnknownVersion, true
	case errors.Is(err, wire.ErrOperation):
		return wire.UnknownOperation, true
	}
	return wire.ParseError, errors.Is(err, wire.ErrMalformed) || errors.Is(err, clientconn.ErrTooLong)
}
