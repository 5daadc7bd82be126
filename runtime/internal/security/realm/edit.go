package realm

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/security/privatefile"
	"github.com/gridform/gridform/templates"
)

// Files edits those of a properties-realm. Its exported twin, server.UserFiles, has the documentation.
type Files struct {
	Users, Groups string
	Realm         string
	Algorithms    []string
	PlainText     bool
}

// List returns the groups of each user that has a password.
func (f Files) List() (map[string][]string, error) {
	users, usersErr := readUsers(templates.Disk{}, f.Users)
	groups, groupsErr := readGroups(templates.Disk{}, f.Groups)
	if err := errors.Join(usersErr, groupsErr); err != nil {
		return nil, err
	}
	all := map[string][]string{}
	for name := range users.users() {
		all[name] = groups[name]
	}
	return all, nil
}

// Create writes the groups first, so that a server never sees the user with those of an earlier namesake.
func (f Files) Create(name, password string, groups []string) error {
	if err := checkText("a user's name", name, ":"); err != nil {
		return err
	} else if err := os.MkdirAll(filepath.Dir(f.Users), 0o700); err != nil {
		return err
	}
	return f.edit(name, false, func(users *usersFile) error {
		lines, err := f.withPassword(users, name, password)
		if err == nil {
			err = f.writeGroups(name, groups)
		}
		if err != nil {
			return err
		}
		return replaceFile(f.Users, lines)
	})
}

// SetPassword changes that of a user who exists.
func (f Files) SetPassword(name, password string) error {
	return f.edit(name, true, func(users *usersFile) error {
		lines, err := f.withPassword(users, name, password)
		if err != nil {
			return err
		}
		return replaceFile(f.Users, lines)
	})
}

// SetGroups replaces those of a user who exists.
func (f Files) SetGroups(name string, groups []string) error {
	return f.edit(name, true, func(*usersFile) error { return f.writeGroups(name, groups) })
}

// Remove takes a user out of both files.
func (f Files) Remove(name string) error {
	return f.edit(name, true, func(users *usersFile) error {
		if err := replaceFile(f.Users, users.with(name, nil)); err != nil {
			return err
		}
		return f.writeGroups(name, nil)
	})
}

func (f Files) edit(name string, mustExist bool, change func(*usersFile) error) error {
	unlock, err := privatefile.LockDirectory(filepath.Dir(f.Users))
	if err != nil {
		return err
	}
	defer unlock()
	users, err := readUsers(templates.Disk{}, f.Users)
	if err != nil {
		return err
	}
	if _, exists := users.users()[name]; exists && !mustExist {
		return fmt.Errorf("%s already has the user %s", f.Users, configparse.Quote(name))
	} else if !exists && mustExist {
		return fmt.Errorf("%s has no user %s", f.Users, configparse.Quote(name))
	}
	return change(users)
}

// with returns the lines with the first of a user's replaced, and the rest of them gone.
func (u *usersFile) with(name string, replacement []string) (lines []string) {
	for _, l := range u.lines {
		if l.name != name {
			lines = append(lines, l.text)
		} else {
			lines, replacement = append(lines, replacement...), nil
		}
	}
	return lines
}

func (f Files) withPassword(users *usersFile, name, password string) ([]string, error) {
	realm := cmp.Or(f.Realm, users.realm, "default")
	if users.realm != "" && realm != users.realm {
		return nil, fmt.Errorf("%s is for the realm %s; to move it to another, change its %s line", f.Users, configparse.Quote(users.realm), realmMark)
	}
	value, form, err := password, formClear, checkText("a password in plain text", password, "")
	if password == "" || !utf8.ValidString(password) {
		return nil, errors.New("the password is empty, or is not UTF-8")
	} else if !f.PlainText {
		form = formHashed
		value, err = hashPassword(name, realm, password, f.Algorithms)
	} else if _, notHashed := parseHashes(password); notHashed == nil {
		err = errors.New("the password is itself a hash")
	}
	if err := errors.Join(err, checkText("a realm's name", realm, "$")); err != nil {
		return nil, err
	}
	line := escape(name, " ") + "=" + escape(value, "")
	var lines []string
	if users.realm == "" {
		lines = append(lines, "#"+realmMark+realm+"$")
	}
	if old := slices.IndexFunc(users.lines, func(l userLine) bool { return l.name == name }); old >= 0 && (users.lines[old].hashes == nil) == f.PlainText {
		return append(lines, users.with(name, []string{line})...), nil
	}
	if lines = append(lines, users.with(name, nil)...); users.hashed == f.PlainText || len(users.users()) == 0 && f.PlainText {
		lines = append(lines, "#"+formMark+form+"$")
	}
	return append(lines, line), nil
}

func (f Files) writeGroups(name string, groups []string) error {
	for _, group := range groups {
		if err := checkText("a group's name", group, ","); err != nil {
			return err
		}
	}
	old, err := readLines(templates.Disk{}, f.Groups)
	if err == nil {
		_, err = parseGroups(f.Groups, old)
	}
	if err != nil {
		return err
	}
	var lines, own []string
	if len(groups) > 0 {
		own = []string{escape(name, " ") + "=" + escape(strings.Join(groups, ","), "")}
	}
	for len(old) > 0 {
		var entry []string
		entry, old = cutEntry(old)
		parsed, _ := parseGroups(f.Groups, entry) // the whole is valid
		if _, isUsers := parsed[name]; isUsers {
			entry, own = own, nil
		}
		lines = append(lines, entry...)
	}
	if len(own) > 0 && len(lines) > 0 && isContinued(lines[len(lines)-1]) {
		lines = append(lines, "")
	}
	return replaceFile(f.Groups, append(lines, own...))
}

// cutEntry splits off the first line of a properties file, with those that continue it.
func cutEntry(lines []string) (entry, rest []string) {
	n := 1
	if first := trim(lines[0]); !strings.HasPrefix(first, "#") && !strings.HasPrefix(first, "!") {
		for n < len(lines) && isContinued(lines[n-1]) {
			n++
		}
	}
	return lines[:n], lines[n:]
}

func isContinued(line string) bool { return (len(line)-len(strings.TrimRight(line, `\`)))%2 == 1 }

// checkText refuses what would not be read back as it is.
func checkText(what, text, forbidden string) error {
	if text == "" || text != trim(text) || !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return fmt.Errorf("%s cannot be empty, start or end with a space, or have a control character", what)
	} else if strings.ContainsAny(text, forbidden) {
		return fmt.Errorf("%s cannot have %q in it", what, forbidden)
	}
	return nil
}

// escape writes ASCII that means the same in both files, whatever their encoding.
func escape(text, also string) string {
	var escaped strings.Builder
	for _, unit := range utf16.Encode([]rune(text)) {
		if unit > '~' {
			fmt.Fprintf(&escaped, `\u%04X`, unit)
			continue
		} else if strings.ContainsRune(`\=:#!`+also, rune(unit)) {
			escaped.WriteByte('\\')
		}
		escaped.WriteByte(byte(unit))
	}
	return escaped.String()
}

func replaceFile(path string, lines []string) error {
	return privatefile.Replace(path, []byte(strings.Join(append(lines, ""), "\n")))
}
