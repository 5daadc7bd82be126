// Package monitor is what an operator can see of a running server, on one node or across its cluster.
package monitor

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/logs"
	"github.com/gridform/gridform/runtime/internal/metrics"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

// The errors of a request.
var (
	ErrNotFound = errors.New("not found")
	ErrInvalid  = errors.New("invalid request")
	ErrBusy     = errors.New("another profile is being taken")
	ErrMember   = errors.New("a member did not answer")
)

// The methods that servers call on each other. An embedded grid has none of them.
const (
	methodSetLevel    cluster.Method[levelChange, cluster.None]  = "set-log-level"
	methodConnections cluster.Method[cluster.None, []Connection] = "connections"
	methodReport      cluster.Method[cluster.None, []byte]       = "diagnostic-report"
)

// How long a member gets to answer, and to make a report.
const memberTime, reportTime = 5 * time.Second, time.Minute

// Clients are a server's.
type Clients interface {
	Connections() []Connection
	Figures() metrics.Clients
}

// Connection is a client's, as the REST API lists it.
type Connection struct {
	ID            uint64    `json:"id"`
	Node          string    `json:"server-node-name"`
	Created       time.Time `json:"created"`
	Principal     string    `json:"principal,omitempty"`
	LocalAddress  string    `json:"local-address"`
	RemoteAddress string    `json:"remote-address"`
	Protocol      string    `json:"protocol-version,omitempty"`

	ApplicationProtocol string `json:"ssl-application-protocol,omitempty"`
	CipherSuite         string `json:"ssl-cipher-suite,omitempty"`
	TLSVersion          string `json:"ssl-protocol,omitempty"`
}

// Monitor is shared by a server's connectors, and is safe for concurrent use.
type Monitor struct {
	Logs    *logs.Logs
	Metrics *metrics.Exporter
	// Settings are those that the node started with.
	Settings *schema.Node

	node      *node.Node
	clients   Clients
	log       *slog.Logger
	profiling sync.Mutex
}

// New answers the other servers' questions from now on.
func New(n *node.Node, settings *schema.Node, l *logs.Logs, clients Clients) *Monitor {
	m := &Monitor{Logs: l, Metrics: metrics.New(n, clients.Figures), Settings: settings, node: n, clients: clients, log: l.Logger()}
	methodSetLevel.Handle(n.Cluster(), m.setLevelHere)
	methodConnections.Handle(n.Cluster(), func(context.Context, cluster.None) ([]Connection, error) { return m.connectionsHere(), nil })
	methodReport.Handle(n.Cluster(), func(ctx context.Context, _ cluster.None) ([]byte, error) { return m.reportHere(ctx) })
	return m
}

// askServers calls every live member that has endpoints. The others are grids inside programs.
func askServers[Request, Reply any](ctx context.Context, m *Monitor, method cluster.Method[Request, Reply], request Request) (replies []Reply, err error) {
	ctx, cancel := context.WithTimeout(ctx, memberTime)
	defer cancel()
	for _, o := range method.CallAll(ctx, m.node.Cluster(), m.node.Cluster().Roster().Live(), request) {
		if o.Err == nil {
			replies = append(replies, o.Reply)
		} else if len(o.Member.Endpoints) > 0 {
			err = errors.Join(err, fmt.Errorf("%w: %s: %s", ErrMember, o.Member.Name, o.Err.Error()))
		}
	}
	return replies, err
}

type levelChange struct {
	Logger string `json:"logger"`
	Level  string `json:"level"`
}

// SetLevel is [logs.Logs.Set] on every server that runs now or, with local, on this one. Those that answer keep the level, whatever the others do.
func (m *Monitor) SetLevel(ctx context.Context, logger, level string, local bool) error {
	change := levelChange{logger, level}
	if _, err := m.setLevelHere(ctx, change); err != nil || local {
		return err
	}
	_, err := askServers(ctx, m, methodSetLevel, change)
	return err
}

func (m *Monitor) setLevelHere(_ context.Context, c levelChange) (cluster.None, error) {
	before, _ := m.Logs.Find(c.Logger) // Set has the same error
	err := m.Logs.Set(c.Logger, c.Level)
	if after, _ := m.Logs.Find(c.Logger); after.Level != before.Level {
		m.log.Info("log level changed", "name", after.Name, "from", before.Level, "to", after.Level)
	}
	return cluster.None{}, err
}

// Connections lists this server's or, with global, every server's.
func (m *Monitor) Connections(ctx context.Context, global bool) ([]Connection, error) {
	if !global {
		return m.connectionsHere(), nil
	}
	replies, err := askServers(ctx, m, methodConnections, cluster.None{})
	all := []Connection{}
	for _, some := range replies {
		all = append(all, some...)
	}
	return all, err
}

func (m *Monitor) connectionsHere() []Connection {
	all := m.clients.Connections()
	for i := range all {
		all[i].Node = m.node.Name()
	}
	return all
}
