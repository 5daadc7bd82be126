package sqldb

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"
)

// slowServer takes an hour for a statement, during which it heeds only its socket. It meets each later login with login.
type slowServer struct {
	driver.Connector
	driverConn
	login func(context.Context) error
	end   net.Conn
}

func (s *slowServer) Connect(ctx context.Context) (driver.Conn, error) {
	if s.end != nil {
		err := s.login(ctx)
		return s, err
	}
	ctx.Value(routeKey{}).(*route).socket, s.end = net.Pipe()
	return s, nil
}

func (s *slowServer) ExecContext(context.Context, string, []driver.NamedValue) (driver.Result, error) {
	_ = s.end.SetDeadline(time.Now().Add(time.Hour))
	if _, err := s.end.Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, err
	}
	return driver.ResultNoRows, nil
}

func (*slowServer) Close() error { return nil }

func TestOnlyASilentServerEndsALongStatement(t *testing.T) {
	silence := func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }
	for name, tc := range map[string]struct {
		login          func(context.Context) error
		patience, took time.Duration
		want           error
	}{
		"it takes logins":     {func(context.Context) error { return nil }, 2 * time.Hour, time.Hour, nil},
		"it refuses them":     {func(context.Context) error { return errors.New("too many connections") }, 2 * time.Hour, time.Hour, nil},
		"it is silent":        {silence, 2 * time.Hour, askEvery + answerTime, errSilent},
		"the caller gives up": {silence, time.Second, time.Second, context.DeadlineExceeded},
	} {
		synctest.Test(t, func(t *testing.T) {
			server := &target{Connector: &slowServer{login: tc.login}}
			db := &DB{Dialect: mysqlDialect(), target: server, pool: sql.OpenDB(server), slots: make(chan struct{}, 1)}
			defer db.pool.Close()
			ctx, cancel := context.WithTimeout(t.Context(), tc.patience)
			defer cancel()
			began := time.Now()
			if err := db.Ping(ctx); !errors.Is(err, tc.want) || time.Since(began) != tc.took {
				t.Errorf("%s: got %v after %v", name, err, time.Since(began))
			}
		})
	}
}

func TestALoginThatHangsIsGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, end := net.Pipe()
		server := &target{Connector: &slowServer{end: end, login: func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }}}
		db := &DB{Dialect: mysqlDialect(), target: server, pool: sql.OpenDB(server), slots: make(chan struct{}, 1)}
		defer db.pool.Close()
		if err := db.Ping(t.Context()); !errors.Is(err, errSilent) {
			t.Error(err)
		}
	})
}
