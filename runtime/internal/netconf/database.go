package netconf

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/schema"
)

// Database is one through which nodes find each other.
type Database struct {
	// Source is a data source's name, and JNDIName its other name. With neither, the URL is used.
	Source, JNDIName    string
	URL, User, Password string
	Cluster             string
}

func isDatabasePing(p protocol) bool { return p.name == "JDBC_PING" || p.name == "JDBC_PING2" }

// useDatabase gives t the directory that JDBC_PING or <transport data-source> names, if any.
func useDatabase(t *cluster.Transport, name string, transport *schema.Node, protocols []protocol, flags Flags, log *slog.Logger) error {
	db := Database{Source: transport.Text("data-source"), Cluster: name}
	if i := slices.IndexFunc(protocols, isDatabasePing); i >= 0 {
		a := protocols[i].attrs
		db.JNDIName, db.URL, db.User, db.Password = a["datasource_jndi_name"], a["connection_url"], a["connection_username"], a["connection_password"]
		for attribute := range a {
			if strings.HasSuffix(attribute, "_sql") {
				log.Info("the statements of "+protocols[i].name+" have no effect: gridform lists its nodes in a table of its own", "table", "gridform_ping")
				break
			}
		}
	} else if db.Source == "" {
		return nil
	}
	if flags.OpenDirectory == nil {
		return errors.New("this node cannot find others through a database")
	}
	if t.Address.Addr().IsLoopback() {
		log.Info("this node lists a loopback address in the database, so only nodes on this machine can join it; give its address with -k")
	}
	t.OpenDirectory = func() (cluster.Directory, error) {
		directory, err := flags.OpenDirectory(db)
		if err != nil {
			return nil, fmt.Errorf("the database through which nodes find each other: %w", err)
		}
		return directory, nil
	}
	return nil
}
