package sqldb

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"net"
	"time"
)

// A statement may rightly take hours, and says nothing meanwhile. So whether it is stuck is asked of its server, by logging in again.
const (
	askEvery = 10 * time.Second
	// answerTime is how long a server has for a login.
	answerTime = 20 * time.Second
)

var errSilent = errors.New("the server has stopped answering")

// route goes to dial in a context, since a driver neither takes an address for one connection nor shows its socket.
type route struct {
	// address, if any, overrules the driver's choice.
	address string
	socket  net.Conn
}

type routeKey struct{}

func (r *route) in(ctx context.Context) context.Context { return context.WithValue(ctx, routeKey{}, r) }

func dial(ctx context.Context, network, address string) (_ net.Conn, err error) {
	r, given := ctx.Value(routeKey{}).(*route)
	if !given {
		r = &route{}
	}
	r.socket, err = new(net.Dialer).DialContext(ctx, network, cmp.Or(r.address, address))
	return r.socket, err
}

// driverConn is what database/sql uses of a connection to a server.
type driverConn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ConnPrepareContext
	driver.ExecerContext
	driver.QueryerContext
	driver.NamedValueChecker
	driver.SessionResetter
}

type serverConn struct {
	driverConn
	socket net.Conn
}

// watch returns a context that also ends if a connection's server hangs, and cuts the connection when it ends:
// MySQL's driver heeds no context while it commits, rolls back or skips rows. end must follow.
func (t *target) watch(ctx context.Context, conn *sql.Conn) (_ context.Context, end func()) {
	var socket net.Conn
	_ = conn.Raw(func(c any) error { // it fails only for a closed one
		if c, remote := c.(*serverConn); remote {
			socket = c.socket
		}
		return nil
	})
	if socket == nil {
		return ctx, func() {}
	}
	ctx, cancel := context.WithCancelCause(ctx)
	spare := context.AfterFunc(ctx, func() { _ = socket.Close() })
	asking := time.AfterFunc(askEvery, func() {
		for t.answers(ctx, socket.RemoteAddr().String()) {
			select {
			case <-time.After(askEvery):
			case <-ctx.Done():
				return
			}
		}
		cancel(errSilent)
	})
	return ctx, func() {
		if !spare() {
			_ = conn.Raw(func(any) error { return driver.ErrBadConn }) // which keeps it out of the pool
		}
		asking.Stop()
		cancel(nil)
	}
}

// answers reports whether one server takes or refuses a login in time. It needs no place in the pool and no lock in the database.
func (t *target) answers(ctx context.Context, address string) bool {
	ctx, cancel := context.WithTimeout(ctx, answerTime)
	defer cancel()
	conn, err := t.Connector.Connect((&route{address: address}).in(ctx))
	if err == nil {
		_ = conn.Close() // it has said enough
	}
	failure, ofNetwork := errors.AsType[net.Error](err)
	return !ofNetwork || !failure.Timeout()
}

// connection returns one of the pool's, which may have to be made or checked first.
func (db *DB) connection(ctx context.Context) (*sql.Conn, error) {
	const limit = askEvery + answerTime
	ctx, cancel := context.WithTimeoutCause(ctx, limit, errSilent)
	defer cancel()
	conn, err := db.pool.Conn(ctx)
	return conn, db.explain(ctx, err)
}
