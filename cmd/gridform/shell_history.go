package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

const (
	historyName  = ".gridform_history"
	historyLines = 1000
	// largestHistory is above twice historyLines of the longest lines.
	largestHistory = 64 << 20
)

// defaultHistory returns "" for a user with no home.
func defaultHistory() string {
	home, err := os.UserHomeDir()
	if err != nil {
		return ""
	}
	return filepath.Join(home, historyName)
}

// lineHistory is the shell's, with the newest line last. Each line is appended to the file at once, so shells can share that.
type lineHistory struct {
	lines []string
	path  string // "" if it is not kept
}

// openHistory returns a history even with an error, which is then not kept.
func openHistory(path string) (*lineHistory, error) {
	h := &lineHistory{}
	if path == "" {
		return h, nil
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return h, err
	}
	text, err := readAtMost(file, largestHistory, path)
	if err := errors.Join(err, file.Close()); err != nil {
		return h, err
	}
	all := slices.DeleteFunc(strings.Split(string(text), "\n"), func(line string) bool { return line == "" || plain(line) != line })
	if h.lines = all[max(len(all)-historyLines, 0):]; len(all) > 2*historyLines {
		err = writeWhole(path, func(w io.Writer) error {
			_, err := fmt.Fprintln(w, strings.Join(h.lines, "\n"))
			return err
		})
	}
	if err == nil {
		h.path = path
	}
	return h, err
}

func (h *lineHistory) Len() int          { return len(h.lines) }
func (h *lineHistory) At(age int) string { return h.lines[len(h.lines)-1-age] }

// Add leaves out a repeat, a line that starts with a space, and one that looks as if it had a login.
func (h *lineHistory) Add(line string) {
	if line == "" || line[0] == ' ' || h.Len() > 0 && h.At(0) == line || hasSecret(line) {
		return
	}
	h.lines = append(h.lines[max(h.Len()+1-historyLines, 0):], line)
	if h.path == "" {
		return
	}
	// A line that cannot be kept is no reason not to run it.
	if file, err := os.OpenFile(h.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600); err == nil {
		fmt.Fprintln(file, line)
		_ = file.Close()
	}
}

// assignedName finds the name in -D name=value, and in a setting of any format.
var assignedName = regexp.MustCompile(`([\w.-]+)[\\"']*\s*[=:>]`)

// hasSecret knows the lines that give a password to a property or a definition,
// and those that the shell refuses, which somebody may try all the same.
func hasSecret(line string) bool {
	words := strings.Fields(strings.TrimPrefix(line, "gridform "))
	isSecret := func(match []string) bool { return new(schema.Node).IsSecret(&schema.Attr{Name: match[1]}) }
	onlyKeys := len(words) > 0 && slices.Contains([]string{"get", "remove", "rm", "locate"}, words[0]) // such as token:17
	return strings.Contains(line, "--password") || strings.Contains(line, "--token") || schema.MaskURLs(line) != line ||
		len(words) > 1 && (words[0] == "credentials" || words[0] == "user" && words[1] != "roles") ||
		!onlyKeys && slices.ContainsFunc(assignedName.FindAllStringSubmatch(line, -1), isSecret)
}
