package realm

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/gridform/gridform/configparse"
)

// maxFileSize has room for some 60,000 hashed users.
const maxFileSize = 64 << 20

// readLines takes a missing file for an empty one. Only a byte-order mark makes a file UTF-16.
func readLines(files configparse.FileReader, path string) (lines []string, err error) {
	data, err := files.ReadFile(path, maxFileSize)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, err
	case len(data) > maxFileSize:
		return nil, fmt.Errorf("%s is larger than %d MiB", path, maxFileSize>>20)
	}
	text, _, err := transform.String(unicode.BOMOverride(transform.Nop), string(data))
	if err != nil || strings.Contains(text, "\x00") {
		return nil, fmt.Errorf("%s is not text: save it as UTF-8", path)
	}
	for line := range strings.Lines(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)) {
		lines = append(lines, strings.TrimSuffix(line, "\n"))
	}
	return lines, nil
}

// The comments that say something: #$REALM_NAME=default$, and #$ALGORITHM=encrypted$ for the lines below it.
const (
	realmMark, formMark   = "$REALM_NAME=", "$ALGORITHM="
	formHashed, formClear = "encrypted", "clear"
)

// usersFile is a users.properties. Infinispan does not read it as Java properties: a line is never
// continued, a space is no separator, and a backslash is special only before u.
type usersFile struct {
	lines []userLine
	realm string
	// hashed is the form that a line at the end would have.
	hashed bool
}

type userLine struct {
	text string
	// name is empty if the line has no user.
	name, value string
	hashes      []hashed
	// stray is set if it is no comment either.
	stray bool
}

// readUsers never quotes a line in an error.
func readUsers(files configparse.FileReader, path string) (*usersFile, error) {
	lines, err := readLines(files, path)
	if err != nil {
		return nil, err
	}
	f := new(usersFile)
	for i, text := range lines {
		if err := f.add(text); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
	}
	return f, nil
}

func (f *usersFile) add(text string) (err error) {
	line := userLine{text: text}
	switch text = trim(text); {
	case text == "" || text[0] == '!':
	case text[0] == '#':
		err = f.comment(text)
	case !utf8.ValidString(text):
		err = errors.New("the line is not UTF-8: save the file as that")
	default:
		err = line.parse(text, f.hashed)
	}
	f.lines = append(f.lines, line)
	return err
}

func (f *usersFile) comment(text string) error {
	marked := func(mark string) (string, bool) {
		_, rest, _ := strings.Cut(text, mark)
		value, _, closed := strings.Cut(rest, "$")
		return value, closed
	}
	if realm, found := marked(realmMark); found {
		f.realm = realm
	} else if form, found := marked(formMark); found {
		if form != formHashed && form != formClear {
			return fmt.Errorf("%s must be followed by %s or %s", formMark, formHashed, formClear)
		}
		f.hashed = form == formHashed
	}
	return nil
}

func (l *userLine) parse(text string, isHashed bool) (err error) {
	if l.name, l.value, err = cutUser(text); err != nil || l.name == "" {
		l.stray = true
		return err
	}
	hashes, err := parseHashes(l.value)
	if isHashed {
		l.hashes = hashes
		return err
	} else if err == nil { // whoever had read the file could log in with the hash
		return fmt.Errorf("the password is hashed, but no line above says #%s%s$", formMark, formHashed)
	}
	return nil
}

// cutUser returns no name for a line with no separator.
func cutUser(text string) (name, value string, err error) {
	var units []uint16 // so that escaped surrogates pair up
	runes, separated := []rune(text), false
	for i := 0; i < len(runes); i++ {
		switch r := runes[i]; {
		case r == '\\' && i+1 < len(runes) && runes[i+1] == 'u':
			unit, err := strconv.ParseUint(string(runes[i+2:min(i+6, len(runes))]), 16, 16)
			if i += 5; err != nil || i >= len(runes) {
				return "", "", errors.New(`\u is not followed by four hexadecimal digits: write a plain backslash as \\`)
			}
			units = append(units, uint16(unit))
		case r == '\\' && i+1 < len(runes):
			i++
			units = utf16.AppendRune(units, runes[i])
		case (r == '=' || r == ':') && !separated:
			name, units, separated = string(utf16.Decode(units)), nil, true
		default:
			units = utf16.AppendRune(units, r)
		}
	}
	return trim(name), trim(string(utf16.Decode(units))), nil
}

// trim is Java's, which leaves a no-break space.
func trim(s string) string { return strings.TrimFunc(s, func(r rune) bool { return r <= ' ' }) }

// users has the last line of each.
func (f *usersFile) users() map[string]userLine {
	all := map[string]userLine{}
	for _, l := range f.lines {
		if l.name != "" {
			all[l.name] = l
		}
	}
	return all
}

// parseGroups reads a groups.properties, which is plain Java properties.
func parseGroups(path string, lines []string) (map[string][]string, error) {
	var text []byte
	for _, line := range lines {
		// One line in Latin-1, as Java may write it, must not change how the names in the others are read.
		if !utf8.ValidString(line) {
			line, _ = charmap.Windows1252.NewDecoder().String(line) // every byte has a meaning there
		}
		text = append(append(text, line...), '\n')
	}
	properties, diags := configparse.ParseProperties(path, text)
	groups := map[string][]string{}
	for user, list := range properties {
		var names []string
		for name := range strings.SplitSeq(list, ",") {
			if name = trim(name); name != "" {
				names = append(names, name)
			}
		}
		groups[user] = sortedSet(names)
	}
	return groups, diags.Err()
}

func readGroups(files configparse.FileReader, path string) (map[string][]string, error) {
	lines, err := readLines(files, path)
	if err != nil {
		return nil, err
	}
	return parseGroups(path, lines)
}
