package sqldb

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

func postgresDialect() *Dialect {
	return &Dialect{
		family: postgresFamily,
		Now:    "CAST(EXTRACT(EPOCH FROM now()) AS BIGINT)",
		primaryKey: `SELECT a.attname FROM pg_constraint c JOIN pg_attribute a ON a.attrelid = c.conrelid AND a.attnum = ANY (c.conkey)
			WHERE c.contype = 'p' AND c.conrelid = to_regclass($1)`,
		keyArgs:       func(d *Dialect, t Table) []any { return []any{d.QuoteTable(t)} },
		classify:      classifyPostgres,
		checkDeferred: checkDeferredPostgres,
	}
}

func classifyPostgres(err error) failure {
	if _, connecting := errors.AsType[*pgconn.ConnectError](err); connecting {
		return unavailable
	}
	e, fromServer := errors.AsType[*pgconn.PgError](err)
	switch {
	case !fromServer && strings.Contains(err.Error(), "failed to encode args"): // such as a number beyond its column
		return badData
	case !fromServer:
		return unavailable
	case e.Code == "42P01":
		return noTable
	case e.Code == "40001", e.Code == "40P01":
		return conflict
	// Bad data, a constraint, a view's check, a value too large for an index, a trigger's refusal, and a value for a generated column.
	case strings.HasPrefix(e.Code, "22"), strings.HasPrefix(e.Code, "23"), slices.Contains([]string{"44000", "54000", "P0001", "428C9"}, e.Code):
		return badData
	case e.Routine == "ExecWithCheckOptions": // a row's security policy, whose code is also that of a missing grant
		return badData
	}
	return unavailable
}

func postgresTarget(rest string, given params) (*target, error) {
	rest, err := given.cutQuery(rest)
	if err != nil {
		return nil, err
	}
	if !strings.HasPrefix(rest, "//") {
		rest = "///" + strings.TrimPrefix(rest, "/")
	}
	servers, database, err := parseServers(rest, "5432")
	if err != nil {
		return nil, err
	}
	var hosts, ports, names []string
	for _, s := range servers {
		hosts, ports, names = append(hosts, s.host), append(ports, s.port), append(names, s.String())
	}
	settings, err := postgresSettings(given)
	if err != nil {
		return nil, err
	}
	database = cmp.Or(database, settings["user"])
	settings["host"], settings["port"], settings["dbname"] = strings.Join(hosts, ","), strings.Join(ports, ","), database
	var text strings.Builder
	for name, value := range settings {
		if value != "" {
			fmt.Fprintf(&text, "%s='%s' ", name, strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(value))
		}
	}
	config, err := pgx.ParseConfig(text.String())
	if parsing, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
		parsing.ConnString = "" // it has the passwords
		return nil, errors.New(strings.TrimPrefix(parsing.Error(), "cannot parse ``: "))
	} else if err != nil {
		return nil, err
	}
	config.DialFunc = dial
	return &target{Connector: stdlib.GetConnector(*config), dialect: postgresDialect(), name: "PostgreSQL at " + strings.Join(names, ",") + "/" + database}, nil
}

// postgresSettings turns the JDBC driver's parameters into libpq's, which pgx takes.
func postgresSettings(given params) (map[string]string, error) {
	settings := map[string]string{
		"application_name": cmp.Or(given.take("ApplicationName"), "gridform"),
		"search_path":      given.take("currentSchema"),
		"channel_binding":  given.take("channelBinding"),
		"require_auth":     given.take("requireAuth"),
	}
	for _, same := range []string{"user", "password", "options", "sslcert", "sslkey", "sslpassword", "sslrootcert", "sslnegotiation"} {
		settings[same] = given.take(same)
	}
	ssl, _, sslErr := given.flag("ssl")
	readOnly, _, readOnlyErr := given.flag("readOnly")
	seconds, timeoutErr := given.number("connectTimeout", "loginTimeout")
	if err := cmp.Or(sslErr, readOnlyErr, timeoutErr); err != nil {
		return nil, err
	}
	settings["connect_timeout"] = strconv.Itoa(cmp.Or(seconds, int(connectTimeout.Seconds())))
	if readOnly {
		settings["default_transaction_read_only"] = "on"
	}
	mode := "prefer"
	if ssl {
		mode = "verify-full"
	}
	switch given["sslfactory"].value {
	case "org.postgresql.ssl.NonValidatingFactory":
		if given.take("sslfactory"); ssl {
			mode = "require"
		}
	case "org.postgresql.ssl.LibPQFactory", "org.postgresql.ssl.DefaultJavaSSLFactory":
		given.take("sslfactory")
	}
	settings["sslmode"] = strings.ToLower(cmp.Or(given.take("sslmode"), mode))
	if gss := given["gssencmode"].value; gss == "disable" || gss == "allow" {
		given.take("gssEncMode")
	}
	if given["preparethreshold"].value == "0" { // for a pooler that does not keep prepared statements
		given.take("prepareThreshold")
		settings["default_query_exec_mode"] = "cache_describe"
	}
	role, known := map[string]string{
		"": "any", "any": "any", "primary": "read-write", "master": "read-write", "secondary": "read-only", "slave": "read-only",
		"preferSecondary": "prefer-standby", "preferSlave": "prefer-standby",
	}[given.take("targetServerType")]
	if !known {
		return nil, errors.New("targetServerType must be any, primary, secondary or preferSecondary")
	}
	settings["target_session_attrs"] = role
	return settings, nil
}
