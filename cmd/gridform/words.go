package main

import "strings"

// words is a line of the shell, parted as a POSIX shell would part it, with nothing expanded.
type words struct {
	list []string
	// last is where in the line the last word starts, if that reaches the line's end. Otherwise it is -1.
	last int
	// open is set if the line ends inside quotes, or with a backslash that escapes nothing.
	open bool
	// commented is set if the line ends in a comment.
	commented bool
}

func splitWords(line string) words {
	w := words{last: -1}
	var word strings.Builder
	var quote byte
	for i := 0; i < len(line); i++ {
		c := line[i]
		blank := quote == 0 && (c == ' ' || c == '\t')
		if w.last < 0 && !blank {
			if w.commented = c == '#'; w.commented {
				return w
			}
			w.last = i
		}
		switch {
		case blank && w.last >= 0:
			w.list, w.last = append(w.list, word.String()), -1
			word.Reset()
		case blank:
		case quote != 0 && c == quote:
			quote = 0
		case quote == 0 && (c == '\'' || c == '"'):
			quote = c
		case c != '\\' || quote == '\'':
			word.WriteByte(c)
		case i+1 == len(line):
			w.open = true
		case quote == 0 || strings.IndexByte("\"\\$`", line[i+1]) >= 0:
			i++
			word.WriteByte(line[i])
		default:
			word.WriteByte(c)
		}
	}
	if w.open = w.open || quote != 0; w.last >= 0 {
		w.list = append(w.list, word.String())
	}
	return w
}

// quoteWord returns what splitWords, and a POSIX shell, read as the word.
func quoteWord(word string) string {
	if word != "" && !strings.ContainsAny(word, " \t\n'\"\\#$`&|;<>()*?[]{}~!") {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
