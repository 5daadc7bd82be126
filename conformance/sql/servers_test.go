//go:build conformance && unix

// Package sql runs the SQL stores, and discovery through a database, on real PostgreSQL and MariaDB servers.
package sql

import (
	"database/sql"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

// password has what a URL or a connection string would trip on.
const password = `s3cret '\&`

// server is a database server on a loopback port, with its files in a temporary directory.
type server struct {
	c          *harness.Cluster
	kind, dir  string
	port       int
	owner      *syscall.Credential // nil unless the test is root's, as which neither will run
	command    []string
	process    *exec.Cmd
	databases  atomic.Int32
	bytes, dsn string // its type for bytes, and the administrator's address with %s for a database
}

func startServer(t *testing.T, kind string) *server {
	s := &server{c: harness.New(t), kind: kind}
	s.choosePort()
	var err error
	s.dir, err = os.MkdirTemp("", "gridform-sql") // unlike the test's own, another user can enter it
	s.c.Check(err)
	t.Cleanup(func() {
		if s.crash(); t.Failed() {
			log, _ := os.ReadFile(filepath.Join(s.dir, "log"))
			t.Logf("the log of %s ends:\n%s", kind, log[max(len(log)-2000, 0):])
		}
		s.c.Check(os.RemoveAll(s.dir))
	})
	if os.Getuid() == 0 {
		nobody, err := user.Lookup("nobody")
		s.c.Check(err)
		uid, _ := strconv.Atoi(nobody.Uid)
		gid, _ := strconv.Atoi(nobody.Gid)
		s.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
		s.c.Check(os.Chown(s.dir, uid, gid))
	}
	if s.certify(); kind == "postgresql" {
		s.installPostgres()
	} else {
		s.installMaria()
	}
	return s
}

// choosePort stays below the ports that the system hands out, so that it is still free after the
// installation and after a crash. The two kinds of server choose at the same time, from their own thousand.
func (s *server) choosePort() {
	first := map[string]int{"postgresql": 18000, "mariadb": 19000}[s.kind]
	for tries := 0; ; tries++ {
		s.port = first + rand.N(1000)
		probe, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", s.port))
		if err == nil {
			s.c.Check(probe.Close())
			return
		} else if tries > 100 {
			s.c.Fatal(err)
		}
	}
}

// Neither server syncs its disk. They are killed and the machine is not, so they lose no commit.

func (s *server) installPostgres() {
	s.run("initdb", "-D", "data", "-U", "admin", "--no-sync", "--encoding=UTF8", "--locale=C", "--locale-provider=icu", "--icu-locale=en")
	rules := "host all admin 127.0.0.1/32 trust\nhost all app 127.0.0.1/32 scram-sha-256\n"
	s.c.Check(os.WriteFile(filepath.Join(s.dir, "data", "pg_hba.conf"), []byte(rules), 0o600))
	s.command = []string{"postgres", "-D", "data", "-h", "127.0.0.1", "-p", strconv.Itoa(s.port), "-k", "", "-F", "-c", "shared_buffers=16MB",
		"-l", "--ssl_cert_file=../cert.pem", "--ssl_key_file=../key.pem"}
	s.bytes, s.dsn = "BYTEA", fmt.Sprintf("postgres://admin@127.0.0.1:%d/%%s?sslmode=disable", s.port)
	s.start()
	s.exec("postgres", `CREATE USER app PASSWORD 's3cret ''\&'`)
}

func (s *server) installMaria() {
	common := []string{"--no-defaults", "--datadir=" + s.dir + "/data", "--innodb-log-file-size=32M", "--skip-name-resolve"}
	s.run(append(append([]string{"mariadb-install-db"}, common...), "--auth-root-authentication-method=normal", "--skip-test-db")...)
	// As old servers are set up: it would cut a value to fit its column, and it ignores case and trailing spaces.
	s.command = append(append([]string{"mariadbd"}, common...), "--bind-address=127.0.0.1", "--port="+strconv.Itoa(s.port), "--socket="+s.dir+"/socket",
		"--innodb-flush-log-at-trx-commit=2", "--debug-no-sync", "--sql-mode=", "--character-set-server=utf8mb4",
		"--ssl-cert="+s.dir+"/cert.pem", "--ssl-key="+s.dir+"/key.pem")
	s.bytes, s.dsn = "LONGBLOB", fmt.Sprintf("root@tcp(127.0.0.1:%d)/%%s?multiStatements=true", s.port)
	s.start()
	s.exec("mysql", `CREATE USER app@'127.0.0.1' IDENTIFIED BY 's3cret ''\\&'; GRANT ALL ON *.* TO app@'127.0.0.1'`)
}

func (s *server) prepare(args []string) *exec.Cmd {
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir, cmd.SysProcAttr = s.dir, &syscall.SysProcAttr{Credential: s.owner}
	return cmd
}

func (s *server) run(args ...string) {
	if output, err := s.prepare(args).CombinedOutput(); err != nil {
		s.c.Fatalf("%s: %v\n%s", args[0], err, output)
	}
}

// start returns once the server answers.
func (s *server) start() {
	log, err := os.OpenFile(filepath.Join(s.dir, "log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	s.c.Check(err)
	defer log.Close()
	cmd := s.prepare(s.command)
	cmd.Stdout, cmd.Stderr = log, log
	s.c.Check(cmd.Start())
	s.process = cmd
	s.c.Eventually(s.kind+" to answer", func() bool {
		db := s.connect(s.system())
		defer db.Close()
		return db.Ping() == nil
	})
}

// crash ends the server with no checkpoint, and no word to its clients.
func (s *server) crash() {
	if s.process == nil {
		return
	}
	signal := syscall.SIGKILL
	if s.kind == "postgresql" {
		signal = syscall.SIGQUIT // which ends its other processes too
	}
	_ = s.process.Process.Signal(signal) // it may have failed by itself
	_ = s.process.Wait()
	s.process = nil
}

func (s *server) system() string {
	return map[string]string{"postgresql": "postgres", "mariadb": "mysql"}[s.kind]
}

func (s *server) connect(database string) *sql.DB {
	db, err := sql.Open(map[string]string{"postgresql": "pgx", "mariadb": "mysql"}[s.kind], fmt.Sprintf(s.dsn, database))
	s.c.Check(err)
	return db
}

func (s *server) exec(database, statements string) {
	db := s.connect(database)
	defer db.Close()
	_, err := db.Exec(statements)
	s.c.Check(err)
}

// database is an empty one of a test's own.
type database struct {
	*server
	t     *testing.T
	admin *sql.DB
	url   string
}

func (s *server) newDatabase(t *testing.T, setUp string) *database {
	name := fmt.Sprint("test", s.databases.Add(1))
	d := &database{server: s, t: t, url: fmt.Sprintf("jdbc:%s://127.0.0.1:%d/%s", s.kind, s.port, name)}
	if s.kind == "postgresql" { // a schema is far quicker to make
		s.exec("postgres", "CREATE SCHEMA "+name+" AUTHORIZATION app")
		d.url = fmt.Sprintf("jdbc:postgresql://127.0.0.1:%d/postgres?currentSchema=%s", s.port, name)
		admin, err := sql.Open("pgx", fmt.Sprintf(s.dsn, "postgres")+"&role=app&search_path="+name)
		s.c.Check(err)
		d.admin = admin
	} else {
		s.exec("mysql", "CREATE DATABASE "+name)
		d.admin = s.connect(name)
	}
	d.admin.SetMaxIdleConns(0) // so that none is left from before a crash
	t.Cleanup(func() { _ = d.admin.Close() })
	if setUp != "" {
		d.do(setUp)
	}
	return d
}

func (d *database) do(statements string) {
	d.t.Helper()
	if _, err := d.admin.Exec(statements); err != nil {
		d.t.Fatal(err)
	}
}

// value returns the one value of a query.
func (d *database) value(query string) string {
	d.t.Helper()
	var got sql.NullString
	if err := d.admin.QueryRow(query).Scan(&got); err != nil {
		d.t.Fatalf("%s: %v", query, err)
	}
	return got.String
}

func (d *database) want(query, want string) {
	d.t.Helper()
	if got := d.value(query); got != want {
		d.t.Errorf("%s gives %q, want %q", query, got, want)
	}
}
