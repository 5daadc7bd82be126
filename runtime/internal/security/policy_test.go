package security

import (
	"bytes"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/alloctest"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

type user struct{ id *Identity }

func (u *user) Identity() *Identity { return u.id }

type anyLogin struct{ SASL }

func clientOf(name string, groups ...string) *Client {
	return &Client{Gate: &Gate{SASL: anyLogin{}}, User: &user{&Identity{Name: name, Groups: groups}}}
}

// configure reads the attributes and content of a container's <authorization>, and of a cache's.
func configure(t *testing.T, container, cache string, access raftmeta.Access) (*Policy, *Rule) {
	t.Helper()
	if cache != "" {
		cache = `<security><authorization ` + cache + `/></security>`
	}
	doc, diags := configparse.Parse("test.xml", []byte(`<cache-container><security><authorization `+container+`</authorization></security>
		<local-cache name="c">`+cache+`</local-cache></cache-container>`), configparse.Options{})
	if err := diags.Err(); err != nil {
		t.Fatal(err)
	}
	caches := configparse.Caches(doc.Root)
	settings := doc.Root.Clone()
	settings.Children[0].Children = []*schema.Node{settings.Children[0].Find("security")}
	config, _ := templates.NewResolver(configparse.Scope{}).Resolve(settings, []templates.Declaration{{Node: caches[0]}})
	return NewPolicy(AuthorizationIn(config.Settings), access), RuleOf(config.Definition("c"))
}

func TestWhoGetsWhichPermissions(t *testing.T) {
	const (
		own      = `<roles><role name="finance" permissions="LISTEN"/><role name="clerk" permissions="ALL_WRITE READ"/></roles>`
		observer = "READ BULK_READ MONITOR"
		entries  = "READ WRITE EXEC LISTEN BULK_READ BULK_WRITE MONITOR"
	)
	rewriter := func(content string) string {
		return `><cluster-role-mapper><name-rewriter>` + content + `</name-rewriter></cluster-role-mapper>`
	}
	access := raftmeta.Access{
		Grants: map[string][]string{"ops": {"observer", "auditor"}, "ada": {"monitor"}, "deployer": {"monitor"}},
		Roles:  map[string]raftmeta.Role{"auditor": {Permissions: []string{"LISTEN"}}, "observer": {Permissions: []string{"ALL"}}},
	}
	for name, tc := range map[string]struct{ container, cache, groups, want string }{
		"no group":                     {">", "", "", ""},
		"a group that is a role":       {">", "", "observer", observer},
		"a group that is none":         {">", "", "sales", ""},
		"grants":                       {">", "", "ops", "READ LISTEN BULK_READ MONITOR"},
		"a grant replaces the name":    {">", "", "deployer", "MONITOR"},
		"a grant to a user":            {`group-only-mapping="false">`, "", "", "MONITOR"},
		"the identity mapper":          {`><identity-role-mapper/>`, "", "ops observer", observer},
		"the common name mapper":       {`><common-name-role-mapper/>` + own, "", "CN=finance,OU=groups cn=clerk,ou=x admin", "READ WRITE LISTEN BULK_WRITE"},
		"an escaped common name":       {`><common-name-role-mapper/>`, "", `OU=x\,CN=admin CN=admin\,x`, ""},
		"own roles replace the usual":  {">" + own, "", "admin finance", "LISTEN"},
		"a rewriter of case":           {rewriter(`<case-principal-transformer uppercase="false"/>`), "", "OBSERVER", observer},
		"a rewriter of common names":   {rewriter(`<common-name-principal-transformer/>`), "", "cn=observer,dc=x", observer},
		"a rewriter by pattern":        {rewriter(`<regex-principal-transformer pattern="team-(obs)" replacement="$1erv"/>`), "", "team-obser", observer},
		"a rewriter of every match":    {rewriter(`<regex-principal-transformer pattern="-" replacement="e" replace-all="true"/>`), "", "obs-rv-r", observer},
		"a rewriter that is faulty":    {rewriter(`<regex-principal-transformer pattern="(" replacement=""/>`), "", "admin", ""},
		"a cache's roles":              {">", `roles="observer"`, "observer application", observer},
		"management outside its roles": {">", `roles="observer"`, "admin", "LIFECYCLE ADMIN CREATE"},
		"roles that are not known":     {">", `roles="${absent}"`, "application", ""},
		"a cache that is open":         {">", `enabled="false"`, "", entries},
	} {
		policy, rule := configure(t, tc.container, tc.cache, access)
		if got := strings.Join(clientOf("ada", strings.Fields(tc.groups)...).Granted(policy, rule).Names(), " "); got != tc.want {
			t.Errorf("%s: got %q, want %q", name, got, tc.want)
		}
	}
}

func TestCheckDeniesByDefault(t *testing.T) {
	on, open := configure(t, ">", `enabled="false"`, raftmeta.Access{})
	off, noAdmin := NewPolicy(nil, raftmeta.Access{}), clientOf("root", "admin")
	noAdmin.Gate.NoAdmin = true
	stranger, removed, unasked := &Client{Gate: &Gate{SASL: anyLogin{}}}, &Client{Gate: &Gate{SASL: anyLogin{}}, User: &user{}}, &Client{Gate: &Gate{}}
	for name, tc := range map[string]struct {
		client *Client
		policy *Policy
		action Action
		want   error
	}{
		"no stated need":              {clientOf("root", "admin"), on, Action{}, ErrDenied},
		"a stranger":                  {stranger, off, Action{Need: Read}, ErrNoLogin},
		"a stranger at an open one":   {stranger, on, Action{Need: Read, Rule: open}, ErrNoLogin},
		"a stranger's ping":           {stranger, on, Action{Need: Anyone}, nil},
		"a user who was removed":      {removed, off, Action{Need: Read}, ErrNoLogin},
		"a login with no roles":       {clientOf("ada"), off, Action{Need: Admin}, nil},
		"roles with no realm":         {unasked, on, Action{Need: Read}, ErrDenied},
		"neither":                     {unasked, off, Action{Need: Admin}, nil},
		"half of a need":              {clientOf("ada", "observer"), on, Action{Need: Read | Write}, ErrDenied},
		"an endpoint's admin=false":   {noAdmin, on, Action{Need: Create}, ErrDenied},
		"entries with admin=false":    {noAdmin, on, Action{Need: Write}, nil},
		"management of an open cache": {clientOf("ada"), on, Action{Need: Admin, Rule: open}, ErrDenied},
	} {
		if err := tc.client.Check(tc.policy, tc.action); !errors.Is(err, tc.want) {
			t.Errorf("%s: got %v, want %v", name, err, tc.want)
		}
	}
}

func TestWhatIsAudited(t *testing.T) {
	for logger, want := range map[string]string{"NullAuditLogger": "Write Create", "LoggingAuditLogger": "Read Write Create"} {
		policy, _ := configure(t, `audit-logger="org.infinispan.security.audit.`+logger+`"><role name="r" permissions="READ CREATE"/>`, "", raftmeta.Access{})
		var log bytes.Buffer
		c := clientOf("ada\nforged", "r")
		c.Gate.Audit.Log = slog.New(slog.NewTextHandler(&log, nil))
		for _, a := range []Action{{Need: Read, Operation: "Read"}, {Need: Write, Operation: "Write"}, {Need: Create, Operation: "Create"}} {
			_ = c.Check(policy, a)
		}
		var got []string
		for line := range strings.Lines(log.String()) {
			_, operation, _ := strings.Cut(line, "operation=")
			got = append(got, strings.Fields(operation)[0])
		}
		if strings.Join(got, " ") != want || strings.Count(log.String(), "outcome=denied") != 1 {
			t.Errorf("with %s, the log is\n%s", logger, &log)
		}
	}
}

func TestACheckAllocatesNothing(t *testing.T) {
	policy, rule := configure(t, ">", `roles="observer"`, raftmeta.Access{})
	c := clientOf("ada", "observer")
	if n := alloctest.PerRun(10, func() { _ = c.Check(policy, Action{Need: Read, Rule: rule}) }); n != 0 {
		t.Errorf("it allocates %v times", n)
	}
}
