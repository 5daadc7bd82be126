package realm

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"net"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/security/testca"
)

const twoFiles = `<properties-realm name="a"/><properties-realm name="b"><user-properties path="bu"/><group-properties path="bg"/></properties-realm>`

func withTwoFiles(t *testing.T) *rig {
	return newRig(t).save(UsersFile, "ann=1\nboth=a").save(GroupsFile, "ann=own").save("bu", "bob=2\nboth=b").save("bg", "ann=extra\nANN=upper")
}

func (r *rig) trusting(certificates ...*x509.Certificate) *rig {
	trust := &security.Trust{Certificates: certificates, Pool: x509.NewCertPool()}
	for _, c := range certificates {
		trust.Pool.AddCert(c)
	}
	r.trust.Store(trust)
	return r
}

func (r *rig) show(c *x509.Certificate) (security.User, error) {
	return r.Certificate(r.t.Context(), []*x509.Certificate{c})
}

func TestWhichSourceIsAsked(t *testing.T) {
	r := withTwoFiles(t)
	const upper = `<name-rewriter><case-principal-transformer/></name-rewriter></aggregate-realm>`
	for _, c := range []struct{ attributes, more, want string }{
		{"", "", "ann[own] - both[] -"},
		{`default-realm="b"`, "", "- bob[] - both[]"},
		{"", "<distributed-realm/>", "ann[own] bob[] both[] -"},
		{"", `<distributed-realm realms="b a"/>`, "ann[own] bob[] - both[]"},
		{`default-realm="x"`, `<distributed-realm name="x" realms="b"/><distributed-realm/>`, "- bob[] - both[]"},
		{"", `<aggregate-realm authentication-realm="a"/>`, "ann[extra own] - both[] -"},
		{"", `<aggregate-realm authentication-realm="a" authorization-realms="b"/>`, "ann[extra] - both[] -"},
		{`default-realm="x"`, `<aggregate-realm name="x" authentication-realm="a" authorization-realms="b">` + upper + `<distributed-realm/>`, "ann[upper] - both[] -"},
		{"", `<distributed-realm realms="b a"/><aggregate-realm authentication-realm="a" authorization-realms="distributed"/>`, "ann[extra] - both[] -"},
	} {
		r.check(r.try(c.attributes, twoFiles+c.more))
		var got []string
		for _, login := range [][2]string{{"ann", "1"}, {"bob", "2"}, {"both", "a"}, {"both", "b"}} {
			got = append(got, strings.Replace(outcome(r.Password(t.Context(), login[0], login[1])), no, "-", 1))
		}
		r.expect(c.more+strings.Join(got, " "), c.more+c.want)
	}
	s, err := r.Secrets(t.Context(), "ann")
	r.check(err)
	r.expect(outcome(s.User(), nil), "ann[extra]")
}

func TestInvalidRealms(t *testing.T) {
	const mapping = `<identity-mapping search-dn="o=x" rdn-identifier="uid"/></ldap-realm>`
	const token = `<token-realm auth-server-url="x" client-id="c">`
	for content, want := range map[string]string{
		`<local-realm/>`:                                                       "local-realm \"local\": this kind of source is not supported",
		`<distributed-realm/>`:                                                 "no source of users",
		`<properties-realm/><properties-realm/>`:                               "two sources are named",
		twoFiles + `<distributed-realm realms="a c"/>`:                         `no source named "c"`,
		`<truststore-realm/>`:                                                  "needs a truststore",
		`<ldap-realm url="ldap://127.0.0.1"/>`:                                 "needs an identity-mapping",
		`<ldap-realm url="ldapi:///">` + mapping:                               "url must be",
		`<ldap-realm url="ldap://127.0.0.1" principal="cn=x">` + mapping:       "both principal and its credential",
		`<ldap-realm url="ldap://127.0.0.1" client-ssl-context="x">` + mapping: "client-ssl-context: no such realm",
		`<ldap-realm url="ldap://127.0.0.1"><identity-mapping search-dn="o=x" rdn-identifier="uid" filter-name="(uid=a)"/></ldap-realm>`: "has no {0}",
		token + `</token-realm>`:                         "needs jwt or",
		token + `<jwt/></token-realm>`:                   "auth-server-url must be",
		token + `<jwt public-key="AAAA"/></token-realm>`: "public-key must be",
	} {
		if err := newRig(t).try("", content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %s", content, err, want)
		}
	}
	r := newRig(t)
	r.expect(fmt.Sprint(r.try(`default-realm="x"`, "")), `security-realm "default": default-realm is "x", and no source has that name`)
	r.expect(fmt.Sprint(r.open("", "").Takes()), "0")
}

func TestRewriters(t *testing.T) {
	r := newRig(t).save(UsersFile, "Cn\\=A\\\\,b,O\\=c=pw")
	for rewriter, want := range map[string]string{
		`case-principal-transformer uppercase="false"`:                               `cn=a\,b,o=c`,
		`common-name-principal-transformer`:                                          `A,b`,
		`regex-principal-transformer pattern="=(.)" replacement="$1x\$$10"`:          `CnAx$A0\,b,O=c`,
		`regex-principal-transformer pattern="=" replacement="-" replace-all="true"`: `Cn-A\,b,O-c`,
		`regex-principal-transformer pattern="z" replacement="-"`:                    `Cn=A\,b,O=c`,
	} {
		r.save(GroupsFile, escape(want, " ")+"=found")
		r.check(r.try("", `<properties-realm/><aggregate-realm authentication-realm="properties"><name-rewriter><`+rewriter+`/></name-rewriter></aggregate-realm>`))
		r.login(`Cn=A\,b,O=c`, "pw", `Cn=A\,b,O=c[found]`)
	}
}

func TestTrustStore(t *testing.T) {
	ca := testca.New(t, "ca")
	r := newRig(t)
	ann := ca.Issue("ann", func(c *x509.Certificate) {
		c.Subject.Organization, c.NotAfter = []string{"Acme"}, r.now().Add(time.Hour)
	}).Leaf
	bob := ca.Issue("bob").Leaf
	r.trusting(ca.Leaf, ann, bob).open("", `<properties-realm/><truststore-realm name="t"/>
		<aggregate-realm authentication-realm="t"><name-rewriter><common-name-principal-transformer/></name-rewriter></aggregate-realm>`)
	r.expect(fmt.Sprint(r.Takes()), fmt.Sprint(security.ByCertificate))
	r.expect(outcome(r.show(ca.Issue("bob").Leaf)), no+": the certificate is not itself in the trust store")
	asAnn, err := r.show(ann)
	r.expect(outcome(asAnn, err), "CN=ann,O=Acme[]")
	asBob, err := r.show(bob)
	r.expect(outcome(asBob, err), "CN=bob[]")
	r.steady(asAnn)

	r.trusting(ca.Leaf, ann).save(GroupsFile, "ann=admin")
	r.await("groups", func() bool { return outcome(asAnn, nil) == "CN=ann,O=Acme[admin]" })
	r.expect(outcome(asBob, nil), "gone")
	r.expect(outcome(r.show(bob)), no+": the certificate is not itself in the trust store")
	r.wait(2 * time.Hour)
	r.expect(outcome(asAnn, nil), "gone")

	r.check(r.try("", "<properties-realm/><truststore-realm/>"))
	r.expect(fmt.Sprint(r.Takes()), fmt.Sprint(security.ByPassword|security.BySecret|security.ByCertificate))
}

func TestEvidenceDecoders(t *testing.T) {
	ca, r := testca.New(t, "ca"), newRig(t)
	common := ca.Issue("ann", func(c *x509.Certificate) {
		c.EmailAddresses, c.DNSNames, c.IPAddresses = []string{"ann@a.test"}, []string{"a.test", "b.test"}, []net.IP{net.IPv4(127, 0, 0, 9)}
		c.URIs = []*url.URL{{Scheme: "spiffe", Host: "a.test", Path: "/ann"}}
	}).Leaf
	names, err := asn1.Marshal([]asn1.RawValue{{Class: 2, Tag: 4, IsCompound: true, Bytes: ca.Leaf.RawSubject}, {Class: 2, Tag: 8, Bytes: []byte{42, 3}}})
	r.check(err)
	rare := ca.Issue("ann", func(c *x509.Certificate) {
		c.ExtraExtensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 5, 29, 17}, Value: names}}
	}).Leaf
	r.trusting(common, rare)
	const alt = "x509-subject-alt-name-evidence-decoder alt-name-type="
	for _, c := range []struct {
		decoder string
		shown   *x509.Certificate
		want    string
	}{
		{"x500-subject-evidence-decoder", common, "CN=ann[]"},
		{alt + `"rfc822Name"`, common, "ann@a.test[]"},
		{alt + `"dNSName" segment="1"`, common, "b.test[]"},
		{alt + `"dNSName" segment="2"`, common, no + ": the certificate has no name of the kind that the realm reads"},
		{alt + `"ipAddress"`, common, "127.0.0.9[]"},
		{alt + `"uniformResourceIdentifier"`, common, "spiffe://a.test/ann[]"},
		{alt + `"directoryName"`, rare, "CN=ca[]"},
		{alt + `"registeredID"`, rare, "1.2.3[]"},
	} {
		r.check(r.try("", "<evidence-decoder><"+c.decoder+"/></evidence-decoder><truststore-realm/>"))
		r.expect(outcome(r.show(c.shown)), c.want)
	}
}
