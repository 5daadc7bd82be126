//go:build conformance

package judge

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// This file is the list of the ways in which gridform and Infinispan may differ.
// docs/compatibility.md gives the reason for each, under the same name.

// unjudged are the refusals which say that the judge cannot read such a file at all.
var unjudged = []struct {
	name    string
	refusal *regexp.Regexp
}{
	{"other version", regexp.MustCompile(`ISPN000327: .* element '(infinispan' in namespace 'urn:infinispan:config:([56]\.\d|16\.[1-9])|global|default)'`)},
	{"fragment", regexp.MustCompile(`ISPN000327: .* element '(cache-container|cacheContainer|caches|jgroups|expiration|interfaces|socket-bindings|security|endpoints)'`)},
	{"Kubernetes resource", regexp.MustCompile(`YamlConfigurationReader\$Node.addChild.* "this.parent" is null`)},
}

var kinds = []struct {
	name    string
	matches func(d difference) bool
}{
	// The judge refuses, and gridform accepts.
	{"old setting", func(d difference) bool {
		return d.refusal(`ISPN00062[24]|ISPN000327|Unexpected (attribute|element)|only START_TAG`) && d.said(configparse.Warning, "deprecated") ||
			d.value(`^capacity-factor$`) && d.anyWritten(d.def, "capacity", "") ||
			d.refusal(`ISPN000539`) && d.said(configparse.Warning, "built-in-stack")
	}},
	{"index without entities", func(d difference) bool {
		return d.refusal(`ISPN000403`) && d.said(configparse.Warning, "index-without-entities")
	}},
	{"template completed by its heirs", func(d difference) bool {
		return d.refusal(`ISPN000424`) && d.said(configparse.Warning, "eviction-without-bound") ||
			d.refusal(`ISPN000504`) && d.said(configparse.Warning, "max-size-without-encoding") ||
			d.refusal(`ISPN000505`) && d.said(configparse.Warning, "exception-without-xa")
	}},
	{"documented, and unread", func(d difference) bool {
		return d.refusal(`Unexpected attribute 'cache-size'|Unexpected element 'remote-cache-containers'|'initial-cluster-timeout' .* illegal value`)
	}},
	{"placeholder with no value", func(d difference) bool {
		return d.refusal(`"\$\{`) && d.said(configparse.Warning, "unresolved-placeholder")
	}},

	// gridform refuses, and the judge accepts.
	{"fault in a module that the judge lacks", func(d difference) bool {
		return d.path == "" && d.ours != "" && len(d.skipped) > 0 && !slices.ContainsFunc(d.diags, func(e configparse.Diagnostic) bool {
			return e.Severity == configparse.Error && !moduleFaults.MatchString(e.Message)
		})
	}},

	// The values differ, and with them at times the verdict.
	{"declaration order", func(d difference) bool {
		return d.value(`^persistence\.stores`) && mergedTwice(d.def, "persistence") || d.value(`^backups\.backup`) && mergedTwice(d.def, "backups") ||
			d.value(`^expiration\.interval$`) && mergedTwice(d.def, "persistence") ||
			d.refusal(`ISPN000594|ISPN010012|[sS]tore`) && d.anyCache(func(def *schema.Definition) bool { return mergedTwice(def, "persistence") }) ||
			d.refusal(`ISPN000576`) && d.anyCache(func(def *schema.Definition) bool { return mergedTwice(def, "backups") })
	}},
	{"inherited media-type", func(d difference) bool {
		return d.value(`^encoding\.`) && d.overridesShorthand(d.def) ||
			(d.refusal(`ISPN000504`) || d.path == "" && d.said(configparse.Error, "max-size-without-encoding")) && d.anyCache(d.overridesShorthand)
	}},
	{"adjusted in a parent", func(d difference) bool {
		return d.value(`^(expiration\.interval|locking\.isolation)$`) && anyAncestor(d.def, func(a *schema.Definition) bool { return a.Get(d.path).Text == d.theirs }) ||
			d.value(`^memory\.when-full$`) && d.ours == "MANUAL" && d.theirs == "NONE" && d.def.Parent != nil
	}},
	{"max-size of -1", func(d difference) bool {
		unbounded := func(def *schema.Definition) bool { return d.anyWritten(def, "memory.max-size", "-1") }
		return d.value(`^memory\.(max-size|when-full)$`) && unbounded(d.def) ||
			(d.refusal(`ISPN000504|ISPN000583`) || d.path == "" && d.said(configparse.Error, "eviction-without-bound")) && d.anyCache(unbounded)
	}},
	{"MANUAL with a limit", func(d difference) bool {
		return d.value(`^memory\.when-full$`) && d.ours == "MANUAL" && d.theirs == "REMOVE"
	}},
	{"scattered cache", func(d difference) bool {
		return d.value(`^type$`) && d.ours == string(schema.Scattered) && d.theirs == absent
	}},
	{"JMX before 10.1", func(d difference) bool {
		return d.value(`^cache-container\.jmx\.(enabled|mbean-server-lookup)$`) && d.olderThan("10.1")
	}},
	{"YAML list in brackets", func(d difference) bool { return d.path != "" && strings.HasPrefix(d.theirs, `["`) }},
}

var moduleFaults = regexp.MustCompile(`^("hotrod" must hold|security has no element "data-sources"|authentication has no attribute "serverPrincipal\\""` +
	`|local-cache has no element "counters"|"server" cannot be the root)`)

func beyondTheJudge(refusal string) string {
	for _, k := range unjudged {
		if k.refusal.MatchString(refusal) {
			return k.name
		}
	}
	return ""
}

func kindOf(d difference) string {
	for _, k := range kinds {
		if k.matches(d) {
			return k.name
		}
	}
	return ""
}

func kindNames() []string {
	var names []string
	for _, k := range unjudged {
		names = append(names, k.name)
	}
	for _, k := range kinds {
		names = append(names, k.name)
	}
	return names
}

func TestEveryKindIsExplained(t *testing.T) {
	page, err := os.ReadFile("../../docs/compatibility.md")
	if err != nil {
		t.Fatal(err)
	}
	var explained []string
	for _, row := range regexp.MustCompile(`(?m)^\| \*\*(.+?)\*\* \|`).FindAllSubmatch(page, -1) {
		explained = append(explained, string(row[1]))
	}
	if !slices.Equal(explained, kindNames()) {
		t.Errorf("the page explains %q, and the list has %q", explained, kindNames())
	}
}
