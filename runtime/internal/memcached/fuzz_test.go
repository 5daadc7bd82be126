package memcached

import (
	"strings"
	"testing"
)

// fuzz checks that any input is survived, and answered in whole messages.
func fuzz(f *testing.F, scripts [][2]string, first string, whole func(answer []byte) bool) {
	for _, script := range scripts {
		f.Add(script[0], uint16(len(script[0])/2))
	}
	r := serve(f, plain)
	f.Fuzz(func(t *testing.T, input string, cut uint16) {
		check(t, r.flush(t.Context(), 0))
		at := int(cut) % (len(input) + 1)
		if answer := r.talk(first, input[:at], input[at:]).Bytes(); !whole(answer) {
			t.Errorf("the answer is %q", answer)
		}
	})
}

func FuzzText(f *testing.F) {
	scripts := textScripts()
	for i := range scripts {
		scripts[i][0] = lines(scripts[i][0])
	}
	fuzz(f, scripts, "verbosity 0\r\n", func(answer []byte) bool {
		for rest := string(answer); rest != ""; {
			line, after, ended := strings.Cut(rest, "\r\n")
			if rest = after; !ended || strings.Contains(line, "\n") {
				return false
			}
			if words := split(make([][]byte, 0, 4), []byte(line)); len(words) == 4 && string(words[0]) == "VALUE" {
				size, ok := parseUint(words[3], 30)
				if !ok || len(rest) < int(size)+2 || rest[size:size+2] != "\r\n" {
					return false
				}
				rest = rest[size+2:]
			}
		}
		return len(answer) > 0
	})
}

func FuzzBinary(f *testing.F) {
	fuzz(f, binaryScripts(), request(0x0a, 0, "", "", ""), func(answer []byte) bool {
		for len(answer) >= headerSize && answer[0] == responseMagic {
			size := headerSize + int(answer[9])<<16 + int(answer[10])<<8 + int(answer[11])
			if size >= len(answer) {
				return size == len(answer)
			}
			answer = answer[size:]
		}
		return false
	})
}
