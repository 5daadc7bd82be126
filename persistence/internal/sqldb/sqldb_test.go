package sqldb

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
)

// No test here connects: a URL is only read.
func TestURLs(t *testing.T) {
	for url, want := range map[string]string{
		"jdbc:postgresql://localhost/db?ApplicationName=k&currentSchema=s&tcpKeepAlive=true": "PostgreSQL at localhost:5432/db [tcpKeepAlive]",
		"jdbc:postgresql:db": "PostgreSQL at localhost:5432/db []",
		"jdbc:postgresql://[::1]:1,127.0.0.1/?targetServerType=primary&ssl&password=hunter2":  "PostgreSQL at [::1]:1,127.0.0.1:5432/me []",
		"jdbc:mysql://localhost/db?useSSL=false&allowPublicKeyRetrieval=true&useUnicode=true": "MySQL at localhost:3306/db [useUnicode]",
		"jdbc:mariadb://localhost:1/db?serverTimezone=UTC":                                    "MariaDB at localhost:1/db []",

		"postgres://me:hunter2@localhost/db":                             "must be like jdbc:postgresql",
		"jdbc:sqlserver://localhost;password=hunter2":                    "no driver for the database sqlserver",
		"jdbc:h2:tcp://localhost/db;PASSWORD=hunter2":                    "no driver for H2's files or servers",
		"jdbc:postgresql://me:hunter2@localhost/db":                      "give a user and password apart",
		"jdbc:postgresql://localhost/db;password=hunter2":                "give a user and password apart",
		"jdbc:postgresql://localhost/db?password=a&hunter2":              "not of the form name=value",
		"jdbc:postgresql://localhost/db?password=hunter2%zz":             "not of the form name=value",
		"jdbc:postgresql://localhost/db?sslmode=odd&sslpassword=hunter2": "sslmode is invalid",
		"jdbc:postgresql://localhost/db?sslfactory=com.example.Mine":     "does not have the parameter sslfactory",
		"jdbc:postgresql://localhost/db?gssEncMode=require":              "does not have the parameter gssEncMode",
		"jdbc:postgresql://localhost/db?ssl=maybe":                       "ssl must be true or false",
		"jdbc:mysql://localhost/db?trustCertificateKeyStoreUrl=file:x":   "does not have the parameter trustCertificateKeyStoreUrl",
		"jdbc:mysql://localhost/db?sslMode=odd":                          "sslMode must be",
		"jdbc:mysql://localhost/db?allowPublicKeyRetrieval=false":        "needs an sslMode that requires TLS",
		"jdbc:mysql://localhost,127.0.0.1/db":                            "does not fail over",
		"jdbc:sqlite::memory:":                                           "does not encrypt",
	} {
		target, err := NewPools().resolve(Spec{URL: url, User: "me", Password: "hunter2"})
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(target.name, " ", target.ignored)
		}
		if !strings.Contains(got, want) || strings.Contains(got, "hunter2") {
			t.Errorf("%s: got %s, want %s", url, got, want)
		}
	}
}

func TestTLSIsNeverWeakerThanAsked(t *testing.T) {
	for query, want := range map[string]string{
		"postgres?":                    "prefer",
		"postgres?ssl=true":            "verify-full",
		"postgres?ssl&sslmode=require": "require",
		"postgres?ssl=true&sslfactory=org.postgresql.ssl.NonValidatingFactory": "require",
		"mysql?":                 "optional",
		"mysql?useSSL=false":     "none",
		"mysql?useSSL=true":      "unchecked",
		"mysql?requireSSL=true":  "unchecked",
		"mysql?sslMode=REQUIRED": "unchecked",
		"mysql?useSSL=true&verifyServerCertificate=true": "chain",
		"mysql?sslMode=VERIFY_IDENTITY":                  "name",
		"maria?useSsl=true":                              "name",
		"maria?useSsl=true&trustServerCertificate=true":  "unchecked",
		"maria?sslMode=verify-ca":                        "chain",
		"maria?sslMode=verify-full":                      "name",
	} {
		given, config, got := params{}, &mysql.Config{}, "unchecked"
		kind, _ := given.cutQuery(query)
		var settings map[string]string
		var err error
		if kind == "postgres" {
			settings, err = postgresSettings(given)
		} else {
			err = mysqlTLS(config, kind == "maria", "localhost", given)
		}
		switch {
		case kind == "postgres":
			got = settings["sslmode"]
		case config.TLS == nil:
			got = "none"
		case config.AllowFallbackToPlaintext:
			got = "optional"
		case !config.TLS.InsecureSkipVerify:
			got = "name"
		case config.TLS.VerifyConnection != nil:
			got = "chain"
		}
		if got != want || err != nil || len(given) > 0 {
			t.Errorf("%s: got %s, want %s; %v is left: %v", query, got, want, given, err)
		}
	}
}

func TestNamedParameters(t *testing.T) {
	postgres, my, lite := postgresDialect(), mysqlDialect(), sqliteDialect()
	for _, c := range []struct {
		dialect    *Dialect
		text, want string
	}{
		{postgres, "a = :a AND b = :b_2::text OR :a; c = :c;; -- :d", "[{a = $1 AND b = $2::text OR $3 [a b_2 a]} {c = $1 [c]}]"},
		{postgres, `':a;''' ":b" E'\':c' '\' $$:d;$$ $t$ $$ :e $t$ /* :f; */ j ? :g`, `[{':a;''' ":b" E'\':c' '\' $$:d;$$ $t$ $$ :e $t$ /* :f; */ j ? $1 [g]}]`},
		{my, "'\\':a' `:b` 1--:c @v := 1 # :d\n:e", "[{'\\':a' `:b` 1--? @v := 1 # :d\n? [c e]}]"},
		{lite, "[:a] :é", "[{[:a] ? [é]}]"},
		{lite, "a = ?", "a parameter must be written as :name, and not as ?"},
		{postgres, "'a", "a quote or comment is not closed"},
	} {
		statements, err := c.dialect.Parse(c.text)
		got := fmt.Sprint(statements)
		if err != nil {
			got = err.Error()
		}
		if got != c.want {
			t.Errorf("%s: got %s, want %s", c.text, got, c.want)
		}
	}
}

func TestEqualSpecsShareABoundedPool(t *testing.T) {
	pools, spec := NewPools(), Spec{URL: "jdbc:sqlite::memory:", Wait: time.Millisecond}
	defer pools.Close()
	first, err := pools.Open(spec, slog.Default())
	if err != nil {
		t.Fatal(err)
	}
	second, _ := pools.Open(spec, slog.Default())
	defer second.Close()
	if err := first.Use(t.Context(), func(Conn) error { return second.Ping(t.Context()) }); !strings.Contains(fmt.Sprint(err), "became free within 1ms") {
		t.Errorf("a second use gives %v", err)
	}
	if closed, pinged := first.Close(), second.Ping(t.Context()); closed != nil || pinged != nil {
		t.Error(closed, pinged)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("SELECT ':a', $$;$$ FROM t WHERE a = :a; -- b")
	f.Fuzz(func(t *testing.T, text string) {
		for _, d := range []*Dialect{postgresDialect(), mysqlDialect(), sqliteDialect()} {
			statements, _ := d.Parse(text)
			for _, s := range statements {
				if s.SQL == "" || len(s.Params) > 0 && !strings.Contains(s.SQL, d.Placeholder(len(s.Params))) {
					t.Errorf("got %q", s)
				}
			}
		}
	})
}

func FuzzURL(f *testing.F) {
	f.Add("//a:1,[::1]/db?user=a&ssl")
	f.Fuzz(func(t *testing.T, text string) {
		rest, _ := params{}.cutQuery(text)
		servers, _, _ := parseServers(rest, "1")
		for _, s := range servers {
			if s.host == "" || strings.ContainsAny(s.host, "@/ '") {
				t.Errorf("the host is %q", s.host)
			}
		}
	})
}
