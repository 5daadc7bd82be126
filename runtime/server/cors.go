package server

import (
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/gridform/gridform/schema"
)

// corsRule lets the pages of some origins past the guard.
type corsRule struct {
	origins, methods, headers, exposed []string
	credentials                        bool
	maxAge                             int64 // seconds
}

// propertyCORSAllow names origins that may do anything, whatever the rules say.
const propertyCORSAllow = "infinispan.server.rest.cors-allow"

// corsList takes commas too, which files use as often as spaces.
func corsList(text string) []string { return strings.Fields(strings.ReplaceAll(text, ",", " ")) }

func corsRulesOf(connector *schema.Node, trusted string) []corsRule {
	var rules []corsRule
	if origins, all := corsList(trusted), []string{"*"}; len(origins) > 0 {
		rules = append(rules, corsRule{origins: origins, methods: all, headers: all, exposed: []string{"*", "ETag"}, credentials: true})
	}
	if parent := connector.Find("cors-rules"); parent != nil {
		for n := range parent.All("cors-rule") {
			list := func(name string) []string { return corsList(n.Text(name)) }
			rule := corsRule{
				origins: list("allowed-origins"), methods: list("allowed-methods"), headers: list("allowed-headers"), exposed: list("expose-headers"),
				credentials: n.Get("allow-credentials").Bool(), maxAge: n.Get("max-age-seconds").Int(),
			}
			if len(rule.methods) == 0 {
				rule.methods = []string{http.MethodGet, http.MethodHead}
			}
			rules = append(rules, rule)
		}
	}
	return rules
}

func allows(list []string, item string) bool {
	return slices.ContainsFunc(list, func(allowed string) bool { return allowed == "*" || strings.EqualFold(allowed, item) })
}

// serveOtherOrigin applies the first rule that names the origin. It checks the
// method of every request, because a browser sends a POST without asking first.
func (g guard) serveOtherOrigin(w http.ResponseWriter, r *http.Request, origin string) {
	at := slices.IndexFunc(g.cors, func(rule corsRule) bool { return allows(rule.origins, origin) })
	if at < 0 {
		http.Error(w, "requests from pages of another origin are refused, unless a cors-rule names it", http.StatusForbidden)
		return
	}
	rule, header := g.cors[at], w.Header()
	method := r.Header.Get("Access-Control-Request-Method")
	preflight := r.Method == http.MethodOptions && method != ""
	if !preflight {
		method = r.Method
	}
	if !allows(rule.methods, method) {
		http.Error(w, "the cors-rule of this origin allows only "+strings.Join(rule.methods, ", "), http.StatusForbidden)
		return
	}
	if header.Set("Access-Control-Allow-Origin", origin); rule.credentials {
		header.Set("Access-Control-Allow-Credentials", "true")
	}
	// With credentials, a browser takes * for a name, so it is answered with what was asked for.
	setList := func(name string, list []string, asked string) {
		if asked != "" && slices.Contains(list, "*") {
			header.Set(name, asked)
		} else if len(list) > 0 {
			header.Set(name, strings.Join(list, ", "))
		}
	}
	if !preflight {
		setList("Access-Control-Expose-Headers", rule.exposed, "")
		g.next.ServeHTTP(w, r)
		return
	}
	setList("Access-Control-Allow-Methods", strings.Fields(strings.ToUpper(strings.Join(rule.methods, " "))), method)
	setList("Access-Control-Allow-Headers", rule.headers, r.Header.Get("Access-Control-Request-Headers"))
	header.Set("Access-Control-Max-Age", strconv.FormatInt(rule.maxAge, 10))
}
