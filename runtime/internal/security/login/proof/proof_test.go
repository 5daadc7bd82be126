package proof

import (
	"crypto"
	"errors"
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
	var got Directives
	want := Directives{Realm: "b", Nonce: `d,"\`, HasAuthzID: true}
	if ok := got.Parse(`REALM = b ,, other=1, nonce="d,\"\\" , authzid=""`); !ok || got != want {
		t.Errorf("it gives %+v, %v", got, ok)
	}
	for _, text := range []string{`nc=1,NC=2`, `a="b`, `a="b\`, `a="b"c=d`, `a`, `=b`, `a,b=c`, `a b=c`, strings.Repeat("a=b,", maxDirectives+1)} {
		if new(Directives).Parse(text) {
			t.Errorf("%s was taken", text)
		}
	}
}

// The example is that of RFC 7616.
func TestHTTPDigest(t *testing.T) {
	d := &Directives{Nonce: "7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v", NC: "00000001", CNonce: "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ"}
	for h, want := range map[crypto.Hash]string{
		crypto.MD5: "8ca523f5e9506fed4657c9700eebdbec", crypto.SHA256: "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1",
	} {
		if got := AppendDigestSum(nil, h, Sum(h, "Mufasa", "http-auth@example.org", "Circle of Life"), d, "GET", "/dir/index.html"); string(got) != want {
			t.Errorf("%v gives %s", h, got)
		}
	}
}

func FuzzDirectives(f *testing.F) {
	f.Add(`nc=b, realm="d,\"\\=2C"`)
	f.Fuzz(func(t *testing.T, text string) {
		var d, again Directives
		d.Parse(text)
		if want := (Directives{Realm: d.Realm, Nonce: text}); !again.Parse("realm="+Quote(d.Realm)+",nonce="+Quote(text)) || again != want {
			t.Errorf("%+v was read back as %+v", want, again)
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
