package jdbc

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/gridform/gridform/persistence/internal/sqldb"
)

// The directory has a table of its own. JGroups reads every row of a cluster in
// its table, and its coordinator deletes those that it does not know.
const directoryTable = "gridform_ping"

// directoryFormat is in each row, since nodes of two releases share the table. Later formats keep these columns.
const directoryFormat = 1

const (
	// liveFor is how long a node counts as running after it was last heard of.
	liveFor = 15 * time.Second
	// keptFor is how long its address is still worth asking.
	keptFor = time.Hour
	// mostAddresses bounds an answer. The latest come first.
	mostAddresses = 512
)

// Discovery says where a directory is, in the terms of JDBC_PING.
type Discovery struct {
	// Source is a data source's name, and JNDIName its other name. With neither, the URL is used.
	Source, JNDIName    string
	URL, User, Password string
	// Cluster is the name of the cluster, and Dir where an SQLite file must lie.
	Cluster, Dir string
	Log          *slog.Logger
}

// Directory is a table in which the nodes of a cluster list their addresses. Its times are all the database's.
type Directory struct {
	db      *sqldb.DB
	cluster string
	table   *inspected[time.Time] // since when it has worked
}

// Directory returns one, which must be closed. It does not use the network.
func (d *Databases) Directory(at Discovery) (_ *Directory, err error) {
	spec := sqldb.Spec{URL: at.URL, User: at.User, Password: at.Password}
	switch {
	case at.Source != "":
		spec, err = d.source("name", at.Source)
	case at.JNDIName != "":
		spec, err = d.source("jndi-name", at.JNDIName)
	case at.URL == "":
		err = errors.New("it needs connection_url, datasource_jndi_name, or data-source on <transport>")
	}
	if err != nil {
		return nil, err
	}
	spec.Dir, spec.MaxSize, spec.Wait = at.Dir, 1, 0
	db, err := d.pools.Open(spec, at.Log)
	if err != nil {
		return nil, err
	}
	return &Directory{db: db, cluster: idOf([]byte(at.Cluster)), table: newInspected(func(ctx context.Context) (*time.Time, error) {
		columns := []string{"cluster_name VARCHAR(64) NOT NULL", "address VARCHAR(120) NOT NULL", "heard BIGINT NOT NULL", "version INT NOT NULL", "PRIMARY KEY (cluster_name, address)"}
		return new(time.Now()), db.Ensure(ctx, sqldb.Table{Name: directoryTable}, columns, nil)
	})}, nil
}

// Meet lists a node, and only then reads the list: of two that meet at once, at least one finds the other.
// A node must meet every few seconds. The stale addresses are of those that have not done so lately.
func (d *Directory) Meet(ctx context.Context, address string) (live, stale []string, err error) {
	db := d.db
	err = d.table.with(ctx, func(since *time.Time) error {
		return db.Use(ctx, func(c sqldb.Conn) error {
			upsert := fmt.Sprintf("INSERT INTO %s (cluster_name, address, heard, version) VALUES (?, ?, %s, %d)", directoryTable, db.Now, directoryFormat)
			if err := c.Exec(db.Bind(upsert+db.OnConflict([]string{"cluster_name", "address"}, []string{"heard", "version"})), d.cluster, address); err != nil {
				return err
			}
			query := fmt.Sprintf("SELECT address, version, %s - heard FROM %s WHERE cluster_name = ? ORDER BY heard DESC LIMIT %d", db.Now, directoryTable, mostAddresses)
			var oldest int64
			err := c.Each(db.Bind(query), []any{d.cluster}, func(rows *sql.Rows) error {
				var other string
				var format int
				if err := rows.Scan(&other, &format, &oldest); err != nil {
					return err
				}
				switch running := oldest <= int64(liveFor.Seconds()); {
				case running && format > directoryFormat: // passing over it could found a second cluster
					return fmt.Errorf("a running node's row in %s has format %d, and this release reads up to %d", directoryTable, format, directoryFormat)
				case running:
					live = append(live, other)
				case format <= directoryFormat:
					stale = append(stale, other)
				}
				return nil
			})
			// After an outage every row is old, so the others are first given time to renew theirs.
			if err != nil || oldest <= int64(keptFor.Seconds()) || time.Since(*since) < liveFor {
				return err
			}
			return c.Exec(db.Bind(fmt.Sprintf("DELETE FROM %s WHERE cluster_name = ? AND heard < %s - %d", directoryTable, db.Now, int(keptFor.Seconds()))), d.cluster)
		})
	})
	return live, stale, err
}

// Leave takes a node off the list.
func (d *Directory) Leave(ctx context.Context, address string) error {
	return d.db.Use(ctx, func(c sqldb.Conn) error {
		return c.Exec(d.db.Bind("DELETE FROM "+directoryTable+" WHERE cluster_name = ? AND address = ?"), d.cluster, address)
	})
}

// Close ends the connection.
func (d *Directory) Close() error { return d.db.Close() }
