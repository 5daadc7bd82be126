package rest

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/gridform/gridform/configparse"
)

// baseType returns a media type without its parameters.
func baseType(mediaType string) string {
	base, _, _ := strings.Cut(mediaType, ";")
	return strings.ToLower(strings.TrimSpace(base))
}

// parameterOf is by hand because mime refuses Java type names such as [B.
func parameterOf(mediaType, name string) string {
	for param := range strings.SplitSeq(mediaType, ";") {
		if key, value, ok := strings.Cut(param, "="); ok && strings.EqualFold(strings.TrimSpace(key), name) {
			return strings.Trim(value, ` "'`)
		}
	}
	return ""
}

// preferences returns the items of a header such as Accept, the most wanted first.
func (r *request) preferences(name string) []string {
	header := strings.Join(r.Header.Values(name), ",")
	quality := func(item string) float64 {
		q, err := strconv.ParseFloat(parameterOf(item, "q"), 64)
		if err != nil {
			return 1
		}
		return q
	}
	const mostTypes = 64
	items := slices.DeleteFunc(strings.SplitN(header, ",", mostTypes), func(item string) bool { return quality(item) <= 0 })
	slices.SortStableFunc(items, func(a, b string) int { return cmp.Compare(quality(b), quality(a)) })
	return items
}

// acceptedRanges returns the items of the Accept header, the most wanted first.
func (r *request) acceptedRanges() []string {
	if header := strings.TrimSpace(strings.Join(r.Header.Values("Accept"), "")); header == "" || header == "*/*" {
		return []string{"*/*"}
	}
	return r.preferences("Accept")
}

// accepted returns those without their parameters.
func (r *request) accepted() []string {
	items := r.acceptedRanges()
	for i, item := range items {
		items[i] = baseType(item)
	}
	return items
}

// covers reports whether an accepted type, which may have wildcards, takes in a base type.
func covers(accepted, base string) bool {
	return accepted == base || accepted == "*/*" || strings.HasSuffix(accepted, "/*") && strings.HasPrefix(base, accepted[:len(accepted)-1])
}

// configFormat returns the format in which the client wants a configuration, and its media type.
func (r *request) configFormat() (configparse.Format, string, error) {
	for _, accepted := range r.accepted() {
		for _, offer := range []string{appJSON, appXML, appYAML, "text/xml", "text/yaml", "application/x-yaml"} {
			if covers(accepted, offer) {
				return formatOf(offer), offer, nil
			}
		}
	}
	return "", "", r.notAcceptable(appJSON + ", " + appXML + " or " + appYAML)
}

func formatOf(mediaType string) configparse.Format {
	for _, format := range []configparse.Format{configparse.JSON, configparse.XML, configparse.YAML} {
		if strings.HasSuffix(baseType(mediaType), string(format)) {
			return format
		}
	}
	return ""
}
