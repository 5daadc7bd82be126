package keys

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/security/keys/pkcs12"
	"github.com/gridform/gridform/runtime/internal/security/testca"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates/watch"
)

// rig is a directory, whose subdirectory "sub" the property of that name points to.
type rig struct {
	*testing.T
	dir string
	log strings.Builder
}

func newRig(t *testing.T) *rig { return &rig{T: t, dir: t.TempDir()} }

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) wantError(err error, want string) {
	r.Helper()
	if !strings.Contains(fmt.Sprint(err), want) {
		r.Errorf("got %v, want %s", err, want)
	}
}

func (r *rig) put(name string, data []byte) {
	path := filepath.Join(r.dir, name)
	r.check(os.MkdirAll(filepath.Dir(path), 0o700))
	r.check(os.WriteFile(path, data, 0o600))
}

func fixture(t testing.TB, name string) []byte {
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// open declares the stores, and the realm "r" with the content of an <ssl>.
func (r *rig) open(stores, ssl string) (*Set, error) {
	r.Helper()
	settings := evaluate(r, `<infinispan><server><security><credential-stores>`+stores+`</credential-stores><security-realms><security-realm name="r">
		<server-identities><ssl>`+ssl+`</ssl></server-identities></security-realm></security-realms></security></server></infinispan>`)
	return Open(settings.Find("server.security"), security.Env{
		Dir: r.dir, Properties: map[string]string{"sub": filepath.Join(r.dir, "sub")}, Now: time.Now, Log: slog.New(slog.NewTextHandler(&r.log, nil)),
	})
}

func evaluate(r *rig, text string) *schema.Node {
	r.Helper()
	doc, diags := configparse.Parse("test.xml", []byte(text), configparse.Options{})
	r.check(diags.Err())
	root, diags := configparse.Evaluate(doc.Root, configparse.Scope{})
	r.check(diags.Err())
	return root
}

func (r *rig) entries(alias string, c testca.Cert, password string) []pkcs12.Entry {
	key, err := x509.MarshalPKCS8PrivateKey(c.PrivateKey)
	r.check(err)
	return pkcs12.NewKey(alias, key, c.Certificate.Certificate, password)
}

func served(s *Set) (names string) {
	for _, c := range s.Server("r").Certificates {
		names += fmt.Sprintf("%s/%d ", c.Leaf.Subject.CommonName, len(c.Certificate))
	}
	return strings.TrimSpace(names)
}

func reference(store, alias string) *schema.Node {
	n := &schema.Node{Name: "user"}
	n.Children = []*schema.Node{{Name: "credential-reference", Attrs: []schema.Attr{{Name: "store", Value: store}, {Name: "alias", Value: alias}}}}
	return n
}

const plainStore = `<credential-store name="s" path="s.pfx"><clear-text-credential clear-text="changeme"/></credential-store>`

func TestKeystoreSettings(t *testing.T) {
	r, ca := newRig(t), testca.New(t, "ca")
	one, two := ca.Intermediate("issuer").Issue("one"), ca.Issue("two")
	r.put("sub/both.p12", pkcs12.Encode(append(r.entries("One", one, "s3crét"), r.entries("two", two, "s3crét")...), "s3crét"))
	r.put("apart.p12", pkcs12.Encode(append(r.entries("one", one, "own"), r.entries("two", two, "outer")...), "outer"))
	r.put("shuffled.pem", slices.Concat([]byte("a comment\n"), two.CertPEM(), one.CertPEM(), one.KeyPEM()))
	r.put("legacy.p12", fixture(t, "legacy.p12"))
	r.put("s.pfx", fixture(t, "credentials.pfx"))
	const both = `path="both.p12" relative-to="sub"`
	for keystore, want := range map[string]string{
		both + ` password="s3crét">`:                                        "one/2 two/1",
		both + ` password="s3crét" alias="oNE">`:                            "one/2",
		both + `><credential-reference store="s" alias="dbPassword"/>`:      "one/2 two/1",
		`path="apart.p12" password="outer" alias="one" key-password="own">`: "one/2",
		`path="apart.p12" password="outer" alias="two">`:                    "two/1",
		`path="shuffled.pem">`:                                              "one/2",
		`path="legacy.p12" password="changeme" alias="1">`:                  "legacy/1",
	} {
		s, err := r.open(plainStore, `<keystore `+keystore+`</keystore>`)
		if r.check(err); served(s) != want {
			t.Errorf("%s serves %s, want %s", keystore, served(s), want)
		}
	}
	for _, truststore := range []string{` password="s3crét">`, `><credential-reference store="s" alias="dbpassword"/>`} {
		s, err := r.open(plainStore, `<truststore `+both+truststore+`</truststore>`)
		if r.check(err); !slices.EqualFunc(s.Trust("r").Certificates, []*x509.Certificate{one.Leaf, two.Leaf}, (*x509.Certificate).Equal) {
			t.Errorf("it trusts %d certificates, and must not the issuer of a key's", len(s.Trust("r").Certificates))
		}
	}

	r.put("old.jks", []byte("\xFE\xED\xFE\xED\x00\x00\x00\x02"))
	r.put("ca.pem", ca.CertPEM())
	r.put("key.pem", one.KeyPEM())
	r.put("mixed.pem", append(one.KeyPEM(), two.CertPEM()...))
	r.put("cut.pem", one.PEM()[:len(one.PEM())-40])
	r.put("empty", nil)
	r.put("junk", []byte("junk"))
	for ssl, want := range map[string]string{
		`<keystore ` + both + ` password="hunter2"/>`:                      "password is wrong",
		`<keystore ` + both + ` password="s3crét" alias="three"/>`:         `no key has the alias "three"; it has "One", "two"`,
		`<keystore path="apart.p12" password="outer"/>`:                    "password is wrong",
		`<keystore path="old.jks"/>`:                                       "keytool -importkeystore -srckeystore OLD -srcstoretype JKS",
		`<keystore path="ca.pem"/>`:                                        "no private key",
		`<keystore path="mixed.pem"/>`:                                     "no certificate for that key",
		`<keystore path="cut.pem"/>`:                                       "cut short",
		`<keystore path="missing"/>`:                                       "missing",
		`<keystore type="PKCS11"/>`:                                        "has no path",
		`<truststore path="key.pem"/>`:                                     "no certificate",
		`<truststore path="empty"/>`:                                       "empty",
		`<truststore path="junk"/>`:                                        "not PKCS#12",
		`<engine enabled-protocols="TLSv1.1"/>`:                            "nothing older",
		`<engine enabled-protocols="TLS13"/>`:                              `"TLS13"`,
		`<engine enabled-ciphersuites="DEFAULT:@SECLEVEL=3"/>`:             "cannot apply",
		`<engine enabled-protocols="TLSv1.2" enabled-ciphersuites="RC4"/>`: "has none that gridform has",
	} {
		_, err := r.open("", ssl)
		if r.wantError(err, want); strings.Contains(fmt.Sprint(err), "hunter2") {
			t.Errorf("the error has the password: %v", err)
		}
	}
}

func TestSuiteFilters(t *testing.T) {
	for filter, want := range map[string]string{
		"DEFAULT":                           "[c009 c00a c013 c014 c02b c02c c02f c030 cca8 cca9]",
		"HIGH:!aNULL:!SHA1:!aRSA:@STRENGTH": "[c02b c02c cca9]",
		"!AES128:ECDHE+AESGCM:+CHACHA20":    "[c02c c030]",
		"CHACHA20:-aRSA:AESGCM+AES256+aRSA": "[c030 cca9]",
		"ECDHE-RSA-AES128-GCM-SHA256,TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA DHE-RSA-AES256-SHA": "[c009 c02f]",
	} {
		if got, err := selectSuites(filter, slog.New(slog.DiscardHandler)); fmt.Sprintf("%x", got) != want {
			t.Errorf("%s: %x and %v, want %s", filter, got, err, want)
		}
	}
}

func TestSelfSignedCertificateIsMadeOnce(t *testing.T) {
	for settings, host := range map[string]string{`path="sub/k.p12" password="p" key-password="k" alias="a"`: "shop.test", `path="sub/k.pem"`: "127.0.0.1"} {
		r := newRig(t)
		var leaves []*x509.Certificate
		for range 2 {
			s, err := r.open("", `<keystore `+settings+` generate-self-signed-certificate-host="`+host+`"/>`)
			r.check(err)
			leaves = append(leaves, s.Server("r").Certificates[0].Leaf)
		}
		r.check(leaves[0].VerifyHostname(host))
		files, err := os.ReadDir(filepath.Join(r.dir, "sub"))
		r.check(err)
		if info, _ := files[0].Info(); len(files) != 1 || info.Mode() != 0o600 || !leaves[0].Equal(leaves[1]) {
			t.Errorf("%s: files %v of mode %v, or a second certificate", settings, files, info.Mode())
		}
	}
}

// credentials.pfx was written by the library that Infinispan's CLI uses, and so were the masks.
func TestCredentialStores(t *testing.T) {
	r := newRig(t)
	r.put("sub/s.pfx", fixture(t, "credentials.pfx"))
	r.put("the password", []byte("changeme\r\nmore\n"))
	r.check(Credentials{filepath.Join(r.dir, "s.pfx"), "changeme"}.Add("Inner", "changeme"))
	open := func(credential string) (*Set, error) {
		return r.open(plainStore+`<credential-store name="t" path="s.pfx" relative-to="sub">`+credential+`</credential-store>`, "")
	}
	for _, credential := range []string{
		`<clear-text-credential clear-text="changeme"/>`, `<masked-credential masked="2Xz6whj4kU8KBf3aMy.ROY;pepper99;100"/>`,
		`<command-credential command="cat ` + r.dir + `/the\ password"/>`, `<credential-reference store="s" alias="inner"/>`, `<credential-reference/>`,
	} {
		s, err := open(credential)
		r.check(err)
		for alias, want := range map[string]string{"DBPassword": "s3crét", "a/b": "other"} {
			if got, err := s.Secret(reference("t", alias), "password"); got != want {
				t.Errorf("%s: %s is %q, %v", credential, alias, got, err)
			}
		}
		_, err = s.Secret(reference("t", ""), "password")
		r.wantError(err, `["a/b" "dbpassword"]`)
	}
	for credential, want := range map[string]string{
		`<command-credential command="echo $(echo changeme)"/>`: "password is wrong", // there is no shell
		`<command-credential command="false hunter2"/>`:         `the command "false": exit status 1`,
		`<command-credential command="true"/>`:                  "first line is empty",
		`<masked-credential masked="hunter2"/>`:                 "VALUE;SALT;ITERATIONS",
		`<credential-reference store="t" alias="x"/>`:           "declared before it",
	} {
		_, err := open(credential)
		r.wantError(err, want)
	}
	for masked, want := range map[string]string{"00ega3WPIA2": "p11", "ega3WPIA2": "p11", "1LTKaXszogbp3Ml7F4CNk7bj.kG.YSAMhuSuswsXBlL": "pässword of some length!"} {
		if got, err := unmask(masked + ";pepper99;100"); got != want {
			t.Errorf("%s is %q, %v", masked, got, err)
		}
	}
}

func TestEditingACredentialStore(t *testing.T) {
	r := newRig(t)
	r.put("s.pfx", fixture(t, "credentials.pfx"))
	c := Credentials{filepath.Join(r.dir, "s.pfx"), "changeme"}
	r.check(c.Add("new", "first"))
	r.check(c.Add("NEW", "second"))
	r.check(c.Remove("a/b"))
	r.wantError(c.Remove("a/b"), "has no alias")
	r.wantError(Credentials{c.Path, "wrong"}.Add("x", "y"), "password is wrong")
	s, err := r.open(plainStore, "")
	r.check(err)
	if aliases, _ := c.Aliases(); fmt.Sprint(aliases, *s.stores["s"].content.Load()) != "[dbpassword new] map[dbpassword:s3crét new:second]" {
		t.Errorf("it has %v, which are %v", aliases, *s.stores["s"].content.Load())
	}
}

func TestEditsOfAStoreAtOnceAreAllKept(t *testing.T) {
	r := newRig(t)
	c := Credentials{filepath.Join(r.dir, "new", "s.pfx"), "changeme"}
	var edits sync.WaitGroup
	for i := range 4 {
		edits.Go(func() {
			if err := c.Add(fmt.Sprint(i), "secret"); err != nil {
				t.Error(err)
			}
		})
	}
	edits.Wait()
	if aliases, err := c.Aliases(); fmt.Sprint(aliases) != "[0 1 2 3]" {
		t.Errorf("it has %v, %v", aliases, err)
	}
}

func TestAKeystoreWaitsForItsNewPassword(t *testing.T) {
	r, ca := newRig(t), testca.New(t, "ca")
	store := Credentials{filepath.Join(r.dir, "s.pfx"), "changeme"}
	r.check(store.Add("k", "old"))
	r.put("k.p12", pkcs12.Encode(r.entries("k", ca.Issue("old"), "old"), "old"))
	r.put("ca.pem", ca.CertPEM())
	s, err := r.open(plainStore, `<keystore path="k.p12"><credential-reference alias="k"/></keystore><truststore path="ca.pem"/>`)
	r.check(err)
	trust := s.Trust("r")
	r.put("k.p12", pkcs12.Encode(r.entries("k", ca.Issue("new"), "new"), "new"))
	if s.reload(watch.NewSnapshot()); served(s) != "old/1" || !strings.Contains(r.log.String(), "stays in force") {
		t.Errorf("it serves %s, and logged %s", served(s), &r.log)
	}
	r.check(store.Add("k", "new"))
	if s.reload(watch.NewSnapshot()); served(s) != "new/1" || s.Trust("r") != trust {
		t.Errorf("it serves %s, or the trust store was replaced though it is the same", served(s))
	}
}

func FuzzFiles(f *testing.F) {
	f.Add(fixture(f, "legacy.p12"))
	f.Add(fixture(f, "credentials.pfx"))
	f.Add(testca.New(f, "ca").Issue("leaf").PEM())
	f.Add([]byte("00ega3WPIA2;pepper99;100"))
	f.Add([]byte("ECDHE+AESGCM:!aRSA"))
	// With no MAC, a mutation reaches what is inside.
	signed := fixture(f, "legacy.p12")
	inner := signed[4 : bytes.LastIndex(signed, []byte("\x30\x21\x30\x09"))-2]
	f.Add(append([]byte{0x30, 0x82, byte(len(inner) >> 8), byte(len(inner))}, inner...))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = unmask(string(data))
		_, _ = selectSuites(string(data), slog.New(slog.DiscardHandler))
		entries, _ := readPKCS12(data, "changeme")
		for _, e := range entries {
			_, _ = e.Open("changeme")
		}
		if c, err := readContents(data, "changeme"); err == nil {
			if chains, err := c.chains("", "changeme"); err == nil && len(chains[0].Certificate) == 0 {
				t.Error("a key has no certificate")
			}
		}
	})
}
