package sqldb

import (
	"errors"
	"regexp"
	"strings"
)

// Statement is one in the database's own form, with the name of each of its arguments.
type Statement struct {
	SQL    string
	Params []string
}

var (
	parameter   = regexp.MustCompile(`^:[\pL_][\pL\pN_]*`)
	word        = regexp.MustCompile(`^[\pL_][\pL\pN_$]*`)
	dollarQuote = regexp.MustCompile(`^\$(?:[\pL_][\pL\pN_]*)?\$`)
	errUnclosed = errors.New("a quote or comment is not closed")
)

// Parse splits a user's text into statements, and turns each :name into a placeholder.
func (d *Dialect) Parse(text string) ([]Statement, error) {
	var (
		statements []Statement
		sql        strings.Builder
		params     []string
		blank      = true
	)
	end := func() {
		if !blank {
			statements = append(statements, Statement{strings.TrimSpace(sql.String()), params})
		}
		sql.Reset()
		params, blank = nil, true
	}
	for text != "" {
		n, comment := d.token(text)
		if n < 0 {
			return nil, errUnclosed
		}
		switch token := text[:n]; {
		case token == ";":
			end()
		case token == "?" && d.family != postgresFamily: // where it is an operator
			return nil, errors.New("a parameter must be written as :name, and not as ?")
		case parameter.MatchString(token):
			params, blank = append(params, token[1:]), false
			sql.WriteString(d.Placeholder(len(params)))
		default:
			blank = blank && (comment || strings.TrimSpace(token) == "")
			sql.WriteString(token)
		}
		text = text[n:]
	}
	end()
	return statements, nil
}

// token returns the length of what text starts with, or -1 if that does not end.
func (d *Dialect) token(text string) (n int, comment bool) {
	postgres, mysql := d.family == postgresFamily, d.family == mysqlFamily
	starts := func(prefix string) bool { return strings.HasPrefix(text, prefix) }
	switch {
	case starts("--") && (!mysql || len(text) == 2 || text[2] <= ' '), mysql && starts("#"):
		line, _, _ := strings.Cut(text, "\n")
		return len(line), true
	case starts("/*"):
		return through(text, 2, "*/", false), true
	case starts("'"), starts(`"`):
		return through(text, 1, text[:1], mysql), false
	case starts("`") && !postgres:
		return through(text, 1, "`", false), false
	case starts("[") && d.family == sqliteFamily:
		return through(text, 1, "]", false), false
	case postgres && (starts("E'") || starts("e'")):
		return through(text, 2, "'", true), false
	case postgres && dollarQuote.MatchString(text):
		tag := dollarQuote.FindString(text)
		return through(text, len(tag), tag, false), false
	case starts("::"):
		return 2, false
	}
	return max(len(parameter.FindString(text)), len(word.FindString(text)), 1), false
}

// through returns the length of text up to and with a closing mark, or -1.
func through(text string, from int, mark string, backslashes bool) int {
	for i := from; i < len(text); i++ {
		switch {
		case backslashes && (text[i] == '\\' || strings.HasPrefix(text[i:], mark+mark)):
			i++
		case strings.HasPrefix(text[i:], mark):
			return i + len(mark)
		}
	}
	return -1
}
