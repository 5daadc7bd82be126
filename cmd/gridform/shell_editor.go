package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

const (
	// longestTypedLine is where x/term starts to drop what is typed, in characters.
	longestTypedLine = 4096
	mostListed       = 100
	ctrlC            = 3
	// dropLine is a key that x/term has no use for. It stands for Ctrl-C, which that would take for the end of input.
	dropLine = 7
)

// converse reads lines from a terminal, which is raw only meanwhile.
func (s *shell) converse(ctx context.Context, in *os.File, historyPath string) error {
	screen := s.err // the output may be redirected
	fmt.Fprintln(screen, "Type help for the commands, and exit to leave.")
	if !takesEscapes(screen) {
		for lines := bufio.NewScanner(in); !s.ended; s.run(ctx, lines.Text()) {
			if fmt.Fprint(screen, s.prompt(screen)); !lines.Scan() {
				return lines.Err()
			}
		}
		return nil
	}
	history, err := openHistory(historyPath)
	if err != nil {
		s.complain("the history will not be kept: %v", err)
	}
	editor := s.newEditor(ctx, in, screen, history)
	for !s.ended {
		if width, height, err := term.GetSize(int(screen.(*os.File).Fd())); err == nil && width > 0 {
			_ = editor.SetSize(width, height) // with no line begun, it writes nothing
		}
		editor.SetPrompt(s.prompt(screen))
		cooked, err := term.MakeRaw(int(in.Fd()))
		if err != nil {
			return err
		}
		line, readErr := editor.ReadLine()
		switch err = term.Restore(int(in.Fd()), cooked); {
		case errors.Is(readErr, io.EOF):
			fmt.Fprintln(screen)
			return err
		case readErr != nil || err != nil:
			return errors.Join(readErr, err)
		case utf8.RuneCountInString(line) >= longestTypedLine:
			s.complain("a typed line must be under %d characters, so this one was not run; --file takes more", longestTypedLine)
		default:
			s.run(ctx, line)
		}
	}
	return nil
}

func (s *shell) prompt(screen io.Writer) string {
	return paint(screen, cyan, strings.TrimSuffix("gridform/"+plain(s.cache), "/")+">") + " "
}

func (s *shell) newEditor(ctx context.Context, keys io.Reader, screen io.Writer, history term.History) *term.Terminal {
	editor := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{keyboard{keys}, screen}, "")
	editor.History = history
	editor.AutoCompleteCallback = func(line string, at int, key rune) (string, int, bool) {
		if key != '\t' {
			return "", 0, key == dropLine
		}
		head, choices := s.complete(ctx, line[:at])
		if len(choices) > mostListed {
			choices = append(choices[:mostListed], fmt.Sprintf("and %d more", len(choices)-mostListed))
		}
		if len(choices) > 0 {
			fmt.Fprintln(editor, strings.Join(choices, "  "))
		}
		return head + line[at:], len(head), true
	}
	return editor
}

type keyboard struct{ io.Reader }

func (k keyboard) Read(p []byte) (int, error) {
	n, err := k.Reader.Read(p)
	for i := range n {
		if p[i] == ctrlC {
			p[i] = dropLine
		}
	}
	return n, err
}

// complete extends the last word of a line as far as it is certain. If that is no further, it returns the choices.
func (s *shell) complete(ctx context.Context, line string) (extended string, choices []string) {
	w := splitWords(line)
	if w.commented {
		return line, nil
	} else if w.last < 0 {
		w.list, w.last = append(w.list, ""), len(line)
	}
	typed := w.list[len(w.list)-1]
	if choices = s.choices(ctx, w.list); len(choices) == 0 {
		return line, nil
	}
	common := choices[0]
	for _, choice := range choices {
		for !strings.HasPrefix(choice, common) {
			_, size := utf8.DecodeLastRuneInString(common)
			common = common[:len(common)-size]
		}
	}
	switch {
	case len(choices) == 1 && !strings.HasSuffix(common, string(filepath.Separator)):
		return line[:w.last] + quoteWord(common) + " ", nil
	case len(common) > len(typed):
		return line[:w.last] + quoteWord(common), nil
	}
	return line, choices
}

// choices asks the commands as the scripts of gridform completion do, so both offer the same.
func (s *shell) choices(ctx context.Context, args []string) []string {
	if len(args) > 1 && args[0] == "gridform" {
		args = args[1:]
	}
	var reply strings.Builder
	root := s.commands()
	root.SetOut(&reply)
	root.SetErr(io.Discard)
	if _, _, err := root.Find(args[:len(args)-1]); err != nil { // cobra would say so on the raw terminal
		return nil
	}
	execute(ctx, root, slices.Concat([]string{cobra.ShellCompNoDescRequestCmd}, args))
	lines := strings.Split(strings.TrimSuffix(reply.String(), "\n"), "\n")
	choices, directive, typed, flag := lines[:len(lines)-1], lines[len(lines)-1], args[len(args)-1], ""
	if name, value, ok := strings.Cut(typed, "="); ok && strings.HasPrefix(name, "-") {
		typed, flag = value, name+"="
	}
	if len(choices) == 0 && directive == fmt.Sprintf(":%d", cobra.ShellCompDirectiveDefault) {
		choices = filesBeside(typed)
	}
	choices = slices.DeleteFunc(choices, func(choice string) bool { return !strings.HasPrefix(choice, typed) || plain(choice) != choice })
	for i := range choices {
		choices[i] = flag + choices[i]
	}
	return choices
}

// filesBeside lists the directory of a path that is half typed.
func filesBeside(typed string) (paths []string) {
	dir, _ := filepath.Split(typed)
	files, _ := os.ReadDir(dir + ".") // what cannot be read offers nothing
	for _, file := range files {
		path := dir + file.Name()
		if file.IsDir() {
			path += string(filepath.Separator)
		}
		paths = append(paths, path)
	}
	return paths
}
