package proof

import (
	"cmp"
	"crypto"
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"
)

// script is a server that expects a message to have a text, gives a challenge, and so on in turn.
func script(t *testing.T, lines ...string) Send {
	return func(message string) (challenge string, _ error) {
		if !strings.Contains(message, lines[0]) {
			t.Errorf("the client sent %q, want %q", message, lines[0])
		}
		challenge, lines = lines[1], lines[2:]
		return challenge, nil
	}
}

// The example is that of RFC 5802.
func TestSCRAM(t *testing.T) {
	const nonce, challenge = "fyko+d2lbbFgONRv9qkxdawL", "r=fyko+d2lbbFgONRv9qkxdawL3rfcNHYJY1ZVvWVs7j,s=QSXCR+Q6sek8bf92,i=4096"
	c := Credentials{User: "user", Password: "pencil"}
	for last, want := range map[string]error{"v=rmF9pqV8S7suAoZWja4dJRkFsKQ=": nil, "v=AmF9pqV8S7suAoZWja4dJRkFsKQ=": errImpostor, "": errImpostor} {
		if err := c.scram(crypto.SHA1, nonce, script(t, "n,,n=user,r="+nonce, challenge, ",p=v0X8v3Bz2T0CJGbJQyF0X+HI4Ts=", last)); !errors.Is(err, want) {
			t.Errorf("%q gives %v", last, err)
		}
	}
	for old, edited := range map[string]string{"4096": "1", "=4096": "=999999999", "r=f": "r=g", "s=Q": "s=!"} {
		if c.scram(crypto.SHA1, nonce, script(t, "", strings.Replace(challenge, old, edited, 1))) == nil {
			t.Errorf("a challenge with %s was answered", edited)
		}
	}
}

// The example is that of RFC 2831.
func TestSASLDigest(t *testing.T) {
	const challenge = `realm="elwood.innosoft.com",nonce="OA6MG9tEQGm2hh",qop="auth",algorithm=md5-sess,charset=utf-8`
	c := Credentials{User: "chris", Password: "secret", Service: "imap/elwood.innosoft.com"}
	for last, want := range map[string]error{"rspauth=ea40f60335c427b5527b84dbabcdfffd": nil, "rspauth=0": errImpostor, "": errImpostor} {
		if err := c.digest(crypto.MD5, "OA6MHXh6VqTrRk", script(t, "", challenge, "response=d388dad90d4bbd760a152321f2143af7", last)); !errors.Is(err, want) {
			t.Errorf("%q gives %v", last, err)
		}
	}
}

func TestDirectives(t *testing.T) {
	for text, want := range map[string]string{
		`A = b ,, c="d,\"\\" , e=""`: `map[a:b c:d,"\ e:]`,
		`a=1,A=2`:                    "", `a="b`: "", `a="b\`: "", `a="b"c=d`: "", `a`: "", `=b`: "", `a,b=c`: "",
	} {
		if got, ok := Directives(text); ok != (want != "") || fmt.Sprint(got) != cmp.Or(want, "map[]") {
			t.Errorf("%s gives %v, %v", text, got, ok)
		}
	}
}

func FuzzDirectives(f *testing.F) {
	f.Add(`a=b, c="d,\"\\=2C"`)
	f.Fuzz(func(t *testing.T, text string) {
		d, _ := Directives(text)
		var written []string
		for name, value := range d {
			written = append(written, name+"="+Quote(value))
		}
		if again, ok := Directives(strings.Join(written, ",")); !ok || !maps.Equal(again, d) {
			t.Errorf("%q was read back as %q", d, again)
		}
		if name, ok := UnescapeName(EscapeName(text)); !ok || name != text {
			t.Errorf("the name came back as %q, %v", name, ok)
		}
	})
}

// FuzzChallenges holds that a server cannot pass without the password.
func FuzzChallenges(f *testing.F) {
	f.Add("r=nx,s=AA==,i=1000", "v=AA==")
	f.Add(`nonce="x"`, "rspauth=0")
	f.Fuzz(func(t *testing.T, first, last string) {
		c := Credentials{User: "u", Password: "p"}
		if c.scram(crypto.SHA256, "n", script(t, "", first, "", last)) == nil || c.digest(crypto.MD5, "n", script(t, "", first, "", last)) == nil {
			t.Error("the server was believed")
		}
	})
}
