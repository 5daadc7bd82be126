package sqldb

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A URL may have a password anywhere, so errors here name only its subprotocol and the names of parameters.

var subprotocol = regexp.MustCompile(`^(?i:jdbc):([A-Za-z0-9_-]{1,32}):`)

func (p *Pools) resolve(spec Spec) (t *target, err error) {
	match := subprotocol.FindStringSubmatch(strings.TrimSpace(spec.URL))
	if match == nil {
		return nil, errors.New("the database's URL must be like jdbc:postgresql://host/database")
	}
	kind, rest := strings.ToLower(match[1]), strings.TrimSpace(spec.URL)[len(match[0]):]
	given := params{}
	given.set("user", spec.User)
	given.set("password", spec.Password)
	for name, value := range spec.Properties {
		given.set(name, value)
	}
	switch kind {
	case "postgresql":
		t, err = postgresTarget(rest, given)
	case "mysql", "mariadb":
		t, err = mysqlTarget(kind == "mariadb", rest, given)
	case "sqlite":
		t, err = p.sqliteTarget(spec.Dir, rest, given)
	case "h2":
		t, err = p.h2Target(rest, given)
	default:
		return nil, fmt.Errorf("there is no driver for the database %s; gridform has postgresql, mysql, mariadb, sqlite and h2:mem", kind)
	}
	if err == nil {
		t.ignored, err = given.leftOver()
	}
	if err == nil {
		err = t.addSetUp(spec)
	}
	if err != nil {
		return nil, fmt.Errorf("the jdbc:%s URL: %w", kind, err)
	}
	return t, nil
}

var reachesFiles = regexp.MustCompile(`(?i)\b(attach|vacuum)\b`)

func (t *target) addSetUp(spec Spec) error {
	// MySQL's own default locks the gaps between rows, so that writers of different keys deadlock.
	switch level := strings.ReplaceAll(cmp.Or(spec.Isolation, "READ_COMMITTED"), "_", " "); {
	case level == "NONE", spec.Isolation == "" && t.dialect.family != mysqlFamily:
	case !slices.Contains([]string{"READ UNCOMMITTED", "READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"}, level):
		return fmt.Errorf("%.40q is not an isolation level", spec.Isolation)
	case t.dialect.family == postgresFamily:
		t.setUp = append(t.setUp, "SET SESSION CHARACTERISTICS AS TRANSACTION ISOLATION LEVEL "+level)
	case t.dialect.family == mysqlFamily: // and SQLite is always serializable
		t.setUp = append(t.setUp, "SET SESSION TRANSACTION ISOLATION LEVEL "+level)
	}
	if spec.InitSQL != "" {
		t.setUp = append(t.setUp, spec.InitSQL)
	}
	// These run before the connection can be confined.
	if t.dialect.confine != nil && slices.ContainsFunc(t.setUp, reachesFiles.MatchString) {
		return errors.New("a statement for new connections may not have the words ATTACH or VACUUM, which reach other files")
	}
	return nil
}

// params are a driver's parameters by their names in lower case. Each is taken out as it is honoured.
type params map[string]param

type param struct{ name, value string }

func (p params) set(name, value string) { p[strings.ToLower(name)] = param{name, value} }

// take removes parameters that mean the same, and returns the first value.
func (p params) take(names ...string) (value string) {
	for _, name := range slices.Backward(names) {
		if v := p[strings.ToLower(name)].value; v != "" {
			value = v
		}
		delete(p, strings.ToLower(name))
	}
	return value
}

// flag takes a boolean. One that is given with no value is true.
func (p params) flag(name string) (value, given bool, err error) {
	_, given = p[strings.ToLower(name)]
	switch strings.ToLower(p.take(name)) {
	case "":
		return given, given, nil
	case "true", "yes", "1":
		return true, true, nil
	case "false", "no", "0":
		return false, true, nil
	}
	return false, true, fmt.Errorf("%s must be true or false", name)
}

// number takes a whole number, which is 0 if it is not given.
func (p params) number(names ...string) (int, error) {
	text := p.take(names...)
	n, err := strconv.ParseUint(text, 10, 31)
	if err != nil && text != "" {
		return 0, fmt.Errorf("%s must be a whole number", names[0])
	}
	return int(n), nil
}

var paramName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_.-]{0,63}$`)

// cutQuery adds the parameters after a ?, and returns what is before it.
func (p params) cutQuery(text string) (string, error) {
	before, query, _ := strings.Cut(text, "?")
	for pair := range strings.FieldsFuncSeq(query, func(r rune) bool { return r == '&' }) {
		name, value, assigned := strings.Cut(pair, "=")
		value, err := url.QueryUnescape(value)
		if err != nil || !paramName.MatchString(name) || !assigned && name != "ssl" {
			return "", errors.New("a parameter is not of the form name=value; write & in a value as %26, and % as %25")
		}
		p.set(name, value)
	}
	return before, nil
}

var bearsOnSecurity = regexp.MustCompile(
	`ssl|tls|cert|key|trust|auth|gss|sspi|kerb|krb|jaas|spnego|principal|credential|pass|pwd|token|crypt|cipher|secur|fips|ocsp|socks|proxy|factory|plugin|peer|read_?only|access|open_mode`)

// leftOver returns the names of the parameters that nothing took. One that may be meant to protect is an error.
func (p params) leftOver() (names []string, err error) {
	for _, lower := range slices.Sorted(maps.Keys(p)) {
		if bearsOnSecurity.MatchString(lower) {
			return nil, fmt.Errorf("gridform does not have the parameter %.64s, and will not connect without what may be a protection", p[lower].name)
		}
		names = append(names, p[lower].name)
	}
	return names, nil
}

type server struct{ host, port string }

func (s server) String() string { return net.JoinHostPort(s.host, s.port) }

var (
	hostAndPort  = regexp.MustCompile(`^(?:([\w.-]*)|\[([0-9A-Fa-f:.]+)\])(?::(\d{1,5}))?$`)
	errAuthority = errors.New("its servers must be written as //host:port/database; give a user and password apart from them")
)

// parseServers reads //host:port,host:port/database, in which each part may be left out.
func parseServers(text, defaultPort string) (servers []server, database string, err error) {
	text, hasServers := strings.CutPrefix(text, "//")
	authority, database, _ := strings.Cut(text, "/")
	if !hasServers || strings.ContainsAny(database, "@;=") {
		return nil, "", errAuthority
	}
	for item := range strings.SplitSeq(authority, ",") {
		match := hostAndPort.FindStringSubmatch(item)
		if match == nil {
			return nil, "", errAuthority
		}
		s := server{match[1] + match[2], match[3]}
		if s.host == "" {
			s.host = "localhost"
		}
		if s.port == "" {
			s.port = defaultPort
		}
		servers = append(servers, s)
	}
	if database, err = url.PathUnescape(database); err != nil {
		return nil, "", errAuthority
	}
	return servers, database, nil
}
