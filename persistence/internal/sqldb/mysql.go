package sqldb

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"
)

func mysqlDialect() *Dialect {
	return &Dialect{
		family: mysqlFamily,
		Now:    "UNIX_TIMESTAMP()",
		primaryKey: `SELECT COLUMN_NAME FROM information_schema.KEY_COLUMN_USAGE
			WHERE CONSTRAINT_NAME = 'PRIMARY' AND TABLE_SCHEMA = COALESCE(NULLIF(?, ''), DATABASE()) AND TABLE_NAME = ?`,
		keyArgs:  func(_ *Dialect, t Table) []any { return []any{t.Schema, t.Name} },
		classify: classifyMySQL,
	}
}

func classifyMySQL(err error) failure {
	e, fromServer := errors.AsType[*mysql.MySQLError](err)
	if !fromServer {
		if errors.Is(err, mysql.ErrPktTooLarge) {
			return badData
		}
		return unavailable
	}
	// Errors of data that have no such state: a truncation, no default, a wrong string, a failed check,
	// a trigger's refusal, and in MariaDB's and MySQL's numbers a key beyond its character set and a value for a generated column.
	others := []uint16{1265, 1364, 1366, 3819, 1644, 1267, 3988, 1906, 3105}
	switch state := string(e.SQLState[:]); {
	case state == "42S02":
		return noTable
	case state == "40001":
		return conflict
	case state[:2] == "22", state[:2] == "23", state == "45000", slices.Contains(others, e.Number), strings.Contains(e.Message, "max_allowed_packet"):
		return badData
	}
	return unavailable
}

func mysqlTarget(maria bool, rest string, given params) (*target, error) {
	rest, err := given.cutQuery(rest)
	if err != nil {
		return nil, err
	}
	servers, database, err := parseServers(rest, "3306")
	if err != nil {
		return nil, err
	} else if len(servers) > 1 {
		return nil, errors.New("it names several servers, and gridform does not fail over between them; name one, or a proxy")
	}
	config := mysql.NewConfig()
	config.Net, config.Addr, config.DBName = "tcp", servers[0].String(), database
	config.User, config.Passwd = given.take("user"), given.take("password")
	config.ParseTime, config.Logger, config.DialFunc = true, &mysql.NopLogger{}, dial
	config.MaxAllowedPacket = 0 // ask the server
	connect, connectErr := given.number("connectTimeout")
	socket, socketErr := given.number("socketTimeout")
	config.Timeout = cmp.Or(time.Duration(connect)*time.Millisecond, connectTimeout)
	config.ReadTimeout, config.WriteTimeout = time.Duration(socket)*time.Millisecond, time.Duration(socket)*time.Millisecond
	if err := cmp.Or(connectErr, socketErr, mysqlTLS(config, maria, servers[0].host, given)); err != nil {
		return nil, err
	}
	if zone := given.take("connectionTimeZone", "serverTimezone"); zone == "LOCAL" {
		config.Loc = time.Local
	} else if config.Loc, err = time.LoadLocation(zone); err != nil {
		return nil, errors.New("connectionTimeZone must name a zone, such as UTC or Europe/Paris")
	}
	t := &target{dialect: mysqlDialect(), name: fmt.Sprintf("MySQL at %s/%s", config.Addr, database)}
	if maria {
		t.name = "MariaDB" + strings.TrimPrefix(t.name, "MySQL")
	}
	if variables := given.take("sessionVariables"); variables != "" {
		t.setUp = append(t.setUp, "SET "+variables)
	}
	// Otherwise a server may cut a value to fit its column, and report success.
	t.setUp = append(t.setUp, "SET autocommit = 1, sql_mode = CONCAT_WS(',', NULLIF(@@sql_mode, ''), 'STRICT_ALL_TABLES')")
	t.Connector, err = mysql.NewConnector(config)
	return t, err
}

// mysqlMode returns disabled, preferred, required, verify_ca or verify_identity, by either driver's parameters.
func mysqlMode(maria bool, given params) (string, error) {
	use, chosen, useErr := given.flag("useSSL")
	require, _, requireErr := given.flag("requireSSL")
	verify, _, verifyErr := given.flag("verifyServerCertificate")
	trust, _, trustErr := given.flag("trustServerCertificate")
	anyName, _, nameErr := given.flag("disableSslHostnameVerification")
	mode := "preferred"
	switch {
	case chosen && !use:
		mode = "disabled"
	case maria && use && !trust && !anyName:
		mode = "verify_identity"
	case maria && use && !trust, verify:
		mode = "verify_ca"
	case use, require:
		mode = "required"
	}
	mode = strings.ReplaceAll(strings.ToLower(cmp.Or(given.take("sslMode"), mode)), "-", "_")
	mode = cmp.Or(map[string]string{"disable": "disabled", "trust": "required", "verify_full": "verify_identity"}[mode], mode)
	return mode, cmp.Or(useErr, requireErr, verifyErr, trustErr, nameErr)
}

func mysqlTLS(config *mysql.Config, maria bool, host string, given params) error {
	mode, err := mysqlMode(maria, given)
	if err != nil {
		return err
	}
	// With no TLS the driver always fetches the server's key, so a ban on that holds only with TLS.
	if allowed, said, err := given.flag("allowPublicKeyRetrieval"); err != nil {
		return err
	} else if said && !allowed && (mode == "disabled" || mode == "preferred") {
		return errors.New("allowPublicKeyRetrieval=false needs an sslMode that requires TLS")
	}
	secure := &tls.Config{ServerName: host, InsecureSkipVerify: mode != "verify_identity"}
	if versions := given.take("tlsVersions", "enabledTLSProtocols", "enabledSslProtocolSuites"); versions != "" && !strings.Contains(versions, "1.2") {
		secure.MinVersion = tls.VersionTLS13
	}
	if secure.RootCAs, err = readRoots(given.take("serverSslCert")); err != nil {
		return fmt.Errorf("serverSslCert: %w", err)
	}
	switch mode {
	case "disabled":
		return nil
	case "preferred":
		config.AllowFallbackToPlaintext = true
	case "verify_ca":
		secure.VerifyConnection = func(s tls.ConnectionState) error {
			chain := x509.VerifyOptions{Roots: secure.RootCAs, Intermediates: x509.NewCertPool()}
			for _, c := range s.PeerCertificates[1:] {
				chain.Intermediates.AddCert(c)
			}
			_, err := s.PeerCertificates[0].Verify(chain)
			return err
		}
	case "required", "verify_identity":
	default:
		return errors.New("sslMode must be DISABLED, PREFERRED, REQUIRED, VERIFY_CA or VERIFY_IDENTITY, or MariaDB's name for one")
	}
	config.TLS = secure
	return nil
}

// readRoots takes certificates in PEM, or the path of such a file. With neither, it returns nil for the system's.
func readRoots(source string) (*x509.CertPool, error) {
	const largest = 4 << 20
	pem := []byte(source)
	if source == "" {
		return nil, nil
	} else if !strings.HasPrefix(source, "-----") {
		file, err := os.Open(source)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		if pem, err = io.ReadAll(io.LimitReader(file, largest)); err != nil {
			return nil, err
		}
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(pem) {
		return nil, errors.New("it has no certificate in PEM")
	}
	return roots, nil
}
