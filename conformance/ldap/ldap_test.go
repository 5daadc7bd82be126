//go:build conformance && unix

package ldap

import (
	"errors"
	"os/exec"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/gridform/gridform/runtime/client"
)

const (
	no, down = "401", "503"
	byMember = `<attribute-mapping><attribute from="cn" to="Roles" filter="(member={1})" filter-dn="ou=groups,o=t"/></attribute-mapping>`
	mapper   = `<user-password-mapper from="userPassword"/>`
)

func TestFindingAUser(t *testing.T) {
	d := startDirectory(t)
	d.serve("", d.realm(`name="l"`, people(`search-time-limit="7s"`, ""))).expect(
		"ann", "pw", "ann[]", " ANN", "pw", "ann[]", "uid=Ann,ou=people,o=t", "pw", "ann[]", "odd, (*)", "pw", "odd, (*)[]", "twin", "pw", "twin[]",
		"ann", "wrong", no, "ann", "", no, "eve", "pw", no, "a*", "pw", no, "ann)(uid=ann", "pw", no,
		"cy", "pw", no, "uid=twin,ou=far,ou=people,o=t", "pw", no, "cn=reader,o=t", "reads", no,
	).stop()
	if d.logged(" 2 7 0") == 0 {
		t.Error("no search had the time limit")
	}
	d.serve("", d.realm("", people(`search-recursive="true"`, ""))).expect("twin", "pw", no, "uid=twin,ou=far,ou=people,o=t", "pw", "twin[]").stop()
	d.serve("", d.realm(`referral-mode="throw"`, people(`search-recursive="true"`, ""))).expect("ann", "pw", down).stop()
	d.serve("", d.realm("", people(`filter-name="mail={0}"`, ""))).expect("ann@t.test", "pw", "ann[]", "ann", "pw", no).stop()
	d.serve("", d.realm("", `<name-rewriter><regex-principal-transformer pattern="-" replacement="" replace-all="true"/></name-rewriter>`+people("", ""))).
		expect("a-n-n", "pw", "ann[]")
}

func TestCheckingAPassword(t *testing.T) {
	d := startDirectory(t)
	// Only gridform can check cy's, as this slapd lacks the module for SHA-2.
	s := d.serve("", d.realm("", people(`search-recursive="true"`, mapper))).
		expect("ann", "pw", "ann[]", "bob", "pw", "bob[]", "cy", "pw", "cy[]", "ann", "x", no, "bob", "x", no, "locked", "{CRYPT}!", no)
	for login, want := range map[string]bool{"bob:pw": true, "bob:x": false, "ann:pw": false} {
		output, err := exec.CommandContext(t.Context(), "curl", "-sSf", "--noproxy", "*", "--digest", "-u", login, "http://"+s.REST.String()+"/rest/v2/security/user/acl").CombinedOutput()
		if (err == nil) != want {
			t.Errorf("Digest as %s: %v %s", login, err, output)
		}
	}
	s.stop()
	if d.logged(`BIND dn="uid=`) > 0 {
		t.Error("a password went to the directory")
	}
	d.serve("", d.realm(`direct-verification="true"`, people(`search-recursive="true"`, mapper))).expect("ann", "pw", "ann[]", "cy", "pw", no).stop()
	d.serve("", d.realm("", people(`search-recursive="true"`, `<user-password-mapper from="userPassword" verifiable="false"/>`))).expect("ann", "pw", "ann[]", "cy", "pw", no)
}

func TestFindingGroups(t *testing.T) {
	d := startDirectory(t)
	d.serve("", d.realm(`page-size="2"`, people("", byMember))).expect("ann", "pw", "ann[dev hidden ops]", "odd, (*)", "pw", "odd, (*)[dev]", "bob", "pw", "bob[]").stop()
	d.serve("", d.realm(`page-size="0"`, people("", byMember))).expect("ann", "pw", down).stop()
	const near = `attribute to="Roles" filter-dn="ou=groups,o=t" search-recursive="false" `
	for _, c := range [][2]string{
		{near + `filter="(member={1})" extract-rdn="cn" role-recursion="1"`, "dev ops staff"},
		{near + `filter="(member={1})" from="cn" role-recursion="99"`, "all dev ops staff"},
		{near + `filter="(|(description={0})(&amp;(cn=dev)(member={1})))" from="cn" role-recursion="1" role-recursion-name="ou"`, "dev ops staff"},
		{`attribute from="seeAlso" to="Roles" extract-rdn="cn"/><attribute from="mail" to="Mail"`, "dev missing"},
		{`attribute-reference reference="seeAlso" from="cn" to="Roles" role-recursion="1"`, "dev staff"},
		{`attribute-reference reference="seeAlso" extract-rdn="ou" to="Roles"`, "groups"},
	} {
		d.serve("", d.realm(`page-size="2"`, people("", "<attribute-mapping><"+c[0]+"/></attribute-mapping>"))).expect("ann", "pw", "ann["+c[1]+"]").stop()
	}
	d.serve("", d.realm(`name="logins"`, people("", ""))+d.realm(`name="groups" page-size="2"`, people("", byMember))+`<aggregate-realm authentication-realm="logins"/>`).
		expect("ann", "pw", "ann[dev hidden ops]")
}

func TestReachingTheDirectory(t *testing.T) {
	d := startDirectory(t)
	const trusting = `" client-ssl-context="tls"`
	for _, c := range [][2]string{
		{`url="ldap://` + d.plain + trusting, "ann[]"},
		{`url="ldap://` + d.closed + ` ldaps://` + d.secure + trusting, "ann[]"},
		{`url="ldaps://` + d.secure + `"`, down},
		{`url="ldaps://` + strings.Replace(d.secure, "127.0.0.1", "localhost", 1) + trusting, down},
		{`credential="hunter2"`, down},
	} {
		s := d.serve("", d.realm(c[0], people("", ""))).expect("ann", "pw", c[1])
		if s.stop(); strings.Contains(s.Log(), "hunter2") {
			t.Error("the credential is in the log")
		}
	}
	if d.logged("STARTTLS") == 0 {
		t.Error("ldap:// with a client-ssl-context stayed in the clear")
	}

	d.run("keytool", "-importpass", "-alias", "reader", "-keystore", "store.pfx", "-storepass", "changeme")
	d.stores = `<credential-stores><credential-store name="s" path="` + d.dir + `/store.pfx">
		<clear-text-credential clear-text="changeme"/></credential-store></credential-stores>`
	d.serve("", d.realm("", `<credential-reference store="s" alias="reader"/>`+people("", ""))).expect("ann", "pw", "ann[]").stop()

	s := d.serve(`cache-max-size="0"`, d.realm(`connection-pooling="true"`, people("", mapper)))
	for range 2 {
		d.stop()
		d.start()
		s.expect("ann", "pw", "ann[]", "bob", "pw", "bob[]", "ann", "pw", "ann[]")
		if binds := d.logged(`BIND dn="cn=reader,o=t" method`); binds != 1 {
			t.Errorf("three logins took %d connections", binds)
		}
	}
}

func TestChangesReachOpenConnections(t *testing.T) {
	d := startDirectory(t)
	s := d.serve(`cache-lifespan="3s"`, d.realm(`page-size="2"`, people("", byMember))).expect("ann", "pw", "ann[dev hidden ops]", "bob", "pw", "bob[]")
	c, err := client.Dial(t.Context(), client.Options{Servers: []string{s.REST.String()}, Username: "twin", Password: "pw", Mechanism: "PLAIN"})
	d.Check(err)
	defer c.Close()
	use := func() error { _, err := c.Cache("c").Size(t.Context()); return err }
	d.Check(use())
	d.edit(func(conn *ldap.Conn) error {
		_, err := conn.PasswordModify(ldap.NewPasswordModifyRequest("uid=bob,ou=people,o=t", "", "new"))
		return errors.Join(err, conn.Del(ldap.NewDelRequest("uid=twin,ou=people,o=t", nil)), conn.Del(ldap.NewDelRequest("cn=ops,ou=groups,o=t", nil)))
	})
	d.Eventually("the new groups", func() bool { return s.login("ann", "pw") == "ann[dev hidden]" })
	d.Eventually("the old password to fail", func() bool { return s.login("bob", "pw") == no })
	s.expect("bob", "new", "bob[]")
	d.Eventually("the removed user to lose access", func() bool { return use() != nil })
}
