package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/security/login"
	"github.com/gridform/gridform/runtime/internal/security/realm"
)

// logins are a node's realms, and what its connectors share to let clients in.
type logins struct {
	env      security.Env
	realms   map[string]*realm.Realm
	throttle login.Throttle
	audit    security.Audit
	file     *os.File // of the audit log, if it has its own
	// cluster is set before any client is served. SASL clients wait until it has an id.
	cluster *cluster.Cluster

	stop     context.CancelFunc
	watching sync.WaitGroup
}

// realm names the one that a connector's clients log in to, or is "".
func (c connector) realm() string {
	return cmp.Or(c.settings[0].Find("authentication").Text("security-realm"), c.settings.get("security-realm").Text)
}

// openLogins opens the realms, follows their files, and gives each connector its gate.
func openLogins(files *node.Files, k security.Keys, connectors []connector, audit *slog.Logger, opts Options) (_ *logins, err error) {
	l := &logins{env: securityEnv(files, opts), realms: map[string]*realm.Realm{}, audit: security.Audit{Log: audit}}
	var ctx context.Context
	ctx, l.stop = context.WithCancel(context.Background())
	defer func() {
		if err != nil {
			err = errors.Join(err, l.close())
		}
	}()
	if opts.AuditLog != "" {
		if l.file, err = os.OpenFile(opts.AuditLog, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600); err != nil {
			return nil, fmt.Errorf("audit log: %w", err)
		}
		l.audit.Log = slog.New(slog.NewJSONHandler(l.file, nil))
	}
	for n := range files.Settings.Find("server.security.security-realms").All("security-realm") {
		r, err := realm.Open(n, l.env, k)
		if err != nil {
			return nil, err
		}
		l.realms[n.Text("name")] = r
		l.watching.Go(func() { r.Watch(ctx) })
	}
	var diags configparse.Diagnostics
	for i := range connectors {
		c := &connectors[i]
		switch c.gate, err = l.gateOf(*c); {
		case err != nil:
			diags.Add(configparse.Error, "invalid-value", c.settings[0].Pos, "the %s cannot log clients in: %v", c.kind.element(), err)
		case c.isOpen() && !c.address.Addr().IsLoopback() && !opts.Insecure:
			diags.Add(configparse.Error, "insecure-endpoint", c.settings[0].Pos, "the %s has no realm with a source of users, so it may listen only on loopback", c.kind.element()).
				WithHint("add a properties-realm to its security-realm, or set require-ssl-client-auth, or pass --insecure")
		case !c.gate.AsksLogin() && security.AuthorizationIn(files.Settings) != nil:
			l.env.Log.Warn("roles are checked and this connector asks for no login, so its clients can do nothing", "protocol", c.kind, "binding", c.binding)
		}
	}
	if err := diags.Sorted().Err(); err != nil {
		return nil, fmt.Errorf("%w: %w", node.ErrInvalid, err)
	}
	return l, nil
}

// isOpen reports whether anyone who can reach the connector gets in.
func (c connector) isOpen() bool {
	return !c.gate.AsksLogin() && (c.encryption == nil || !c.encryption.requireClient)
}

func (l *logins) gateOf(c connector) (gate security.Gate, err error) {
	gate.Audit = l.audit
	gate.NoAdmin = c.settings[1:].get("admin").Text == "false"
	r, settings := l.realms[c.realm()], c.settings[0].Find("authentication")
	switch opts := (login.Options{Settings: settings, Audit: l.audit, Throttle: &l.throttle, Now: l.env.Now, DecoyKey: l.clusterID}); {
	case r == nil && c.realm() != "":
		err = fmt.Errorf("there is no security realm named %s", configparse.Quote(c.realm()))
	case (r == nil || r.Takes() == 0) && settings != nil:
		err = errors.New("it has <authentication>, and no realm with a source of users")
	case r == nil || r.Takes() == 0:
	case c.kind == kindREST:
		gate.HTTP, err = login.NewHTTP(r, opts)
	default:
		gate.SASL, err = login.NewSASL(r, opts)
	}
	return gate, err
}

func (l *logins) clusterID() string { return l.cluster.ID() }

// users lists those of each realm that can.
func (l *logins) users() map[string][]string {
	all := map[string][]string{}
	for name, r := range l.realms {
		all[name] = append([]string{}, r.Users()...)
	}
	return all
}

// close may be called again.
func (l *logins) close() error {
	l.stop()
	l.watching.Wait()
	if l.file == nil {
		return nil
	}
	if err := l.file.Close(); !errors.Is(err, os.ErrClosed) {
		return err
	}
	return nil
}
