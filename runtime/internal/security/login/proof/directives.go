package proof

import "strings"

// maxDirectives is about twice what the standards define.
const maxDirectives = 32

// Directives reads Digest's list of name=value and name="value", with the names in lower case. No name may come twice.
func Directives(s string) (d map[string]string, ok bool) {
	const space = " \t\r\n"
	d = make(map[string]string, 12)
	for {
		if s = strings.TrimLeft(s, space+","); s == "" {
			return d, true
		}
		name, rest, found := strings.Cut(s, "=")
		name, rest = strings.ToLower(strings.TrimRight(name, space)), strings.TrimLeft(rest, space)
		if _, twice := d[name]; !found || twice || name == "" || strings.ContainsAny(name, space+`,"`) || len(d) == maxDirectives {
			return nil, false
		}
		var value string
		if strings.HasPrefix(rest, `"`) {
			value, s, found = unquote(rest[1:])
			if s = strings.TrimLeft(s, space); !found || s != "" && s[0] != ',' {
				return nil, false
			}
		} else {
			value, s, _ = strings.Cut(rest, ",")
			value = strings.TrimRight(value, space)
		}
		d[name] = value
	}
}

// unquote reads up to a closing quote.
func unquote(s string) (value, rest string, closed bool) {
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
