package proof

import "strings"

// maxDirectives is about twice what the standards define.
const maxDirectives = 32

// Directives are those of a Digest challenge or answer that either end reads.
type Directives struct {
	Username, Realm, Nonce, URI, Algorithm, QOP, NC, CNonce, Response string
	// These are SASL's. An empty AuthzID differs from none.
	DigestURI, RspAuth, AuthzID string
	HasAuthzID                  bool
}

// field returns where a directive is kept and a number for it, or nil.
func (d *Directives) field(name string) (*string, int) {
	names := [...]string{"username", "realm", "nonce", "uri", "algorithm", "qop", "nc", "cnonce", "response", "digest-uri", "rspauth", "authzid"}
	for i, known := range names {
		if len(name) == len(known) && (name == known || strings.EqualFold(name, known)) {
			return [...]*string{&d.Username, &d.Realm, &d.Nonce, &d.URI, &d.Algorithm, &d.QOP, &d.NC, &d.CNonce, &d.Response, &d.DigestURI, &d.RspAuth, &d.AuthzID}[i], i
		}
	}
	return nil, 0
}

// Parse reads Digest's list of name=value and name="value". None that it keeps may come twice.
// Every REST request by Digest pays for this, so it allocates only for an escape.
func (d *Directives) Parse(s string) (ok bool) {
	var seen uint
	for count := 0; ; count++ {
		for s != "" && (s[0] == ',' || isSpace(s[0])) {
			s = s[1:]
		}
		if s == "" {
			return true
		}
		end := 0
		for end < len(s) && s[end] != '=' && s[end] != ',' && s[end] != '"' && !isSpace(s[end]) {
			end++
		}
		rest, found := strings.CutPrefix(skipSpace(s[end:]), "=")
		if !found || end == 0 || count == maxDirectives {
			return false
		}
		field, number := d.field(s[:end])
		var value string
		if value, s, ok = cutValue(skipSpace(rest)); !ok || field != nil && seen&(1<<number) != 0 {
			return false
		} else if field != nil {
			*field, seen, d.HasAuthzID = value, seen|1<<number, d.HasAuthzID || field == &d.AuthzID
		}
	}
}

func isSpace(c byte) bool { return c == ' ' || c == '\t' || c == '\r' || c == '\n' }

func skipSpace(s string) string {
	for s != "" && isSpace(s[0]) {
		s = s[1:]
	}
	return s
}

func cutValue(s string) (value, rest string, ok bool) {
	if quoted, is := strings.CutPrefix(s, `"`); is {
		value, rest, ok = unquote(quoted)
		rest = skipSpace(rest)
		return value, rest, ok && (rest == "" || rest[0] == ',')
	}
	value, rest, _ = strings.Cut(s, ",")
	for value != "" && isSpace(value[len(value)-1]) {
		value = value[:len(value)-1]
	}
	return value, rest, true
}

// unquote reads up to a closing quote.
func unquote(s string) (value, rest string, closed bool) {
	if value, rest, closed = strings.Cut(s, `"`); closed && strings.IndexByte(value, '\\') < 0 {
		return value, rest, true
	}
	var earlier []byte
	for {
		switch i := strings.IndexAny(s, `"\`); {
		case i >= 0 && s[i] == '"':
			return string(earlier) + s[:i], s[i+1:], true
		case i < 0 || i+1 == len(s):
			return "", "", false
		default:
			earlier, s = append(append(earlier, s[:i]...), s[i+1]), s[i+2:]
		}
	}
}

// Quote writes a directive's value.
func Quote(s string) string {
	return `"` + strings.ReplaceAll(strings.ReplaceAll(s, `\`, `\\`), `"`, `\"`) + `"`
}

// EscapeName writes a name as SCRAM and OAUTHBEARER do.
func EscapeName(name string) string {
	return strings.ReplaceAll(strings.ReplaceAll(name, "=", "=3D"), ",", "=2C")
}

// UnescapeName undoes EscapeName.
func UnescapeName(s string) (name string, ok bool) {
	name = strings.ReplaceAll(strings.ReplaceAll(s, "=2C", ","), "=3D", "=")
	return name, EscapeName(name) == s
}
